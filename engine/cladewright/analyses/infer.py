"""`infer`: the posterior of trees for an alignment."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

from pydantic import Field, model_validator

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.model_options import ModelOptions
from cladewright.analyses.protocol import Analysis, Budget, NothingYet, Outcome, Round, Status, Step, Unit, Work
from cladewright.analyses.runs import Runs
from cladewright.analyses.summary import PosteriorResult, SummaryOptions, summarize_runs
from cladewright.analyses.summary_result import RunRecord
from cladewright.errors import InputError
from cladewright.formats.nexus_trees import write_trees
from cladewright.formats.read import read_alignment
from cladewright.formats.source import Source
from cladewright.formats.trace import write_trace
from cladewright.likelihood._kernel import chosen_path


class InferConfig(SummaryOptions, ModelOptions):
    basic = ("model", "topology_prior", "outgroup")
    limits = ("generations", "max_seconds", "auto_stop")
    extendable = (*limits, "precision", "burnin", "outgroup", "midpoint", "track")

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


class InferResult(PosteriorResult):
    status: Status
    generations: list[int]
    """Of each run."""
    kernel: str
    """The vector path and the precision of the partials. A seed repeats a result only on the same ones."""


class Infer(Analysis[InferConfig, InferResult]):
    kind = "infer"
    title = "Sample trees for an alignment until their probabilities are precise enough."
    inputs = ("ALIGNMENT",)
    Config = InferConfig
    Result = InferResult

    def __init__(self, sources: Sequence[Source], config: InferConfig) -> None:
        super().__init__(sources, config)
        alignment, self._warnings = read_alignment(sources[0])
        target = config.target(alignment, sources[0].name)
        config.check(alignment.taxa)
        self._path = chosen_path()
        self._runs = Runs(
            target,
            (config.seed,),
            config.runs,
            config.precision,
            config.burnin,
            config.generations,
            bool(config.auto_stop),
        )

    @property
    def time_limit(self) -> float | None:
        return self.config.max_seconds

    def plan(self, work: Work) -> Round:
        return self._runs.plan(work, work.memo)

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        return self._runs.advance(unit, checkpoint, budget)

    def finish(self, work: Work, status: Status) -> Outcome[InferResult]:
        whole = self._runs.read(work, work.memo)
        if not whole:
            raise NothingYet
        kept = [run.after(self.config.burnin) for run in whole]
        records = [
            RunRecord(name=f"Run {number}", samples=len(rest.trees), discarded=len(run.trees) - len(rest.trees))
            for number, (run, rest) in enumerate(zip(whole, kept, strict=True), 1)
        ]
        summary = summarize_runs(
            [run.trees for run in kept],
            [run.trace for run in kept],
            self.config,
            burnin=self.config.burnin,
            tree_records=records,
            trace_records=records,
        )
        generations = self._runs.reached(work)
        sizes = {8 * int(saved["real_size"]) for key in self._runs.keys if (saved := work.checkpoint(key))}
        result = InferResult(
            kind=self.kind,
            provenance=self.provenance,
            warnings=self._warnings + self._shortness(generations, status) + summary.warnings,
            status=status,
            generations=generations,
            kernel=f"{self._path}, {' and '.join(f'float{size}' for size in sorted(sizes))}",
            moves=[
                {"name": name, "tried": tried, "accepted": accepted}
                for name, (tried, accepted) in self._runs.moves(work).items()
            ],
            **summary.fields,
        )
        files = dict(summary.files)
        for number, run in enumerate(whole, 1):
            files[f"run{number}.t"] = partial(write_trees, run.trees)
            files[f"run{number}.p"] = partial(write_trace, run.trace)
        return Outcome(result, files, summary.text)

    def _shortness(self, generations: list[int], status: Status) -> list[str]:
        if status == "running" or min(generations) >= self._runs.shortest:
            return []
        return [
            f"The runs are so short that some samples were taken while the moves were still tuning themselves. "
            f"Allow at least {self._runs.shortest:,} generations."
        ]
