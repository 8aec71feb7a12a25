"""The options of `audit`: those of `infer`, which describe the analysis to be audited, and those of the checks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import Field, model_validator

from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.modelling.options import PER_EDGE_PRIOR, Design
from cladewright.analyses.sampling.options import RunOptions
from cladewright.errors import InputError
from cladewright.mcmc.densities import EDGE_FORMS, LARGEST, SMALLEST, split_form
from cladewright.mcmc.priors import INTERNAL_FORMS, EdgePrior, TopologyPrior
from cladewright.mcmc.target import Target

SPIKE_SHARE, SPIKE_CHANGES, SLAB_MEAN = 0.25, 0.02, 1.0
"""The default check on the prior: the spike's share, its expected changes in all sites, and the slab's mean.

They were chosen among shares of 0.2 to 0.5 and spikes of 0.02 to 3 changes, on other seeds than the validation's.
"""
_FINEST_FACTOR_ERROR = 1e-4


class AuditConfig(RunOptions):
    basic = ("model", "outgroup")
    limits = (*RunOptions.limits, "concordance_sweeps")
    extendable = (*(name for name in RunOptions.extendable if name != "track"), "min_fall", "concordance_sweeps")

    track: ClassVar[list[str]] = []  # type: ignore[misc]
    """Not an option here: an audit follows every split of the consensus, and no other."""

    min_fall: float = Field(
        default=0.25, ge=0.05, le=0.9, description="The least fall in a split's probability that counts against it."
    )
    polytomy_prior: str = Field(
        default="polytomy:e",
        description="The topology prior of the check for polytomies: polytomy:C or class:C.",
        examples=["polytomy:e", "polytomy:1", "class:2"],
    )
    short_mean: float | None = Field(
        default=None,
        ge=SMALLEST,
        le=LARGEST,
        description="Check the prior with a plain exponential of this mean on the internal edges, which also punishes "
        "an edge for being long. If not given, a quarter of them are expected to be next to nothing, and the rest may "
        "have any length.",
    )
    concordance: bool = Field(
        default=True, description="Check whether the loci agree, if the alignment has a charset for each of several."
    )
    alpha: float = Field(
        default=1,
        ge=1e-3,
        le=1e6,
        description="For the loci: two share a tree with a prior chance near 1/(1 + alpha).",
    )
    locus_trees: int = Field(
        default=5000, ge=100, le=100_000, description="For the loci: the effective number of trees to sample for each."
    )
    locus_effort: float = Field(
        default=1, ge=0.01, le=10_000, description="For the loci: multiplies the cap on the length of each one's runs."
    )
    concordance_sweeps: int | None = Field(
        default=None,
        ge=16,
        le=10**12,
        description="For the loci: compare them for this many sweeps, instead of letting that stop by itself.",
    )

    @model_validator(mode="after")
    def _check_checks(self) -> Self:
        if not TopologyPrior.parse(self.polytomy_prior).allows_polytomies:
            raise InputError("The polytomy prior must allow polytomies.", remedy="Write polytomy:e, or class:2.")
        return self

    def with_polytomies(self, target: Target) -> Target:
        return replace(target, priors=replace(target.priors, topology=TopologyPrior.parse(self.polytomy_prior)))

    def short_priors(self, design: Design) -> tuple[str, str]:
        """Return the priors of the external and the internal edges in the check on the prior.

        Yang & Rannala (2005) showed that a prior with little mass near 0 inflates support. Their remedy, an exponential
        of small mean, also charges every edge for its length, and so collapses long ones. A spike and slab has the mass
        near 0, and charges a long edge next to nothing.
        """
        assert design.branch_prior is not None
        compound = design.target.priors.edges.form == "gammadir"
        if self.short_mean:
            return PER_EDGE_PRIOR if compound else design.branch_prior, f"exp:{self.short_mean:g}"
        spike = max(SPIKE_CHANGES / sites_of(design), SMALLEST)
        # Like `gammadir`, `hyper` learns the scale of the edges from the data.
        return "hyper" if compound else design.branch_prior, f"spike:{SPIKE_SHARE:g},{spike:.2g},{SLAB_MEAN:g}"

    def with_short_edges(self, design: Design) -> Target:
        external, internal = self.short_priors(design)
        edges, inner = EdgePrior.parse(external), EdgePrior.parse(internal, internal=True)
        return replace(design.target, priors=replace(design.target.priors, edges=edges, internal_edges=inner))

    def for_loci(self, design: Design, outgroup: Sequence[str]) -> ConcordConfig:
        """The model and the prior are the design's, since those are what the job's provenance records."""
        models = {subset.model.name for subset in design.subsets}
        usual = ConcordConfig.model_fields["precision"].default
        return ConcordConfig.parse(
            {
                "model": models.pop() if len(models) == 1 else None,
                "branch_prior": design.branch_prior,
                "start": self.start,
                "outgroup": list(outgroup),
                "alpha": self.alpha,
                "locus_trees": self.locus_trees,
                "locus_effort": self.locus_effort,
                "sweeps": self.concordance_sweeps,
                "precision": min(max(self.precision / 5, _FINEST_FACTOR_ERROR), usual),
                "seed": self.seed,
            }
        )


def sites_of(design: Design) -> int:
    return sum(len(subset.sites) for subset in design.subsets)


def internal_mean(design: Design) -> float | None:
    """Return the prior mean of an internal edge, if the prior fixes one."""
    forms = {**EDGE_FORMS, **INTERNAL_FORMS, "gammadir": ""}
    match split_form(design.internal_prior or design.branch_prior or "gammadir", "prior", forms):
        case (("exp" | "gamma"), [mean, *_]):
            return mean
        case "uniform", [limit]:
            return limit / 2
    return None
