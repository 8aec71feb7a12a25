"""A finish that is no longer wanted stops, and one that a stop has asked for does not."""

import time
from contextlib import suppress
from threading import Event

import pytest

from cladewright.analyses.local import halting
from cladewright.analyses.local.halting import Halted
from cladewright.analyses.local.job import Job
from tests.backend.harness import ALIGNMENT, TREE


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr(halting, "GRACE_SECONDS", 0)


def test_an_interrupted_simulation_stops_and_leaves_the_earlier_one(tmp_path):
    Job("simulate", [], {"tree": str(TREE)}, out=tmp_path).run()
    before, stop = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, Event()
    job = Job("simulate", [], {"tree": str(TREE), "sites": 2000, "replicates": 10_000}, out=tmp_path)
    with pytest.raises(Halted):
        job.run(stop=stop, tell=lambda _: stop.set())
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_stop_that_ends_the_sampling_gets_its_result_however_long_that_takes(tmp_path):
    stop = Event()
    job = Job("infer", [ALIGNMENT], {"model": "JC", "generations": 10**12}, out=tmp_path)
    job.run(lambda *_: stop.set(), stop, lambda _: time.sleep(0.2) or "late")
    assert (job.status, (tmp_path / "report.html").read_text()) == ("interrupted", "late")


def test_a_halt_that_a_finalizer_has_swallowed_comes_again():
    def wait():
        for _ in range(3000):
            time.sleep(0.01)

    def swallow_one():
        with suppress(Halted):
            inside.set()
            wait()
        wait()

    inside = Event()
    with pytest.raises(Halted), halting.halted_when(inside.is_set):
        swallow_one()
