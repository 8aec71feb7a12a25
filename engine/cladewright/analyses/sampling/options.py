"""The options of every job that samples trees for one alignment, and the runs that they describe."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from cladewright.analyses.modelling.options import Design, ModelOptions
from cladewright.analyses.sampling.loose_loci import with_loci_joined
from cladewright.analyses.sampling.runs import Runs
from cladewright.analyses.summary.options import Rooting, SummaryOptions
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.mcmc.target import Target

RUN_INPUTS = ("ALIGNMENT", "[PARTITIONS]")


class RunOptions(SummaryOptions, ModelOptions):
    basic: ClassVar[tuple[str, ...]] = ("model", "topology_prior", "outgroup")
    limits: ClassVar[tuple[str, ...]] = ("generations", "max_seconds", "auto_stop")
    extendable: ClassVar[tuple[str, ...]] = (*limits, "precision", "burnin", "outgroup", "midpoint", "track")

    runs: int = Field(default=2, ge=1, le=64, description="Independent runs, each from its own starting tree.")
    burnin: float = Field(default=0.25, ge=0.01, le=0.9, description="The share of each run that is left out.")
    generations: int | None = Field(
        default=None,
        ge=1,
        le=10**15,
        description="Run for this many generations. With a precision too, stop at whichever is reached first.",
    )
    max_seconds: float | None = Field(default=None, gt=0, description="Stop after this time, converged or not.")
    auto_stop: bool | None = Field(
        default=None,
        description="Stop once the precision is reached. It is on, unless generations is given without a precision.",
    )

    @model_validator(mode="before")
    @classmethod
    def _settle_auto_stop(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("auto_stop") is None:
            return {**values, "auto_stop": values.get("generations") is None or "precision" in values}
        return values

    @model_validator(mode="after")
    def _must_end(self) -> Self:
        if not self.auto_stop and self.generations is None:
            raise InputError("Without auto_stop the runs would never end.", remedy="Give generations too.")
        return self

    def extended(self, changes: Mapping[str, Any]) -> Self:
        return super().extended(self._settle_auto_stop(changes))  # type: ignore[operator]

    def read_design(self, sources: Sequence[Source]) -> Design:
        """Read and check the `RUN_INPUTS`. The design's warnings include the readers'."""
        sources = with_loci_joined(sources, len(RUN_INPUTS))
        alignment, warnings = self.read(sources[0], sources[1:])
        design = self.design(alignment, sources[0].name, partition_file=len(sources) > 1)
        design.warnings[:0] = warnings
        self.with_outgroup_of(design).check(design.target.taxa)
        return design

    def with_outgroup_of(self, design: Design) -> Self:
        """Return the options with the outgroup of the mrbayes block, unless they root the trees themselves."""
        return self if self.outgroup or self.midpoint else self.model_copy(update={"outgroup": design.outgroup})

    def rooting(self, design: Design) -> Rooting:
        return Rooting.of(self.with_outgroup_of(design), design.target.taxa, rooted=False)

    def runs_on(self, target: Target, *, point: int | None = None) -> Runs:
        """A job with several posteriors numbers them as points, so that each has its own keys and random numbers."""
        seed, prefix = ((self.seed,), "") if point is None else ((self.seed, point), f"point{point + 1}.")
        return Runs(
            target, seed, self.runs, self.precision, self.burnin, self.generations, bool(self.auto_stop), prefix
        )
