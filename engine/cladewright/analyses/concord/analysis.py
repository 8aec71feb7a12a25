"""`concord`: Bayesian concordance analysis, from alignments or sampled trees to concordance factors.

Its rounds are the first stage (if there are alignments), stretches of the second stage, and the quartets (if wanted).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.concord.export import first_stage_zip
from cladewright.analyses.concord.files import files_of, quartet_table
from cladewright.analyses.concord.first_stage import Collected, FirstStages
from cladewright.analyses.concord.inputs import Inputs, read_inputs, tracked_splits
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.concord.result import ConcordResult, FirstStage, LeftOut, QuartetRecord
from cladewright.analyses.concord.summary import Summary
from cladewright.analyses.concord.text import summary_text, warnings_about
from cladewright.analyses.config import find_taxa
from cladewright.analyses.modelling.locus_models import locus_model_warnings
from cladewright.analyses.protocol import (
    Analysis,
    Announcement,
    Budget,
    Json,
    NothingYet,
    Outcome,
    Round,
    Status,
    Step,
    Unit,
    Work,
)
from cladewright.analyses.sampling import memory
from cladewright.concordance import quartets, stopping
from cladewright.concordance.loci import Loci
from cladewright.concordance.maps import Maps
from cladewright.concordance.prior import parse_alphas
from cladewright.concordance.sampler import Records, Run, poolable, sweeps_made
from cladewright.formats.newick import write_newick
from cladewright.formats.source import Source
from cladewright.phylo.split import split_of
from cladewright.phylo.taxa import list_names
from cladewright.posterior.rooting import outgroup_place

_QUARTETS_IN_UNIT = 500
_MOST_QUARTET_CELLS = 1_000_000
_SECOND_STAGE_LOCI = 6
"""The second stage takes about as long as the first does for so many loci. It is a guess, for the progress alone."""


@dataclass(frozen=True)
class _Sampled:
    """The loci that the first stage has finished, with those that came as trees."""

    loci: Loci
    first_stages: dict[str, FirstStage]
    failed: list[LeftOut]
    waiting: list[str]


class Concord(Analysis[ConcordConfig, ConcordResult]):
    kind = "concord"
    title = "Estimate what share of the genome has each split, from the alignments or sampled trees of many loci."
    inputs = ("INPUT...",)
    Config = ConcordConfig
    Result = ConcordResult

    def __init__(self, sources: Sequence[Source], config: ConcordConfig, inputs: Inputs | None = None) -> None:
        """A larger job that has read the loci already gives them as `inputs`."""
        super().__init__(sources, config)
        self._inputs = inputs or read_inputs(sources, config)
        self._first = FirstStages(self._inputs, config)
        aligned = ((locus.name, locus.alignment) for locus in self._first.aligned.values())
        self._inputs.warnings += locus_model_warnings(aligned, config.model_options())
        self._alphas = parse_alphas(config.alpha)
        self._lock = Lock()
        self._cache: _Sampled | None = None
        # The shares of the whole job at which the second stage starts and ends.
        end = 0.7 if config.quartets else 1.0
        aligned_loci = len(self._first.aligned)
        self._span = (end * aligned_loci / (aligned_loci + _SECOND_STAGE_LOCI), end)

    def announcement(self) -> Announcement:
        inputs, aligned = self._inputs, len(self._first.aligned)
        lines = [
            f"Data: {len(inputs.loci):,} loci on {len(inputs.taxa()):,} taxa, {aligned:,} of them as alignments",
            *self._first.announcement(),
            f"Prior on the sharing of trees: alpha {self.config.alpha}",
        ]
        return Announcement(lines, inputs.warnings)

    def memory(self) -> int:
        runs = self.config.runs * len(self._alphas)
        return self._first.memory() + memory.of_second_stage(len(self._inputs.loci), len(self._inputs.taxa()), runs)

    def _sampled(self, work: Work) -> _Sampled:
        """The inputs and the config fix what the first stage gives, so it is read only once."""
        with self._lock:
            if self._cache is None:
                self._cache = self._joined(self._first.collect(work), self._inputs.taxa())
            return self._cache

    def _joined(self, first: Collected, taxa: Sequence[str]) -> _Sampled:
        loci = Loci(first.loci, taxa, conditional_clades=self.config.conditional_clades)
        return _Sampled(loci, first.stages, first.failed, first.waiting)

    def _keys(self, alpha: int) -> list[str]:
        return [f"alpha{alpha + 1}-run{run + 1}" for run in range(self.config.runs)]

    def _checkpoints(self, work: Work, alpha: int) -> list[Arrays]:
        return poolable([saved for key in self._keys(alpha) if (saved := work.checkpoint(key))])

    def plan(self, work: Work) -> Round:
        if work.memo.get("stage", "first") == "first" and not self._first.is_done(work):
            message = f"Sampling the trees of {len(self._first.aligned):,} loci."
            return Round(self._first.units(), {"stage": "first"}, (0, self._span[0]), message)
        loci = self._sampled(work).loci
        stretches = [self._stretch(work, loci, alpha) for alpha in range(len(self._alphas))]
        units = [
            Unit(key, {"alpha": alpha, "run": run, "from": made, "until": goal})
            for alpha, (made, goal, _) in enumerate(stretches)
            for run, key in enumerate(self._keys(alpha))
            if goal > made
        ]
        if units:
            made, goal, expected = (sum(column) for column in zip(*stretches, strict=True))
            start, end = (self._span[0] + (self._span[1] - self._span[0]) * each / expected for each in (made, goal))
            message = f"Second stage: sweeps up to {max(unit.goal['until'] for unit in units):,}."
            return Round(units, {"stage": "second"}, (start, end), message)
        if self.config.quartets and work.memo["stage"] != "quartets":
            alpha = self._alphas[0].mean
            if self._alphas[0].shape:
                alpha = float(f"{np.median(self._maps(work, 0).alphas):.3g}")
            units = [Unit(key, {"start": start, "alpha": str(alpha)}) for key, start in self._quartet_units(loci)]
            return Round(units, {"stage": "quartets", "alpha": f"{alpha:g}"}, (self._span[1], 1), "Analysing quartets.")
        return Round(memo=work.memo)

    def _maps(self, work: Work, alpha: int) -> Maps:
        return Maps([Records.stored_in(checkpoint) for checkpoint in self._checkpoints(work, alpha)])

    def _stretch(self, work: Work, loci: Loci, alpha: int) -> tuple[int, int, int]:
        """Return the sweeps that the runs under one alpha have made, those to reach next, and a guess at the last."""
        checkpoints = self._checkpoints(work, alpha)
        made = min(map(sweeps_made, checkpoints), default=0)
        if self.config.sweeps:
            # Records are spaced for the round's goal, so one long round would have none to show for a long time.
            last = max(made, self.config.sweeps)
            return made, min(max(4 * made, stopping.LEAST_SWEEPS), last), last
        if not made:
            return 0, stopping.FIRST_SWEEPS, stopping.LEAST_SWEEPS
        clusters = np.mean([checkpoint["counts"][0] for checkpoint in checkpoints])
        effort = stopping.sweep_effort(loci, 0 if self._alphas[alpha].mean == math.inf else float(clusters))
        effort *= self.config.chains
        if 1.5 * made < stopping.least_sweeps(effort):
            return made, stopping.least_sweeps(effort), stopping.least_sweeps(effort)
        ratio = stopping.shortfall(self._maps(work, alpha).precision(), self.config.precision)
        goal = stopping.next_goal(made, ratio, effort)
        return made, goal, goal if goal == made else max(goal, stopping.needed_sweeps(made, ratio, effort))

    def _quartets(self, loci: Loci) -> NDArray[np.int32]:
        return quartets.choose_quartets(len(loci.taxa), self.config.max_quartets, self.config.seed)

    def _quartets_in_unit(self, loci: Loci) -> int:
        return max(1, min(_QUARTETS_IN_UNIT, _MOST_QUARTET_CELLS // len(loci)))

    def _quartet_units(self, loci: Loci) -> list[tuple[str, int]]:
        count = min(math.comb(len(loci.taxa), 4), self.config.max_quartets)
        return [(f"quartets{start}", start) for start in range(0, count, self._quartets_in_unit(loci))]

    def advance_with(self, work: Work, unit: Unit, budget: Budget) -> Step:
        checkpoint = work.checkpoint(unit.key)
        if "batch" in unit.goal:
            return self._first.advance(unit, checkpoint, budget)
        loci = self._sampled(work).loci
        if "start" in unit.goal:
            return self._advance_quartets(loci, unit, checkpoint, budget)
        goal = unit.goal
        saved = self._run(loci, goal["alpha"], goal["run"]).advance(checkpoint, goal["until"], budget.spent)
        return Step(saved, fraction=min((sweeps_made(saved) - goal["from"]) / (goal["until"] - goal["from"]), 1))

    def _run(self, loci: Loci, alpha: int, number: int) -> Run:
        config = self.config
        records = stopping.most_records(config.precision, config.runs)
        return Run(
            loci, self._alphas[alpha], config.seed, number, config.chains, config.alpha_multiplier, most_records=records
        )

    def _advance_quartets(self, loci: Loci, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        """First go through the loci for all the unit's quartets, and then analyse each. Either part may be cut."""
        own = self._quartets(loci)[unit.goal["start"] :][: self._quartets_in_unit(loci)]
        # Rows from before the second stage was extended stand, unless an estimated alpha has changed since.
        saved = checkpoint if checkpoint and checkpoint["alpha"] == unit.goal["alpha"] else {}
        by_locus, rows = list(saved.get("by_locus", [])), list(saved.get("rows", []))
        while len(rows) < len(own):
            if len(by_locus) < len(loci):
                by_locus.append(quartets.resolution_probabilities(loci, len(by_locus), own))
            else:
                probabilities = np.array([each[len(rows)] for each in by_locus])
                rows.append(quartets.quartet_row(probabilities, float(unit.goal["alpha"]), self.config.seed))
            if budget.spent():
                break
        state = {"rows": np.array(rows), "alpha": np.array(unit.goal["alpha"])}
        if len(rows) == len(own):
            return Step(state)
        fraction = (len(by_locus) + len(rows)) / (len(loci) + len(own))
        return Step({**state, "by_locus": np.array(by_locus)}, fraction=fraction)

    def finish(self, work: Work, status: Status) -> Outcome[ConcordResult]:
        runs = [self._checkpoints(work, alpha) for alpha in range(len(self._alphas))]
        if runs[0]:
            sampled = self._sampled(work)
        else:
            sampled, runs[0] = self._brief_second_stage(work, status)
        known = self._inputs.taxa()
        loci = sampled.loci
        outgroup = {known[taxon] for taxon in find_taxa(known, self.config.outgroup, "outgroup")}
        rooting = split_of(taxon for taxon, name in enumerate(loci.taxa) if name in outgroup)
        tracked = tracked_splits(self.config.track, known, loci.taxa)
        main = Summary(loci, self._alphas[0], runs[0], self.config, rooting, tracked)
        alphas = [main.alpha_record(main)] + [
            Summary(loci, alpha, checkpoints, self.config, rooting).alpha_record(main)
            for alpha, checkpoints in zip(self._alphas[1:], runs[1:], strict=True)
            if checkpoints
        ]
        if sampled.waiting:
            alphas[0].convergence.converged = False
        table = self._quartet_rows(work, loci) if status == "done" and self.config.quartets else None
        result = ConcordResult(
            kind=self.kind,
            provenance=self.provenance,
            status=status,
            taxa=list(loci.taxa),
            loci_by_taxon=dict(zip(loci.taxa, loci.present.sum(axis=0).tolist(), strict=True)),
            burnin=self._inputs.burnin,
            splits=main.split_records,
            concordance_tree=alphas[0].concordance_tree,
            population_tree=write_newick(main.shown(main.population_tree())[0]),
            population_edges=main.population_records(),
            topologies=main.topology_records(),
            distinct_trees=alphas[0].distinct_trees,
            convergence=alphas[0].convergence,
            alphas=alphas,
            loci=main.locus_records(sampled.first_stages),
            left_out=self._inputs.left_out + sampled.failed,
            unsampled=sampled.waiting,
            locus_map=main.locus_map(),
            quartets=None if table is None else self._quartet_record(work, loci, table),
        )
        result.warnings = self._inputs.warnings + warnings_about(result, self.config) + self._remarks(main, result)
        files: dict[str, Callable[[], str | bytes]] = {**files_of(main, result)}
        if aligned := [locus for locus in loci.each if locus.name in sampled.first_stages]:
            files["first_stage.zip"] = lambda: first_stage_zip(aligned)
        if table is not None:
            files["quartets.csv"] = lambda: quartet_table(loci.taxa, self._quartets(loci), table)
        return Outcome(result, files, summary_text(result), _go_on(result))

    def _brief_second_stage(self, work: Work, status: Status) -> tuple[_Sampled, list[Arrays]]:
        """Compare the loci that a job had sampled when it was cut short. Nothing of this is stored."""
        if status == "running" or len((first := self._first.collect(work)).loci) < 2:
            raise NothingYet
        sampled = self._joined(first, self._inputs.taxa())
        effort = stopping.sweep_effort(sampled.loci, len(sampled.loci)) * self.config.chains * self.config.runs
        runs = (self._run(sampled.loci, 0, number) for number in range(self.config.runs))
        return sampled, poolable([run.advance(None, stopping.brief_sweeps(effort)) for run in runs])

    def _quartet_rows(self, work: Work, loci: Loci) -> NDArray[np.float64]:
        return np.concatenate([(work.checkpoint(key) or {})["rows"] for key, _ in self._quartet_units(loci)])

    def _quartet_record(self, work: Work, loci: Loci, table: NDArray[np.float64]) -> QuartetRecord:
        possible, written = math.comb(len(loci.taxa), 4), np.count_nonzero(table[:, -1])
        return QuartetRecord(
            possible=possible,
            analysed=len(table),
            written=written,
            sampled=len(table) < possible,
            alpha=work.memo["alpha"],
        )

    def _remarks(self, main: Summary, result: ConcordResult) -> list[str]:
        remarks, status = [], result.status
        if lost := [name for name in self._inputs.taxa() if name not in main.loci.taxa]:
            which = "failed or were not reached" if result.unsampled else "failed"
            remarks.append(f"Only loci that {which} have these taxa, so the result lacks them: {list_names(lost)}.")
        if main.outgroup and not outgroup_place(main.concordance_tree()[0], main.outgroup)[1]:
            remarks.append("No edge of the concordance tree parts the outgroup from the rest; the nearest is the root.")
        if self.config.quartets and status not in ("done", "running"):
            remarks.append("The job stopped before the quartet table was complete, so there is none.")
        return remarks


def _go_on(result: ConcordResult) -> Json | None:
    """A second stage that stopped at its cap on effort goes further only if it is told how far."""
    if result.status != "done":
        return {}
    late = [each.convergence.sweeps for each in result.alphas if not each.convergence.converged]
    if late and not result.provenance.config["sweeps"]:
        return {"sweeps": 4 * max(late)}
    return {} if late else None
