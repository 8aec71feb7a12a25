"""`prune`: the subtrees that most sampled trees agree on, and the rogue taxa that hide them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cladewright.agreement._front import Front
from cladewright.agreement.landscape import survey
from cladewright.agreement.near_best import near_best
from cladewright.agreement.pruning import pruned
from cladewright.agreement.search import Goal, Search, best_sets
from cladewright.agreement.steps import Step as AgreementStep
from cladewright.agreement.steps import steps_of
from cladewright.analyses.arrays import Arrays
from cladewright.analyses.config import find_taxa
from cladewright.analyses.protocol import Analysis, Budget, Json, Outcome, Round, Status, Step, Unit, Work
from cladewright.analyses.prune.files import prune_files, terminal_summary
from cladewright.analyses.prune.memory import of_search
from cladewright.analyses.prune.options import PruneConfig
from cladewright.analyses.prune.result import (
    NearBestRecord,
    PruneResult,
    StepRecord,
    StepWriter,
    near_best_record,
    removal_records,
    rooting_without,
)
from cladewright.analyses.summary.inputs import read_runs
from cladewright.analyses.summary.options import Rooting
from cladewright.analyses.summary.trees import Edges
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.phylo.taxa import list_names
from cladewright.posterior.consensus import majority_splits
from cladewright.posterior.convergence import assess
from cladewright.posterior.index import SplitIndex, index_trees
from cladewright.posterior.verdict import split_faults

_EXHAUSTIVE_WORK = {"auto": 2e9, "exhaustive": 2e11}
_WALK_STEPS = 20_000
_FRESH_STARTS = 4
_MOST_ROUNDS = 11
_IDLE_ROUNDS = 2
_BY_LEVEL = "levels"
"""The key of the unit that takes k = 1, 2, ... in turn."""


class Prune(Analysis[PruneConfig, PruneResult]):
    kind = "prune"
    title = "Find the subtrees that most sampled trees agree on, and the rogue taxa that hide them."
    inputs = ("FILE...",)
    Config = PruneConfig
    Result = PruneResult

    def __init__(self, sources: Sequence[Source], config: PruneConfig) -> None:
        super().__init__(sources, config)
        self._runs = read_runs(sources, config)
        if not self._runs.trees:
            raise InputError("There are no trees in the input, only traces.", remedy="Give the files of sampled trees.")
        taxa = self._runs.trees[0].taxa
        self._rooting = Rooting.of(config, taxa, rooted=config.rooted)
        kept, removed = find_taxa(taxa, config.keep, "taxon to keep"), find_taxa(taxa, config.remove, "taxon to remove")
        self._removed_first = [taxa[taxon] for taxon in removed]
        if both := [taxa[taxon] for taxon in kept if taxon in removed]:
            raise InputError(f"Both keep and remove name {list_names(both)}.", remedy="Take it out of one.")
        if len(taxa) - len(removed) < (3 if config.rooted else 4):
            problem = f"The option remove leaves {len(taxa) - len(removed)} of the {len(taxa)} taxa."
            raise InputError(problem, remedy="A choice of topology takes four, or three if the trees are rooted.")
        if removed:
            self._runs.trees = [pruned(run, removed) for run in self._runs.trees]
            self._rooting = rooting_without(self._rooting, tuple(removed), len(taxa))
        self._protected = find_taxa(self._runs.trees[0].taxa, config.keep, "taxon to keep")

    @cached_property
    def _search(self) -> Search:
        config = self.config
        landscape = survey(index_trees(self._runs.trees, rooted=config.rooted), self._protected)
        most = landscape.most_removed if config.max_removed is None else min(config.max_removed, landscape.most_removed)
        return Search(landscape, Goal(most, config.target, config.target_size))

    def memory(self) -> int:
        return of_search(self._search)

    def plan(self, work: Work) -> Round:
        """Go through the levels. Then `auto` regrows from fresh starts and from the best, until it gains nothing."""
        goal = self._search.goal
        aim = [goal.most_removed, goal.probability, goal.credible_size]
        memo: dict[str, Any] = {"keys": [_BY_LEVEL], **work.memo}
        regrows = self.config.search == "auto"
        if memo.get("aim") != aim:
            memo |= {"aim": aim, "rounds": 0, "idle": 0, "best": 0.0}
            return Round([Unit(_BY_LEVEL)], memo, (0.0, 0.1 if regrows else 1.0), "Removing 1, 2, 3 and more taxa")
        front, rounds = self._front(work), memo["rounds"]
        levels = range(self._levels_done(work) + 1, self._search.last_level(front) + 1)
        # The area under the curve of probabilities, which grows with a gain at any level.
        curve = np.maximum.accumulate(front.probabilities())[: levels.stop]
        best = float(curve.sum() + goal.most_removed - levels.stop)
        memo |= {"idle": memo["idle"] + 1 if rounds and best <= memo["best"] + 1e-9 else 0, "best": best}
        can_gain = regrows and levels and self._search.landscape.n_free
        if not can_gain or rounds >= _MOST_ROUNDS or memo["idle"] >= _IDLE_ROUNDS:
            return Round(memo=memo)
        units = [
            self._regrowth(len(memo["keys"]) + at, levels, front if rounds else None)
            for at in range(2 if rounds else _FRESH_STARTS)
        ]
        memo |= {"keys": [*memo["keys"], *(unit.key for unit in units)], "rounds": rounds + 1}
        progress = (0.1 + 0.9 * rounds / _MOST_ROUNDS, 0.1 + 0.9 * (rounds + 1) / _MOST_ROUNDS)
        message = "Regrowing subtrees"
        if rounds:
            message += f"; best so far {front.probabilities()[: levels.stop].max():.3f} without {levels[-1]} taxa"
        return Round(units, memo, progress, message)

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        config, search = self.config, self._search
        seed = int(np.random.SeedSequence([config.seed, unit.goal.get("number", 0)]).generate_state(1, np.uint64)[0])
        if unit.key != _BY_LEVEL:
            levels, effort = range(*unit.goal["levels"]), unit.goal["share"] * config.effort
            state, share = search.regrow(checkpoint, _unpacked(unit.goal["start"]), seed, levels, effort, budget.spent)
        elif config.search in _EXHAUSTIVE_WORK:
            state, share = search.exhaust(checkpoint, _EXHAUSTIVE_WORK[config.search] * config.effort, budget.spent)
        else:
            rule = {"threshold": config.threshold} if config.search == "threshold" else {"exponent": config.exponent}
            state, share = search.walk(checkpoint, seed, math.ceil(_WALK_STEPS * config.effort), budget.spent, **rule)
        return Step(state, fraction=share)

    def finish(self, work: Work, status: Status) -> Outcome[PruneResult]:
        search, live = self._search, status == "running"
        index = search.landscape.index
        steps = self._steps(work, status)
        removed = steps[-1].subtrees[0].removed
        reached = search.goal.is_met(steps[-1].probability, steps[-1].subtrees[0].credible_size)
        result = PruneResult(
            kind=self.kind,
            provenance=self.provenance,
            warnings=[
                *self._runs.warnings,
                *self._disagreement,
                *([] if reached else self._why_short(steps[-1], status)),
            ],
            status=status,
            burnin=self._runs.burnin,
            runs=self._runs.tree_records,
            taxa=list(index.taxa),
            removed_first=self._removed_first,
            rooting=self._rooting.name,
            reached=reached,
            consensus=_consensus(index, self._rooting),
            pruned_consensus=None if live else self._pruned_consensus(removed),
            steps=self._step_records(work, steps, live=live),
            near_best=self._near_best(work, steps[-1]) if removed and not live else None,
            single_removals=[] if live else removal_records(search.landscape),
        )
        return Outcome(result, prune_files(result, index, removed), terminal_summary(result))

    def _step_records(self, work: Work, steps: list[AgreementStep], *, live: bool) -> list[StepRecord]:
        writer = StepWriter(self._search.landscape, self._rooting, brief=live)
        if self.config.search in _EXHAUSTIVE_WORK:
            return writer.records(steps, self._levels_done(work))
        records = writer.records(steps, 0)
        if checkpoint := work.checkpoint(_BY_LEVEL):
            for record in records[1:]:
                record.acceptance = checkpoint["acceptance"][record.k].round(4).tolist()
        return records

    def _near_best(self, work: Work, last: AgreementStep) -> NearBestRecord:
        search, config = self._search, self.config
        fronts = [search.front([work.checkpoint(key)]) for key in work.memo["keys"]]
        pool = near_best(search.landscape, last, fronts, config.target, config.effort)
        return near_best_record(pool, search.landscape.index.taxa)

    def _regrowth(self, number: int, levels: range, front: Front | None) -> Unit:
        packed = _packed(best_sets(front, number)) if front else None
        goal = {
            "number": number,
            "levels": [levels.start, levels.stop],
            "share": 0.7 if front else 0.5,
            "start": packed,
        }
        return Unit(f"regrow-{number}", goal)

    def _front(self, work: Work) -> Front:
        return self._search.front(map(work.checkpoint, work.memo.get("keys", [])))

    def _levels_done(self, work: Work) -> int:
        checkpoint = work.checkpoint(_BY_LEVEL)
        return int(checkpoint["level"]) if checkpoint else 0

    def _steps(self, work: Work, status: Status) -> list[AgreementStep]:
        """Return the steps up to the goal, or as far as the search has come."""
        search, front = self._search, self._front(work)
        last = search.goal.most_removed
        if status != "done" or self.config.search != "auto":
            regrown = int(np.argmax(front.probabilities()[: last + 1])) if self.config.search == "auto" else 0
            last = min(last, max(self._levels_done(work), regrown))
        steps = []
        for step in steps_of(search.landscape, front, last, 3 if status == "running" else search.landscape.room):
            steps.append(step)
            if search.goal.is_met(step.probability, step.subtrees[0].credible_size):
                break
        return steps

    def _pruned_consensus(self, removed: tuple[int, ...]) -> str:
        index = index_trees([pruned(run, removed) for run in self._runs.trees], rooted=self.config.rooted)
        return _consensus(index, rooting_without(self._rooting, removed, len(self._runs.trees[0].taxa)))

    @cached_property
    def _disagreement(self) -> list[str]:
        if len(self._runs.trees) < 2:
            return []
        count = split_faults(assess(self._runs.trees, [], rooted=self.config.rooted)).count("disagreement")
        advice = "so taxa may look like rogues only because the runs have not converged. Check them with summarize."
        return [f"The runs disagree on {count:,} of the splits, {advice}"] if count else []

    def _why_short(self, last: AgreementStep, status: Status) -> list[str]:
        if status == "running":
            return []
        if status != "done":
            cause = "the search was stopped early"
        elif last.k < self._search.goal.most_removed:
            cause = f"there are too many sets of {last.k + 1} taxa to try them all. Use the search auto, or more effort"
        else:
            cause = (
                "that is the most that max_removed allows" if last.k == self.config.max_removed else "no more can go"
            )
        return [f"The target was not reached with {last.k} of the taxa removed: {cause}."]


def _packed(start: Arrays) -> Json:
    return {"sets": [row.tobytes().hex() for row in start["sets"]], "values": start["values"].tolist()}


def _unpacked(start: Json | None) -> Arrays | None:
    if start is None:
        return None
    sets = np.array([list(bytes.fromhex(row)) for row in start["sets"]], dtype=np.uint8)
    return {"sets": sets, "values": np.array(start["values"], dtype=float)}


def _consensus(index: SplitIndex, rooting: Rooting) -> str:
    splits = majority_splits(index)
    edges = Edges(index, splits, rooting)
    return edges.newick(edges.tree(splits)[0])
