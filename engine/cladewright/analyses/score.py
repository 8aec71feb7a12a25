"""`score`: the likelihood and the parsimony length of a given tree."""

import math
from collections.abc import Sequence

from pydantic import Field

from cladewright.analyses.config import BaseResult
from cladewright.analyses.modelling.fixed_tree import FIXED_MODELS, read_fixed_tree
from cladewright.analyses.modelling.site_lengths import ChosenSites, SiteRecord, Sites, site_files
from cladewright.analyses.modelling.subsets import ModelName, SubsetOptions, SubsetRecord, checked_subsets
from cladewright.analyses.protocol import Analysis, Outcome, Status, Work
from cladewright.errors import InputError
from cladewright.formats.newick import write_newick
from cladewright.formats.source import Source
from cladewright.likelihood.evaluate import log_likelihood
from cladewright.likelihood.layout import lay_out_subsets
from cladewright.likelihood.parsimony import parsimony_length
from cladewright.phylo.alignment import DataType
from cladewright.phylo.taxa import match_taxa


class ScoreConfig(SubsetOptions):
    basic = ("model",)

    model: ModelName | None = Field(
        default=None,
        description="The substitution model, with every value fixed in braces. If not given, JC for DNA, LG for "
        "protein and MK+OWN+ASC for morphology.",
        examples=FIXED_MODELS,
    )
    site_lengths: Sites = Field(
        default=[], description="Under NCM, also give the posterior length of each edge at these sites, with commas."
    )

    def default_model(self, datatype: DataType) -> str:
        return {DataType.DNA: "JC", DataType.PROTEIN: "LG"}.get(datatype) or super().default_model(datatype)


class ScoreResult(BaseResult):
    log_likelihood: float
    parsimony: int
    tree: str
    subsets: list[SubsetRecord]
    site_lengths: list[SiteRecord]


class Score(Analysis[ScoreConfig, ScoreResult]):
    kind = "score"
    title = "Compute the log-likelihood and the parsimony length of a tree, with its edge lengths as given."
    inputs = ("ALIGNMENT", "TREE", "[PARTITIONS]")
    Config = ScoreConfig
    Result = ScoreResult

    def __init__(self, sources: Sequence[Source], config: ScoreConfig) -> None:
        super().__init__(sources, config)
        alignment, warnings = config.read(sources[0], sources[2:])
        has_sets = not alignment.block_file or alignment.block_file.has_sets
        subsets = config.subsets(alignment, from_file=len(sources) > 2 and has_sets, free_rates=False)
        for subset in subsets:
            subset.model.require_fixed()
            if subset.rate is None:
                raise InputError("The subset rates cannot be free here.", remedy="Write equal, or fixed:R1,R2,...")
        self._subsets, left_out = checked_subsets(alignment, subsets)
        self._layout = lay_out_subsets(alignment, self._subsets)
        self._sites = ChosenSites(config.site_lengths, alignment, self._subsets)
        sample, tree_warnings = read_fixed_tree(sources[1], needs_lengths=not self._layout.ncm)
        places = match_taxa(sample.taxa, alignment.taxa, file=sources[1].name, other=sources[0].name)
        self._tree = sample.reordered(alignment.taxa, places).tree(0)
        self._warnings = warnings + left_out + tree_warnings

    def finish(self, work: Work, status: Status) -> Outcome[ScoreResult]:
        height = log_likelihood(self._tree, self._layout)
        if not math.isfinite(height):
            raise InputError(
                "The likelihood is 0: sequences that differ are joined by edges of length 0, or by a rate of 0.",
                remedy="Give those edges a small length, such as 1e-8.",
            )
        steps = sum(parsimony_length(self._tree, patterns) for patterns in self._layout.data())
        result = ScoreResult(
            kind=self.kind,
            provenance=self.provenance,
            warnings=self._warnings,
            log_likelihood=height,
            parsimony=steps,
            tree=write_newick(self._tree),
            subsets=SubsetRecord.of(self._subsets),
            site_lengths=self._sites.records(self._tree),
        )
        summary = f"Log-likelihood: {height:.4f}\nParsimony length: {steps}"
        return Outcome(result, site_files(result.site_lengths), summary)
