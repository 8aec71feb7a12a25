"""The options that define a posterior: the substitution models and the priors."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cladewright.analyses.modelling.mrbayes_model import BlockModel, model_of_block
from cladewright.analyses.modelling.mrbayes_release_1 import model_of_release_1
from cladewright.analyses.modelling.mrbayes_script import model_commands
from cladewright.analyses.modelling.subsets import SubsetOptions, checked_subsets
from cladewright.errors import InputError, judging
from cladewright.likelihood.layout import Role, SubsetModel, lay_out_subsets
from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS, EdgePrior, Priors, TopologyPrior, parse_parameter_prior
from cladewright.mcmc.target import Start, Target
from cladewright.phylo.alignment import Alignment

FEWEST_TAXA = 4
PER_EDGE_PRIOR = "exp:0.1"
"""The default in place of `gammadir`, wherever the edges need a prior of their own."""
WIDE_UNIFORM = 1.0
FEWEST_SCOUTED_TAXA = 13
"""Among fewer, SPR reaches any peak in a step or two."""
_LONG_BRANCHES = (
    "NCM ranks trees much as parsimony does, and shares its fault: long edges attract each other, and with more data "
    "the wrong tree only gains support. Compare with a model that has edge lengths."
)


@dataclass(frozen=True)
class Design:
    """A posterior, with all that the options left to the data or to the file settled."""

    alignment: Alignment
    subsets: Sequence[SubsetModel]
    target: Target
    branch_prior: str | None
    internal_prior: str | None
    outgroup: Sequence[str]
    """That of the mrbayes block, without any taxa that it deletes."""
    warnings: list[str]


def _prior_field(role: Role, description: str) -> Any:
    return Field(default=None, description=f"{description} If not given, {DEFAULT_PARAMETER_PRIORS[role]}.")


class ModelOptions(SubsetOptions):
    topology_prior: str = Field(
        default="resolved",
        description="Whether edges may be absent: resolved allows no polytomy. Under polytomy:C a topology is C times "
        "as probable as one with an edge more; under class:C, all topologies with so many edges together are.",
        examples=["resolved", "polytomy:1", "polytomy:e", "class:1.1", "class:2"],
    )
    branch_prior: str | None = Field(
        default=None,
        description="The prior on edge lengths: gammadir (as in MrBayes), exp:MEAN, gamma:MEAN,SD, uniform:MAX, "
        "or hyper[:MEAN,SD] for an exponential whose mean has a prior. If not given, gammadir, or exp:0.1 beside an "
        "internal prior.",
        examples=["gammadir", "exp:0.1", "exp:1", "hyper"],
    )
    internal_prior: str | None = Field(
        default=None,
        description="A prior for the internal edges alone: exp:MEAN, gamma:MEAN,SD, uniform:MAX, hyper[:MEAN,SD], "
        "spike:SHARE,SHORT,LONG for a mixture of two exponentials, or empirical for an exponential whose mean is "
        "estimated from the data.",
        examples=["exp:0.001", "empirical", "hyper:0.001,0.01"],
    )
    kappa_prior: str | None = _prior_field(
        "kappa",
        "On the transition/transversion rate ratio: beta:A,B for kappa/(1 + kappa), exp:MEAN, gamma:MEAN,SD or "
        "uniform:MAX.",
    )
    rates_prior: str | None = _prior_field("rates", "On the exchange rates: dirichlet:A, or one weight for each rate.")
    frequencies_prior: str | None = _prior_field(
        "frequencies", "On the state frequencies: dirichlet:A, or one weight for each state."
    )
    shape_prior: str | None = _prior_field(
        "shape", "On the gamma shape: exp:MEAN, gamma:MEAN,SD, uniform:MAX, or inverse-exp:MEAN for 1/shape."
    )
    pinvar_prior: str | None = _prior_field("pinvar", "On the share of invariable sites: beta:A,B.")
    prior_only: bool = Field(default=False, description="Ignore the sequences, and sample the prior.")
    mrbayes_block: bool = Field(
        default=False,
        description="Take the partition, models, priors, outgroup, and excluded sites and taxa from the mrbayes block "
        "of the alignment's file or of a second one. Options given here win.",
    )
    mrbayes_unsupported: Literal["refuse", "skip", "as-1.0"] = Field(
        default="refuse",
        description="What to do if the mrbayes block asks for what is not offered. refuse names it and stops. skip "
        "runs the nearest model that there is, and says which. as-1.0 reads the block as Cladewright 1.0 did, faults "
        "and all, as the jobs that it began need.",
    )
    start: Start = Field(
        default="parsimony",
        description="Each run's first tree. parsimony adds the taxa in a random order, each where it fits best. random "
        "draws any resolved topology, so that the runs begin further apart.",
    )
    scouting: bool | None = Field(
        default=None,
        description="Let each run look for other peaks from time to time, by heating and from fresh starts. If not "
        f"given, it is on from {FEWEST_SCOUTED_TAXA} taxa. NCM does without.",
    )
    reconnection_limit: int = Field(
        default=5, ge=0, description="Under NCM, how many edges away Gibbs TBR may reconnect; 0 for no limit."
    )
    eraser_subtrees: int = Field(
        default=5, ge=4, le=8, description="Under NCM, how many subtrees the Gibbs eraser joins afresh."
    )

    @model_validator(mode="after")
    def _check_priors(self) -> Self:
        self._priors(self.branch_prior, self.internal_prior)
        return self

    def as_begun(self) -> Self:
        """Release 1.0 stored no `mrbayes_unsupported`, and read blocks its own way."""
        begun = super().as_begun()
        if self.mrbayes_block and "mrbayes_unsupported" not in self.model_fields_set:
            return begun.model_copy(update={"mrbayes_unsupported": "as-1.0"})
        return begun

    def target(self, alignment: Alignment, file: str) -> Target:
        return self.design(alignment, file).target

    def design(self, alignment: Alignment, file: str, *, partition_file: bool = False) -> Design:
        design = self._design(alignment, file, partition_file)
        if self.mrbayes_block and self.mrbayes_unsupported == "as-1.0":
            design.warnings[:0] = self._faults_of_release_1(design, alignment, file)
        return design

    def _faults_of_release_1(self, design: Design, alignment: Alignment, file: str) -> list[str]:
        start = "This job reads the mrbayes block as Cladewright 1.0 did, and its posterior is not that of MrBayes."
        try:
            right = self.model_copy(update={"mrbayes_unsupported": "refuse"}).design(alignment, file)
        except InputError as error:
            return [f"{start} {error.problem}"]
        return [] if _posterior(right) == _posterior(design) else [f"{start} A new job sets up the right one."]

    def _design(self, alignment: Alignment, file: str, partition_file: bool) -> Design:
        if block := self._block(alignment, file, partition_file):
            alignment, subsets, warnings = block.alignment, block.subsets, list(block.warnings)
        else:
            has_sets = not alignment.block_file or alignment.block_file.has_sets
            subsets = self.subsets(alignment, from_file=partition_file and has_sets, free_rates=True)
            warnings = _unused_block(alignment)
        prior_only = self.prior_only or bool(block and block.prior_only)
        if len(alignment.taxa) < FEWEST_TAXA:
            problem = f"The alignment has {len(alignment.taxa)} taxa, and at least {FEWEST_TAXA} are needed."
            raise InputError(problem, file=file, remedy="With fewer there is only one unrooted tree.")
        if not prior_only and not any(_compares_taxa(alignment, subset) for subset in subsets):
            remedy = "Check the alignment. To sample the prior, use --prior-only."
            raise InputError("No site has data for two taxa, so nothing bears on the tree.", file=file, remedy=remedy)
        subsets, left_out = checked_subsets(alignment, subsets)
        layout = lay_out_subsets(alignment, subsets)
        if prior_only:
            layout.parts.clear()
        if layout.ncm:
            branch, internal, priors = None, None, self._priors_without_lengths()
            if block and block.branch_prior:
                warnings.append("NCM has no edge lengths, so the mrbayes block's brlenspr is not honoured.")
        else:
            internal = self.internal_prior or (block.internal_prior if block else None)
            branch = self.branch_prior or (block.branch_prior if block else None) or _default_branch_prior(internal)
            priors = self._priors(branch, internal)
        scouted = len(alignment.taxa) >= FEWEST_SCOUTED_TAXA if self.scouting is None else self.scouting
        target = Target(
            alignment.taxa,
            layout,
            priors,
            reconnection_limit=self.reconnection_limit,
            eraser_subtrees=self.eraser_subtrees,
            start=self.start,
            scouted=scouted and not (prior_only or layout.ncm),
        )
        outgroup = [name for name in block.outgroup if name in alignment.taxa] if block else []
        warnings += left_out + _cautions(target)
        return Design(alignment, subsets, target, branch, internal, outgroup, warnings)

    def defaults_used(self, design: Design) -> dict[str, str | bool | None]:
        """Return what the options left open, so that a record repeats its job even if the defaults change."""
        used: dict[str, str | bool | None] = {"branch_prior": design.branch_prior, "scouting": design.target.scouted}
        if not self.mrbayes_block:
            used |= {f"{role}_prior": default for role, default in DEFAULT_PARAMETER_PRIORS.items()}
        if len(design.subsets) == 1 and not self.subset_model:
            used["model"] = design.subsets[0].model.name
        used = {name: value for name, value in used.items() if getattr(self, name, "") is None}
        return used if design.target.layout.parts else used | {"prior_only": True}

    def _block(self, alignment: Alignment, file: str, partition_file: bool) -> BlockModel | None:
        if not self.mrbayes_block:
            return None
        if not (alignment.commands or alignment.block_file):
            remedy = (
                "A block in a folder, or in one gene's file, is not read: give it as a file of its own after the "
                "alignment. Without a block, leave out --mrbayes-block."
            )
            raise InputError(
                "There is no mrbayes block for the whole alignment.", file=file, remedy=remedy, option="mrbayes_block"
            )
        if self.partition or (partition_file and not alignment.block_file):
            option = "partition" if self.partition else "mrbayes_block"
            raise InputError(
                "The mrbayes block sets its own partition.", remedy="Give one or the other.", option=option
            )
        if self.mrbayes_unsupported == "as-1.0":
            if alignment.block_file:
                problem = "Cladewright 1.0 read no mrbayes block in a second file."
                raise InputError(problem, remedy="Leave out --mrbayes-unsupported.", option="mrbayes_unsupported")
            return model_of_release_1(alignment, file, self)
        given = [name for name in ModelOptions.model_fields if getattr(self, name)]
        return model_of_block(alignment, file, self, given, skip=self.mrbayes_unsupported == "skip")

    def _priors(self, branch: str | None, internal: str | None) -> Priors:
        with judging("branch_prior"):
            edges = EdgePrior.parse(branch or _default_branch_prior(internal))
        if internal and edges.form == "gammadir":
            problem = "gammadir is a prior on all edges together, so it cannot have an internal prior beside it."
            raise InputError(problem, remedy="Choose a branch prior such as exp:0.1.", option="branch_prior")
        parameters: dict[Role, str] = {}
        for role in DEFAULT_PARAMETER_PRIORS:
            if text := getattr(self, f"{role}_prior", None):
                with judging(f"{role}_prior"):
                    parse_parameter_prior(role, text)
                parameters[role] = text
        with judging("internal_prior"):
            inner = EdgePrior.parse(internal, internal=True) if internal else None
        with judging("topology_prior"):
            return Priors(TopologyPrior.parse(self.topology_prior), edges, inner, parameters)

    def _priors_without_lengths(self) -> Priors:
        topology = TopologyPrior.parse(self.topology_prior)
        if topology.allows_polytomies:
            problem = "Under NCM every edge has a cost at every site, so a polytomy prior would collapse the tree."
            raise InputError(
                problem, remedy="Use the topology prior resolved, or another model.", option="topology_prior"
            )
        if self.branch_prior or self.internal_prior:
            problem = "NCM has its own prior on edge lengths, and takes no branch prior or internal prior."
            remedy = "Set the gamma's shape and rate in its braces, as in NCM{1,10}."
            raise InputError(problem, remedy=remedy, option="branch_prior" if self.branch_prior else "internal_prior")
        if self.subset_rates == "free":
            problem = "Under NCM the subsets' rates cannot be sampled."
            raise InputError(problem, remedy="Leave them equal, or fix them.", option="subset_rates")
        return Priors(topology, EdgePrior("none"))


def _compares_taxa(alignment: Alignment, subset: SubsetModel) -> bool:
    return bool((np.count_nonzero(alignment.states[:, subset.sites], axis=0) > 1).any())


def _default_branch_prior(internal: str | None) -> str:
    return PER_EDGE_PRIOR if internal else "gammadir"


def _posterior(design: Design) -> object:
    """Return what is equal for two designs that sample the same posterior and lay its values out alike."""
    target, layout = design.target, design.target.layout
    parts = [(part.categories, part.places, part.rate_factor, part.variable_sites) for part in layout.parts]
    sites = [subset.sites.tolist() for subset in design.subsets]
    edges = [prior.each for prior in (target.priors.edges, target.priors.internal_edges) if prior]
    densities = [f"{value:.5g}" for each in (*target.densities, *edges) for value in astuple(each)]
    return target.taxa, sites, parts, [f"{value:.5g}" for value in layout.values], densities, target.priors.edges.form


def _unused_block(alignment: Alignment) -> list[str]:
    if verbs := ", ".join(model_commands(alignment)):
        remedy = "--mrbayes-block runs the block's model, or names what is not offered."
        return [f"The mrbayes block's {verbs} settings are not used. {remedy}"]
    return []


def _cautions(target: Target) -> list[str]:
    inner = target.priors.internal_edges or target.priors.edges
    if inner.form == "uniform" and inner.each.limit >= WIDE_UNIFORM:
        return [
            f"A uniform prior up to {inner.each.limit:g} expects internal edges far longer than real ones, which "
            "inflates split probabilities (Yang & Rannala 2005). An exponential with a small mean is safer."
        ]
    return [_LONG_BRANCHES] if target.layout.ncm else []
