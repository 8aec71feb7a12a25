"""`summarize`: consensus trees, split probabilities and a verdict on convergence, for runs of any program."""

from collections.abc import Sequence

from cladewright.analyses.protocol import Analysis, Outcome, Status, Work
from cladewright.analyses.summary import memory
from cladewright.analyses.summary.inputs import SampleOptions, read_runs
from cladewright.analyses.summary.options import SummaryOptions
from cladewright.analyses.summary.outcome import summarize_runs
from cladewright.analyses.summary.result import PosteriorResult
from cladewright.formats.source import Source
from cladewright.posterior.index import index_trees


class SummarizeConfig(SummaryOptions, SampleOptions):
    basic = ("burnin", "outgroup")


class Summarize(Analysis[SummarizeConfig, PosteriorResult]):
    kind = "summarize"
    title = "Summarize sampled trees and traces, one file a run, and say whether they converged."
    inputs = ("FILE...",)
    Config = SummarizeConfig
    Result = PosteriorResult

    def __init__(self, sources: Sequence[Source], config: SummarizeConfig) -> None:
        super().__init__(sources, config)
        self._runs = read_runs(sources, config)
        if self._runs.trees:
            config.check(self._runs.trees[0].taxa, rooted=config.rooted)

    def memory(self) -> int:
        trees = self._runs.trees
        return memory.of_summary(index_trees(trees, rooted=self.config.rooted)) if trees else 0

    def finish(self, work: Work, status: Status) -> Outcome[PosteriorResult]:
        runs = self._runs
        summary = summarize_runs(
            runs.trees,
            runs.traces,
            self.config,
            burnin=runs.burnin,
            rooted=self.config.rooted,
            conditions=runs.conditions,
            tree_records=runs.tree_records,
            trace_records=runs.trace_records,
        )
        warnings = runs.warnings + summary.warnings
        result = PosteriorResult(
            kind=self.kind, provenance=self.provenance, warnings=warnings, moves=runs.moves(), **summary.fields
        )
        return Outcome(result, summary.files, summary.text)
