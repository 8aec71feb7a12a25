"""`infer`: the posterior of trees for an alignment."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.infer.options import InferConfig
from cladewright.analyses.infer.result import InferResult, ncm_record, shortest_trees
from cladewright.analyses.modelling.site_lengths import ChosenSites, SiteRecord, site_files
from cladewright.analyses.modelling.subsets import SubsetRecord
from cladewright.analyses.protocol import (
    Analysis,
    Announcement,
    Budget,
    FileContent,
    NothingYet,
    Outcome,
    Round,
    Status,
    Step,
    Unit,
    Work,
)
from cladewright.analyses.sampling import empirical, memory
from cladewright.analyses.sampling.announcement import data_lines, tree_priors
from cladewright.analyses.sampling.options import RUN_INPUTS
from cladewright.analyses.sampling.runs import Run, run_files
from cladewright.analyses.summary.outcome import Summary, summarize_runs
from cladewright.analyses.summary.result import ResolutionClass, RunRecord
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.phylo.taxa import match_taxa
from cladewright.posterior.conditions import Conditions

CLASS_FLOOR = 0.001
"""A resolution class that was never sampled is listed if it has this prior probability."""


class Infer(Analysis[InferConfig, InferResult]):
    kind = "infer"
    title = "Sample trees for an alignment until their probabilities are precise enough."
    inputs = RUN_INPUTS
    joins_alignments = True
    Config = InferConfig
    Result = InferResult

    def __init__(self, sources: Sequence[Source], config: InferConfig) -> None:
        super().__init__(sources, config)
        self._design = design = config.read_design(sources)
        self._runs = config.runs_on(design.target)
        self.provenance.config |= config.defaults_used(design)
        self._sites = ChosenSites(config.site_lengths, design.alignment, design.subsets)

    def announcement(self) -> Announcement:
        design = self._design
        priors = tree_priors(self.config.topology_prior, design.branch_prior, design.internal_prior)
        return Announcement([*data_lines(design), f"Priors on the tree: {priors}"], design.warnings)

    def memory(self) -> int:
        return memory.of_runs([self._runs])

    def plan(self, work: Work) -> Round:
        return self._runs.plan(work, work.memo)

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        return self._runs.advance(unit, checkpoint, budget)

    def finish(self, work: Work, status: Status) -> Outcome[InferResult]:
        if not (whole := self._runs.read(work, work.memo)):
            raise NothingYet
        design, kept = self._design, [run.after(self.config.burnin) for run in whole]
        summary = self._summarize(whole, kept, self._runs.conditions(work, work.memo))
        moves = self._runs.moves(work)
        result = InferResult(
            kind=self.kind,
            provenance=self.provenance,
            warnings=[*design.warnings, *self._cautions(work, status), *summary.warnings],
            status=status,
            generations=self._runs.reached(work),
            kernel=self._runs.kernel(work),
            subsets=SubsetRecord.of(design.subsets),
            branch_prior=design.branch_prior,
            internal_prior=design.internal_prior,
            internal_mean=work.memo.get("internal_mean"),
            ncm=ncm_record(design, kept) if design.target.layout.ncm else None,
            site_lengths=self._site_lengths(summary.fields["map_tree"]),
            moves=[{"name": name, "tried": tried, "accepted": accepted} for name, (tried, accepted) in moves.items()],
            **summary.fields,
        )
        result.resolution_classes = self._with_prior(result.resolution_classes, len(kept))
        files: dict[str, Callable[[], FileContent]] = {**summary.files, **site_files(result.site_lengths)}
        if result.ncm:
            files["shortest.nwk"] = partial(shortest_trees, kept, result.ncm.shortest)
        cut_short = not (result.convergence.converged or self._runs.is_precise(work, status))
        return Outcome(
            result, files | run_files(whole, self._runs.notes(work.memo)), summary.text, {} if cut_short else None
        )

    def _summarize(self, whole: list[Run], kept: list[Run], conditions: Conditions) -> Summary:
        numbers = [number for number, reached in enumerate(conditions.generations, 1) if reached]
        records = [
            RunRecord(name=f"Run {number}", samples=len(rest.trees), discarded=len(run.trees) - len(rest.trees))
            for number, run, rest in zip(numbers, whole, kept, strict=True)
        ]
        trees, traces = [run.trees for run in kept], [run.trace for run in kept]
        options = self.config.with_outgroup_of(self._design)
        return summarize_runs(
            trees,
            traces,
            options,
            burnin=options.burnin,
            conditions=conditions,
            tree_records=records,
            trace_records=records,
        )

    def _with_prior(self, sampled: list[ResolutionClass], runs: int) -> list[ResolutionClass]:
        target, by_nodes = self._design.target, {each.internal_nodes: dict(each) for each in sampled}
        priors = target.priors.topology.class_probabilities(len(target.taxa)).clip(max=1).tolist()
        unseen = {"probability": 0, "by_run": [0] * runs}
        return [
            ResolutionClass.model_validate({**by_nodes.get(nodes, unseen), "internal_nodes": nodes, "prior": prior})
            for nodes, prior in enumerate(priors, 1)
            if nodes in by_nodes or prior >= CLASS_FLOOR
        ]

    def _site_lengths(self, newick: str) -> list[SiteRecord]:
        if not self.config.site_lengths:
            return []
        taxa, (sample, _) = self._design.target.taxa, read_trees(Source("tree", newick.encode()))
        places = match_taxa(sample.taxa, taxa, file="tree", other="alignment")
        return self._sites.records(sample.reordered(taxa, places).tree(0))

    def _cautions(self, work: Work, status: Status) -> Iterator[str]:
        runs, shortest = self._runs, self._runs.shortest_after(work.memo)
        if runs.auto_stop and runs.reachable_precision > runs.precision:
            yield (
                f"The samples for a precision of {runs.precision:g} would not fit in memory. "
                f"The runs stop at {runs.reachable_precision:.2g}."
            )
        if status == "running":
            return
        if min(runs.reached(work)) < shortest:
            yield (
                "The runs are so short that some samples were taken while the moves were still tuning themselves. "
                f"Allow at least {shortest:,} generations."
            )
        if doubt := empirical.caution(runs.target, work.memo):
            yield doubt
