"""`sensitivity`: the posterior under each of a grid of priors, as in Figure 6b of Yang & Rannala (2005)."""

from collections.abc import Iterator, Sequence

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.modelling.subsets import SubsetRecord
from cladewright.analyses.protocol import (
    Analysis,
    Announcement,
    Budget,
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
from cladewright.analyses.sampling.contrasts import Contrast, Support, contrast_splits
from cladewright.analyses.sampling.options import RUN_INPUTS
from cladewright.analyses.sampling.record import PRIOR_ALONE, judge_runs
from cladewright.analyses.sampling.runs import Run
from cladewright.analyses.sampling.side_by_side import SideBySide
from cladewright.analyses.sensitivity.options import SensitivityConfig
from cladewright.analyses.sensitivity.result import (
    PointRecord,
    SensitivityResult,
    SplitCurve,
    level_stretch,
    sensitivity_files,
    sensitivity_summary,
    sensitivity_verdict,
)
from cladewright.analyses.summary.options import parse_track
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.phylo.split import Split, names_of, split_of


class Sensitivity(Analysis[SensitivityConfig, SensitivityResult]):
    kind = "sensitivity"
    title = "Sample trees under a grid of priors, and find the splits whose support depends on the prior."
    inputs = RUN_INPUTS
    joins_alignments = True
    Config = SensitivityConfig
    Result = SensitivityResult

    def __init__(self, sources: Sequence[Source], config: SensitivityConfig) -> None:
        super().__init__(sources, config)
        # The last point has the longest prior, and so any warning that a shorter one has.
        self._design = design = config.at(config.grid[-1]).read_design(sources)
        targets = (config.moved(design.target, value) for value in config.grid)
        self._grid = SideBySide(
            {
                config.prior_at(value): config.runs_on(target, point=point)
                for point, (value, target) in enumerate(zip(config.grid, targets, strict=True))
            }
        )
        self.provenance.config["scouting"] = design.target.scouted
        self.provenance.config["prior_only"] = not design.target.layout.parts
        self._taxa = design.target.taxa
        self._rooting = config.rooting(design)
        self._tracked = [self._tracked_split(text) for text in config.track]

    def _tracked_split(self, text: str) -> Split:
        if isinstance(found := parse_track(text, self._taxa, rooted=False), frozenset):
            return next(iter(found))
        raise InputError(f"sensitivity tracks only splits, and {text!r} is none.", remedy="Name one side's taxa.")

    def announcement(self) -> Announcement:
        design, varied = self._design, self.config.varied
        grid = f"each of {', '.join(self._grid.posteriors)}"
        priors = tree_priors(
            grid if varied == "polytomy_strength" else self.config.topology_prior,
            grid if varied == "branch_mean" else design.branch_prior,
            grid if varied == "internal_mean" else design.internal_prior,
        )
        return Announcement([*data_lines(design), f"Priors on the tree: {priors}"], design.warnings)

    def memory(self) -> int:
        return memory.of_runs(list(self._grid.posteriors.values()))

    def plan(self, work: Work) -> Round:
        return self._grid.plan(work, work.memo)

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        return self._grid.advance(unit, checkpoint, budget)

    def finish(self, work: Work, status: Status) -> Outcome[SensitivityResult]:
        config, points, supports = self.config, [], []
        for value, prior in zip(config.grid, self._grid.posteriors, strict=True):
            if kept := self._grid.read(prior, work, work.memo):
                point, support = self._point(value, kept, work)
                points.append(point)
                supports.append(support)
        if not points:
            raise NothingYet
        splits = [self._curve(each) for each in contrast_splits(supports, config.min_change, self._tracked)]
        converged = sum(point.converged for point in points) == len(config.grid)
        verdict = sensitivity_verdict(splits, config.min_change, converged=converged)
        if converged and any(split.depends_on_prior for split in splits):
            verdict += level_stretch(splits, config.grid, config.min_change, upwards=bool(config.polytomy_strengths))
        if not self._design.target.layout.parts:
            verdict = f"{PRIOR_ALONE} {verdict}"
        result = SensitivityResult(
            kind=self.kind,
            provenance=self.provenance,
            warnings=[*self._design.warnings, *(() if status == "running" else self._shortcomings(points, work))],
            status=status,
            varied=config.varied,
            taxa=list(self._taxa),
            subsets=SubsetRecord.of(self._design.subsets),
            branch_prior=None if config.branch_means else self._design.branch_prior,
            internal_prior=None if config.internal_means else self._design.internal_prior,
            converged=converged,
            verdict=verdict,
            points=points,
            splits=splits,
        )
        return Outcome(result, sensitivity_files(result), sensitivity_summary(result), None if converged else {})

    def _point(self, value: float, kept: list[Run], work: Work) -> tuple[PointRecord, Support]:
        prior = self.config.prior_at(value)
        runs = self._grid.posteriors[prior]
        conditions = runs.conditions(work, self._grid.memo_of(prior, work.memo))
        found, record = judge_runs(kept, conditions, runs.reachable_precision, self._rooting)
        point = PointRecord(value=value, prior=prior, **dict(record))
        return point, Support.of(found)

    def _curve(self, contrast: Contrast) -> SplitCurve:
        side, count = contrast.split, len(self._taxa)
        smaller = side ^ split_of(range(count)) if 2 * side.bit_count() > count else side
        return SplitCurve(
            taxa=names_of(smaller, self._taxa),
            probabilities=contrast.probabilities,
            errors=[round(error, 6) for error in contrast.errors],
            change=contrast.change,
            depends_on_prior=contrast.differs,
            tracked=side in self._tracked,
        )

    def _shortcomings(self, points: list[PointRecord], work: Work) -> Iterator[str]:
        posteriors, sampled = self._grid.posteriors, {point.prior: point for point in points}
        memos = {prior: self._grid.memo_of(prior, work.memo) for prior in sampled}
        lists = {
            "Nothing was sampled under {}.": [prior for prior in posteriors if prior not in sampled],
            "The runs did not converge under {}. No dependence is claimed from them.": [
                prior for prior, point in sampled.items() if not point.converged
            ],
            "Under {}, no edge of the consensus parts the outgroup from the rest. The nearest was taken as root.": [
                prior for prior, point in sampled.items() if point.misrooted
            ],
            "Under {}, the runs are so short that some samples were taken while the moves were still tuning.": [
                prior
                for prior, point in sampled.items()
                if min(point.generations) < posteriors[prior].shortest_after(memos[prior])
            ],
        }
        yield from (sentence.format(", ".join(priors)) for sentence, priors in lists.items() if priors)
        for prior, memo in memos.items():
            if doubt := empirical.caution(posteriors[prior].target, memo):
                yield f"Under {prior}: {doubt}"
        runs = posteriors[points[0].prior]
        if runs.auto_stop and runs.reachable_precision > runs.precision:
            yield f"The runs stop at a precision of {runs.reachable_precision:.2g}, for lack of memory."
