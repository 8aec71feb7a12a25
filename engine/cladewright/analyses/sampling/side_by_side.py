"""Several posteriors sampled in one job, each by its own runs, which stop when they alone are precise enough."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.protocol import Budget, Json, Round, Step, Unit, Work
from cladewright.analyses.sampling.runs import Run, Runs


@dataclass(frozen=True)
class SideBySide:
    """A round holds the next stretch of every posterior that needs one, so all threads or workers have work.

    What one posterior samples does not depend on which others stand beside it.
    """

    posteriors: Mapping[str, Runs]
    """By a name for messages. Each needs a key prefix and a seed of its own."""

    def __post_init__(self) -> None:
        every = self.posteriors.values()
        if not len({runs.prefix for runs in every}) == len({runs.seed for runs in every}) == len(every):
            raise ValueError("posteriors must differ in prefix and in seed")

    def plan(self, work: Work, memo: Json) -> Round:
        """`memo` is that of the round which this returned last."""
        notes: dict[str, Any] = {}
        busy: dict[str, Round] = {}
        for name, runs in self.posteriors.items():
            note = memo.get(runs.prefix, {})
            # To judge runs takes time, so those that have ended are judged again only if the job was extended.
            rule = [runs.precision, runs.burnin, runs.generations, runs.auto_stop]
            if note.get("ended_under") != rule:
                planned = runs.plan(work, self.memo_of(name, memo))
                note = {"memo": planned.memo, "ended_under": None if planned.units else rule}
                if planned.units:
                    busy[name] = planned
            notes[runs.prefix] = note
        if not busy:
            return Round(memo=notes)
        units = [
            replace(unit, goal={"posterior": name, "goal": unit.goal}) for name in busy for unit in busy[name].units
        ]
        count, ended = len(self.posteriors), len(self.posteriors) - len(busy)
        slowest = min(busy, key=lambda name: busy[name].progress[0])
        message = f"{ended} of {count} posteriors are done. The slowest is {slowest}. {busy[slowest].message}"
        return Round(units, notes, self._progress(work, busy), message)

    def _progress(self, work: Work, busy: Mapping[str, Round]) -> tuple[float, float]:
        """Count generations and not posteriors, since one of them may need many times as many as the others."""
        ended = sum(min(runs.reached(work)) for name, runs in self.posteriors.items() if name not in busy)
        stretches = [(each.units[0].goal, each.progress[1]) for each in busy.values()]
        expected = ended + sum(goal["until"] / share for goal, share in stretches)
        start, end = ((ended + sum(goal[edge] for goal, _ in stretches)) / expected for edge in ("from", "until"))
        return start, end

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        runs = self.posteriors[unit.goal["posterior"]]
        return runs.advance(replace(unit, goal=unit.goal["goal"]), checkpoint, budget)

    def memo_of(self, name: str, memo: Json) -> Json:
        """Return the part of the memo that one posterior's `Runs` wrote."""
        own: Json = memo.get(self.posteriors[name].prefix, {}).get("memo", {})
        return own

    def read(self, name: str, work: Work, memo: Json) -> list[Run]:
        """Return those runs of one posterior that have begun, without their burn-in."""
        runs = self.posteriors[name]
        return [run.after(runs.burnin) for run in runs.read(work, self.memo_of(name, memo))]
