"""A real worker lets go of a long finish that is no longer wanted."""

import pytest
from sqlalchemy import select

from cladewright_backend.store.models import Role, Task
from tests.backend.harness import TREE, events, wait_for

LONG = {"sites": 1_000_000, "replicates": 40, "seed": 1}
DROPPED = "A step was no longer wanted, so it is dropped."


def is_finishing(database, job):
    with database.read() as session:
        return session.scalar(select(Task.token).filter_by(job_id=job, role=Role.FINISH))


@pytest.mark.parametrize(("action", "state"), [("delete", None), ("cancel", "cancelled"), ("pause", "paused")])
def test_a_simulation_that_is_stopped_does_not_run_to_its_end(parts, action, state):
    api = parts.api
    job = api.submit("simulate", TREE, **LONG)
    wait_for(lambda: is_finishing(parts.database, job))
    assert api.job(job)["message"] == "Making the result."
    if state:
        api.act(job, action)
        assert api.until(job, state)["message"] == ""
        assert api.ask("GET", f"/jobs/{job}/files") == []
    else:
        api.ask("DELETE", f"/jobs/{job}")
    wait_for(lambda: job in {event["job"] for event in events(parts.log, DROPPED)})
