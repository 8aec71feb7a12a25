"""The time left goes by the pace of the round under way, whatever the planner guessed of earlier ones."""

import math
from types import SimpleNamespace

import pytest

from cladewright.analyses.local import runner
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Budget, Round, Step, Unit, seconds_left
from tests.backend.harness import ALIGNMENT


def test_a_slow_last_stage_is_not_said_to_be_nearly_over(monkeypatch):
    """The planner gives 95% to a stage of 10 slices of a second, and the rest to one of 100."""
    clock, told = [0.0], {}
    rounds = iter(
        [Round([Unit("a", {"n": 10})], {}, (0, 0.95)), Round([Unit("b", {"n": 100})], {}, (0.95, 1)), Round()]
    )

    def advance(work, unit, budget):
        clock[0] += 1
        made = (work.checkpoint(unit.key) or {"made": 0})["made"] + 1
        return Step({"made": made}, fraction=made / unit.goal["n"])

    def report(share, message):
        told[clock[0]] = seconds_left(share, clock[0])

    monkeypatch.setattr(runner, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    config = SimpleNamespace(threads=1)
    job = SimpleNamespace(plan=lambda _: next(rounds), advance_with=advance, time_limit=None, config=config)
    runner.LocalRunner(job, report=report).run()
    assert [told[second] for second in (11, 60, 110)] == pytest.approx([99, 50, 0])


def test_posteriors_side_by_side_count_by_their_generations():
    """Once one posterior is the only one to go on, the share that is left is that of its generations to come."""
    options = {"model": "JC", "seed": 1, "internal_means": "0.001,0.1", "precision": 0.01}
    analysis, work, alone = Job("sensitivity", [ALIGNMENT], options).analysis, LocalWork(), 0
    while (planned := analysis.plan(work)).units:
        work.begin(planned)
        made = sum(int((work.checkpoint(f"point{point}.run1") or {"generation": 0})["generation"]) for point in (1, 2))
        more = sum(unit.goal["goal"]["until"] - unit.goal["goal"]["from"] for unit in planned.units) / 2
        assert planned.progress[0] / planned.progress[1] == pytest.approx(made / (made + more))
        alone += len(planned.units) == 2
        for unit in planned.units:
            work.record(unit, analysis.advance_with(work, unit, Budget(math.inf)))
    assert alone
