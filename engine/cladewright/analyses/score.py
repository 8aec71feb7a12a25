"""`score`: the likelihood and the parsimony length of a given tree."""

import math
from collections.abc import Sequence

from pydantic import Field

from cladewright.analyses.config import BaseConfig, BaseResult
from cladewright.analyses.fixed_tree import read_fixed_tree
from cladewright.analyses.model_options import ModelName
from cladewright.analyses.protocol import Analysis, Outcome, Status, Work
from cladewright.errors import InputError
from cladewright.formats.newick import write_newick
from cladewright.formats.read import read_alignment
from cladewright.formats.source import Source
from cladewright.likelihood.evaluate import log_likelihood
from cladewright.likelihood.layout import lay_out
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.parsimony import parsimony_length
from cladewright.phylo.taxa import match_taxa

FIXED_MODELS = ["JC", "K80{2}+G4{0.5}", "GTR{1,3,0.5,0.8,4,1}+F{0.3,0.2,0.15,0.35}+G4{0.4}"]


class ScoreConfig(BaseConfig):
    basic = ("model",)

    model: ModelName = Field(
        default="JC", description="The substitution model, with every value fixed in braces.", examples=FIXED_MODELS
    )


class ScoreResult(BaseResult):
    log_likelihood: float
    parsimony: int
    tree: str


class Score(Analysis[ScoreConfig, ScoreResult]):
    kind = "score"
    title = "Compute the log-likelihood and the parsimony length of a tree, with its edge lengths as given."
    inputs = ("ALIGNMENT", "TREE")
    Config = ScoreConfig
    Result = ScoreResult

    def __init__(self, sources: Sequence[Source], config: ScoreConfig) -> None:
        super().__init__(sources, config)
        model = parse_model(config.model)
        model.require_fixed()
        alignment, warnings = read_alignment(sources[0])
        sample, tree_warnings = read_fixed_tree(sources[1])
        places = match_taxa(sample.taxa, alignment.taxa, file=sources[1].name, other=sources[0].name)
        self._tree = sample.reordered(alignment.taxa, places).tree(0)
        self._layout = lay_out(alignment, model)
        self._warnings = warnings + tree_warnings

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
        )
        return Outcome(result, summary=f"Log-likelihood: {height:.4f}\nParsimony length: {steps}")
