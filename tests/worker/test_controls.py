"""Pause, resume, cancel, extend and delete on Postgres, while two separate workers both have the job.

One worker reaches the database through PgBouncer, and the database's own default is REPEATABLE READ.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from cladewright.analyses.local.job import Job
from cladewright_backend.store import models
from cladewright_backend.store.database import Database
from tests.backend import harness
from tests.backend.harness import events, wait_for
from tests.backend.stored import count
from tests.worker.caught import Caught

WALK = {"seed": 7, "walkers": 4, "rounds": 10_000, "steps": 10, "pace": 0.01}
OF_A_JOB = (models.Job, models.Task, models.Checkpoint, models.SampleChunk, models.FileChunk, models.Memo)


@pytest.fixture(scope="module")
def pair(postgres, broker_url, tmp_path_factory, with_walk):
    folder, direct = tmp_path_factory.mktemp("controls"), postgres(default_transaction_isolation="repeatable read")
    with ExitStack() as stack:
        pooled, log = stack.enter_context(harness.pgbouncer(postgres, direct)), folder / "log"
        written, settings = stack.enter_context(log.open("a")), {"broker_url": broker_url, "slice_seconds": 0.1}
        settings["log_level"] = "info"
        for url in (direct, pooled):
            stack.enter_context(harness.worker(1, written, database_url=url, test_gate=folder / "gate", **settings))
        api = stack.enter_context(
            harness.server("--workers=0", program=harness.WITH_WALK, log=written, database_url=pooled, **settings)
        )
        wait_for(lambda: len(api.ask("GET", "/admin/status")["workers"]) == 2)
        database = stack.enter_context(closing(Database(direct)))
        yield SimpleNamespace(api=api, database=database, gate=folder / "gate", log=log)


@pytest.fixture
def api(pair):
    """No step may fail, and whatever the test has left is deleted without a trace."""
    yield pair.api
    for job in pair.api.ask("GET", "/jobs"):
        pair.api.ask("DELETE", f"/jobs/{job['id']}")
    assert [count(pair.database, table) for table in OF_A_JOB] == [0] * len(OF_A_JOB)
    assert not events(pair.log, "A step failed.")
    assert "traceback" not in pair.log.read_text()


def leases(pair, job):
    with pair.database.read() as session:
        return len([*filter(None, session.scalars(select(models.Task.token).filter_by(job_id=job)))])


def with_both(pair, job):
    wait_for(lambda: pair.api.job(job)["progress"] > 0 and leases(pair, job) == 2, pause=0.005)
    return job


def assert_can_be_completed(api, job):
    """Cancel it and extend it to a round that it has not reached, which must give the walks of an undisturbed job."""
    api.act(job, "cancel")
    partial = api.result(job, "cancelled")
    assert partial["status"] == "interrupted"
    rounds = max(max(walk, default=0) for walk in partial["generations"]) // WALK["steps"] + 2
    api.act(job, "extend", rounds=rounds)
    expected = Job("walk", [], {**WALK, "pace": 0, "rounds": rounds}).run().result
    result = api.result(job)
    assert (result["generations"], result["positions"]) == (expected.generations, expected.positions)


def test_a_pause_waits_for_both_and_nothing_is_lost_by_resuming_cancelling_or_extending(pair, api):
    job = api.submit("walk", **WALK)
    for go_on in ("resume", "extend"):
        api.act(with_both(pair, job), "pause")
        paused = api.until(job, "paused")
        assert leases(pair, job) == 0
        api.until(api.submit("walk"), "succeeded")
        assert api.job(job) == paused
        api.act(job, go_on)
    assert_can_be_completed(api, with_both(pair, job))


def test_a_cancelled_job_is_resumed_by_both(pair, api):
    job = with_both(pair, api.submit("walk", **WALK))
    api.act(job, "cancel")
    api.until(job, "cancelled")
    api.act(job, "resume")
    assert_can_be_completed(api, with_both(pair, job))


def test_controls_that_come_all_at_once_are_done_or_refused(pair, api):
    job = with_both(pair, api.submit("walk", **WALK))
    actions = ["pause", "resume", "cancel", "resume", "pause", "extend"] * 6
    with ThreadPoolExecutor(4) as threads:
        statuses = set(threads.map(lambda action: api.post(f"/jobs/{job}/{action}").status_code, actions))
    assert statuses <= {200, 409}
    assert_can_be_completed(api, job)


def test_a_deletion_frees_both(pair, api):
    job = with_both(pair, api.submit("walk", **WALK))
    api.ask("DELETE", f"/jobs/{job}")
    assert api.get(f"/jobs/{job}").status_code == 404
    assert_can_be_completed(api, with_both(pair, api.submit("walk", **WALK)))


def test_a_real_job_that_is_paused_in_mid_slice_ends_as_if_undisturbed(pair, api):
    caught = Caught(pair, ["concord"])
    (job,) = caught.jobs.values()
    assert api.act(job, "pause")["state"] == "running"
    caught.release()
    api.until(job, "paused")
    api.act(job, "resume")
    caught.check()
