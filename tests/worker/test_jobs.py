"""Jobs through the real API, broker, worker and database, on SQLite and on Postgres."""

import os
import signal
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from redis import Redis

from cladewright.analyses.job import Job
from cladewright_backend.broker import QUEUE, TAKE_TURN, celery_app
from tests.backend import harness
from tests.backend.harness import wait_for

pytestmark = pytest.mark.usefixtures("with_walk")

LONG = {"seed": 7, "rounds": 6, "steps": 10, "pace": 0.02}
ENDLESS = {"seed": 7, "rounds": 10_000, "steps": 10, "pace": 0.02}


class Restartable(ExitStack):
    """A part of the service that a test may kill and start again."""

    def __init__(self, start):
        super().__init__()
        self._start = start

    def start(self):
        self.close()
        self.running = self.enter_context(self._start())
        return self


@pytest.fixture(scope="module")
def lab(new_database_url, socket_folder):
    """An API without workers, and a worker that shares only the two URLs with it."""
    with Restartable(lambda: harness.broker(socket_folder / "lab")).start() as broker:
        urls = {"database_url": new_database_url(), "broker_url": broker.running}
        with (
            Restartable(lambda: harness.worker(2, slice_seconds=0.1, lease_seconds=1.5, **urls)).start() as worker,
            harness.server("--workers=0", program=harness.WITH_WALK, **urls) as api,
        ):
            yield SimpleNamespace(api=api, worker=worker, broker=broker)


@pytest.fixture
def api(lab):
    yield lab.api
    for job in lab.api.get("/jobs").json():
        if job["state"] not in harness.ENDED:
            lab.api.post(f"/jobs/{job['id']}/cancel")


def walks(result):
    return result["generations"], result["positions"]


def undisturbed(config, **changes):
    """The walks that the local runner gives."""
    return walks(Job("walk", [], {**config, "pace": 0, **changes}).run().result.model_dump())


def under_way(api, config):
    job = api.submit("walk", **config)
    api.until(job, "running", progress=1e-9)
    return job


def test_hundreds_of_short_units_give_the_local_runners_result(api):
    config = {"seed": 1, "walkers": 101, "rounds": 3, "steps": 4}
    job = api.submit("walk", **config)
    assert walks(api.result(job)) == undisturbed(config)
    assert api.job(job)["progress"] == 1
    assert api.get(f"/jobs/{job}/files").json() == ["ends ü.txt", "empty", "result.json", "report.html"]
    assert api.get(f"/jobs/{job}/files/empty").content == b""
    header = api.get(f"/jobs/{job}/files/ends ü.txt").headers["content-disposition"]
    assert header == "attachment; filename*=UTF-8''ends%20%C3%BC.txt"


def test_a_paused_job_stands_still_and_goes_on_unharmed(api):
    job = under_way(api, LONG)
    api.act(job, "pause")
    paused = api.until(job, "paused")
    time.sleep(0.7)
    assert api.job(job) == paused
    assert api.get(f"/jobs/{job}/result").status_code == 409
    api.act(job, "resume")
    assert walks(api.result(job)) == undisturbed(LONG)


def test_cancel_keeps_the_partial_result_and_extend_completes_it(api):
    job = under_way(api, {**LONG, "rounds": 1000})
    api.act(job, "cancel")
    partial = api.result(job, "cancelled")
    assert partial["status"] == "interrupted"
    reached = max(walk[-1] for walk in partial["generations"])
    rounds = reached // LONG["steps"] + 2
    api.act(job, "extend", rounds=rounds)
    assert walks(api.result(job)) == undisturbed(LONG, rounds=rounds)


def test_extending_a_finished_job_equals_a_longer_one(api):
    job = api.submit("walk", seed=3, rounds=2)
    api.until(job, "succeeded")
    refused = api.post(f"/jobs/{job}/extend", json={"config": {"walkers": 5}})
    assert (refused.status_code, api.job(job)["state"]) == (422, "succeeded")
    assert "walkers" in refused.json()["detail"]
    api.act(job, "extend", rounds=5)
    result = api.result(job)
    assert walks(result) == undisturbed({"seed": 3, "rounds": 5})
    assert result["provenance"]["config"]["rounds"] == 5


def test_a_time_limit_ends_a_job_and_holds_for_one_go(api):
    job = api.submit("walk", **ENDLESS, max_seconds=0.5)
    first = api.result(job)
    assert first["status"] == "time_limit"
    seconds = api.job(job)["seconds"]
    assert seconds >= 0.5
    api.act(job, "extend", max_seconds=0.5)
    assert api.result(job)["generations"] != first["generations"]
    assert api.job(job)["seconds"] >= seconds + 0.5


def test_a_quick_job_does_not_wait_behind_long_ones(api):
    long_jobs = [under_way(api, {**ENDLESS, "walkers": 50}) for _ in range(3)]
    api.until(api.submit("walk"), "succeeded")
    assert [api.job(job)["state"] for job in long_jobs] == ["running"] * 3
    assert wait_for(lambda: api.job(long_jobs[0])["seconds_left"] or api.job(long_jobs[0])["seconds"] > 1)


def test_a_watched_job_gets_live_views(api):
    job = under_way(api, ENDLESS)
    versions = set()

    def two_views():
        news = api.get(f"{api.origin}/jobs/{job}/parts").json()
        if "running" in news["parts"]["result"]:
            versions.add(news["shown"])
        return len(versions) == 2

    wait_for(two_views, pause=0.2)
    assert api.job(job)["state"] == "running"


def test_a_broken_live_view_does_not_fail_the_job(api):
    job = under_way(api, {**LONG, "fault": "view"})
    wait_for(lambda: api.get(f"{api.origin}/jobs/{job}/parts").json()["final"], pause=0.1)
    assert walks(api.result(job)) == undisturbed(LONG)


def test_duplicate_messages_change_nothing(api, lab):
    job = api.submit("walk", **LONG)
    with celery_app(lab.broker.running) as celery:
        for _ in range(60):
            celery.send_task(TAKE_TURN)
    assert walks(api.result(job)) == undisturbed(LONG)
    with Redis.from_url(lab.broker.running) as redis:
        wait_for(lambda: redis.llen(QUEUE) == 0)


def test_a_job_outlives_a_killed_worker(api, lab):
    job = under_way(api, LONG)
    os.killpg(lab.worker.running.pid, signal.SIGKILL)
    assert api.job(job)["state"] == "running"
    lab.worker.start()
    assert walks(api.result(job)) == undisturbed(LONG)


def test_a_job_outlives_a_wiped_broker(api, lab):
    job = under_way(api, LONG)
    lab.broker.close()
    assert api.get("/health").status_code == 503
    meanwhile = api.submit("walk", seed=2)
    lab.broker.start()
    assert walks(api.result(job)) == undisturbed(LONG)
    assert walks(api.result(meanwhile)) == undisturbed({"seed": 2})


def test_a_worker_that_is_frozen_past_its_lease_commits_nothing_twice(api, lab):
    config = {"seed": 5, "rounds": 2, "steps": 2, "pace": 0.7}
    job = api.submit("walk", **config)
    wait_for(lambda: api.job(job)["message"])
    time.sleep(0.3)
    os.killpg(lab.worker.running.pid, signal.SIGSTOP)
    time.sleep(2.5)
    os.killpg(lab.worker.running.pid, signal.SIGCONT)
    assert walks(api.result(job)) == undisturbed(config)


def test_a_step_that_outlasts_the_lease_keeps_it_by_heartbeat(api):
    config = {"seed": 5, "rounds": 1, "steps": 1, "pace": 2.5}
    assert walks(api.result(api.submit("walk", **config))) == undisturbed(config)


def test_jobs_that_always_fail_say_why_and_block_nobody(api):
    doomed = {fault: api.submit("walk", walkers=1, fault=fault) for fault in ("refuse", "raise", "die")}
    assert walks(api.result(api.submit("walk", seed=4))) == undisturbed({"seed": 4})
    errors = {fault: api.until(job, "failed")["error"] for fault, job in doomed.items()}
    assert errors["refuse"] == "The walkers will not go."
    assert "not in your data" in errors["raise"]
    assert "stopped 3 times" in errors["die"]
    assert errors["die"] in api.get(f"/jobs/{doomed['die']}/result").json()["detail"]
