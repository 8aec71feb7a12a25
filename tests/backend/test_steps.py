"""What the steps of a job leave in the store: its pace, its verdict and its files."""

import pytest
from sqlalchemy import update

from cladewright.analyses.local.job import Job as LocalJob
from cladewright.analyses.protocol import Round, Unit
from cladewright_backend.api import shapes
from cladewright_backend.store import jobs, leases, packing, work
from cladewright_backend.store.models import Job, Role
from cladewright_worker import steps
from tests.backend.harness import ALIGNMENT, TREE
from tests.backend.stored import LONG, claim_any, planned_job, reread, step


def test_the_time_left_goes_by_the_pace_of_the_round_under_way(database, owner):
    def at(seconds):
        with database.write() as session:
            session.execute(update(Job).values(seconds=seconds))
        return claim_any(database)

    job = planned_job(database, owner, 1)
    work.record_step(database, at(1000), step(1, fraction=1))
    work.begin_round(database, at(1000), Round([Unit("slow")], {}, (0.95, 1)), {})
    work.record_step(database, at(2000), step(2, fraction=0.1))
    shown = shapes.Job.of(reread(database, owner, job))
    assert (shown.progress, shown.seconds_left) == pytest.approx((2 / 11, 9000), rel=0.02)


def test_the_finish_that_a_cancellation_asks_for_is_wanted(database, owner):
    job = planned_job(database, owner, 1)
    work.record_step(database, claim_any(database), step(1, fraction=0.5))
    jobs.cancel(database, job.id)
    lease = claim_any(database)
    assert (lease.role, leases.renew(database, lease, LONG)) == (Role.FINISH, True)
    leases.give_back(database, lease)
    assert claim_any(database).role == Role.FINISH


@pytest.mark.parametrize("pieces", [[], [""], ["abcd"], ["a", "bcdefghij", "", "kl"], ["abc", "defgh"]])
def test_a_file_in_pieces_is_cut_as_a_whole_one_is(monkeypatch, pieces):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 4)
    assert steps._chunks(iter(pieces)) == packing.split("".join(pieces).encode())


@pytest.mark.parametrize(
    ("kind", "inputs", "options", "verdict"),
    [
        ("infer", [ALIGNMENT], {"precision": 0.1}, True),
        ("infer", [ALIGNMENT], {"generations": 50}, False),
        ("sensitivity", [ALIGNMENT], {"generations": 50}, False),
        ("score", [ALIGNMENT, TREE], {}, None),
    ],
)
def test_the_verdict_is_that_of_the_result(kind, inputs, options, verdict):
    assert steps._verdict(LocalJob(kind, inputs, {"model": "JC", "seed": 1, **options}).run()) is verdict
