"""The store's promises, on SQLite and on Postgres."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import func, select, text

from cladewright.analyses.folder import LocalWork
from cladewright.analyses.protocol import Round, Step, Unit
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright_backend.store import datasets, jobs, leases, packing, people, results, work
from cladewright_backend.store.database import Database
from cladewright_backend.store.migrate import migrate
from cladewright_backend.store.models import Base, Purpose, Role, State, Token, UploadChunk
from cladewright_backend.store.refusals import Conflict, NotFound
from cladewright_backend.store.work import StoredWork
from tests.backend.walk import Walk, WalkConfig

LONG = 600


@pytest.fixture
def owner(database):
    with database.write() as session:
        return people.add_user(session, "owner")


def add_job(database, owner, name="job"):
    with database.write() as session:
        return jobs.add(session, owner, Walk([], WalkConfig()), [], name)


def planned_job(database, owner, n_units):
    job = add_job(database, owner)
    work.begin_round(database, leases.claim(database, LONG, job.id), Round([Unit(f"u{i}") for i in range(n_units)]), {})
    return job


def step(*generations, fraction=1.0):
    return Step({"last": np.array(generations[-1:])}, {"generation": np.array(generations, dtype=int)}, fraction)


def reread(database, owner, job):
    with database.read() as session:
        return jobs.get(session, owner, job.id)


def test_the_migrations_build_the_schema_of_the_models(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_database_of_a_newer_release_is_refused(database):
    migrate(database)
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer Cladewright"):
        migrate(database)


@pytest.mark.parametrize("url", ["nonsense", "mysql://host/name", "sqlite://", "postgresql://host:port/name"])
def test_a_url_of_no_supported_database_is_refused(url):
    with pytest.raises(InputError, match="CLADEWRIGHT_DATABASE_URL"):
        Database(url)


def test_equal_uploads_share_their_chunks_but_not_their_owner(database, owner, monkeypatch):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 100)
    content = np.random.default_rng(1).bytes(1050)
    with database.write() as session:
        other = people.add_user(session, "other")
    mine = datasets.add(database, owner, Source("a", content), {"taxa": ["\0", "ü"]})
    theirs = datasets.add(database, other, Source("b", content), {})
    with database.read() as session:
        assert session.scalar(select(func.count()).select_from(UploadChunk)) == 11
        assert datasets.source_of(session, mine) == Source("a", content)
        assert datasets.get(session, owner, mine.id).description == {"taxa": ["\0", "ü"]}
        with pytest.raises(NotFound):
            datasets.get(session, owner, theirs.id)


@given(st.binary(max_size=50), st.integers(1, 20))
def test_chunks_add_up_to_their_file(content, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "CHUNK_BYTES", size)
        chunks = packing.split(content)
    assert packing.expand(chunk.content for chunk in chunks) == content
    assert sum(chunk.size for chunk in chunks) == len(content)


def test_a_job_is_its_owners_alone(database, owner):
    job = add_job(database, owner, name="nul \0 and half a pair \ud800")
    with database.write() as session:
        other = people.add_user(session, "other")
        assert jobs.newest(session, other, 10) == []
    for change in (jobs.pause, jobs.cancel, jobs.resume):
        with pytest.raises(NotFound):
            change(database, other, job.id)
    assert reread(database, owner, job).name == "nul \ufffd and half a pair \ufffd"


def test_tokens_are_stored_hashed_and_lapse(database):
    with database.write() as session:
        first = people.admit_admin(session, "from the environment")
        admin = people.user_with(session, "from the environment", [Purpose.ENVIRONMENT])
        cookie = people.issue_token(session, admin, Purpose.SESSION, seconds=LONG)
        expired = people.issue_token(session, admin, Purpose.SESSION, seconds=-1)
        assert not people.user_with(session, expired, list(Purpose))
        assert not people.user_with(session, cookie, [Purpose.START])
        stored = str(session.execute(select(Token.__table__)).all())
        assert not any(secret in stored for secret in (first, cookie, "from the environment"))

    def still_good(*secrets):
        return [bool(people.user_with(session, secret, list(Purpose))) for secret in secrets]

    with database.write() as session:
        second = people.admit_admin(session, "from the environment")
        assert still_good(first, second, cookie, "from the environment") == [False, True, True, True]
        people.admit_admin(session, "another")
        assert still_good(cookie, "from the environment", "another") == [False, False, True]


def test_racing_workers_get_each_unit_once_and_one_plan_follows(database, owner):
    planned_job(database, owner, 40)

    def drain(_):
        claimed = []
        while lease := leases.claim(database, LONG):
            claimed.append(lease.unit.key or lease.role)
            if lease.role == Role.ADVANCE:
                work.record_step(database, lease, step(1))
        return claimed

    with ThreadPoolExecutor(4) as pool:
        claimed = [key for share in pool.map(drain, range(4)) for key in share]
    assert sorted(claimed) == sorted(["plan", *(f"u{i}" for i in range(40))])


def test_an_expired_lease_is_fenced_out(database, owner, monkeypatch):
    monkeypatch.setattr(leases, "BACK_OFF_SECONDS", 0)
    job = planned_job(database, owner, 2)
    stale, renewed = leases.claim(database, -1), leases.claim(database, -1)
    assert leases.claim(database, LONG) is None
    assert leases.renew(database, renewed, LONG)
    assert leases.reclaim_expired(database) == 1
    fresh = leases.claim(database, LONG)
    assert fresh.unit == stale.unit
    with pytest.raises(leases.LeaseLost):
        work.record_step(database, stale, step(99))
    work.record_step(database, fresh, step(1, 2))
    with pytest.raises(leases.LeaseLost):
        work.record_step(database, fresh, step(1, 2))
    assert StoredWork(database.snapshot, job.id).samples(fresh.unit.key)["generation"].tolist() == [1, 2]


def test_a_failed_task_waits_before_it_is_tried_again(database, owner, monkeypatch):
    monkeypatch.setattr(leases, "BACK_OFF_SECONDS", LONG)
    add_job(database, owner)
    leases.give_up(database, leases.claim(database, LONG), "It broke.", retry=True)
    assert not leases.has_work(database)


def test_jobs_take_turns_and_a_new_one_goes_first(database, owner):
    first, second = planned_job(database, owner, 9), planned_job(database, owner, 9)

    def next_job():
        time.sleep(0.003)  # SQLite's clock counts milliseconds.
        return leases.claim(database, LONG).job.id

    served = [next_job() for _ in range(4)]
    assert {*served[:2]} == {*served[2:]} == {first.id, second.id}
    assert add_job(database, owner).id == next_job()


def test_stored_work_equals_the_local_runners_through_slices_and_thinning(database, owner):
    rng, job, local, known = np.random.default_rng(5), add_job(database, owner), LocalWork(), {}
    reached = {"a": 0, "b": 0}
    for number, interval in enumerate([1, 1, 2, 2, 8, 8]):
        planned = Round([Unit(key, {"n": number}, interval) for key in reached], {"round": number})
        stored = StoredWork(database.snapshot, job.id, known)
        work.begin_round(database, leases.claim(database, LONG), planned, stored.thinned_for(planned))
        local.begin(planned)
        while local.pending():
            lease = leases.claim(database, LONG)
            key, start = lease.unit.key, reached[lease.unit.key]
            reached[key] += int(rng.integers(6))
            made = step(*range(start, reached[key]), fraction=rng.choice([0.5, 1.0]))
            work.record_step(database, lease, made)
            local.record(lease.unit, made)
            for reader in (StoredWork(database.snapshot, job.id, known), StoredWork(database.snapshot, job.id)):
                assert reader.memo == local.memo
                assert reader.samples(key)["generation"].tolist() == local.samples(key)["generation"].tolist()
                assert reader.checkpoint(key)["last"].tolist() == local.checkpoint(key)["last"].tolist()


def test_a_snapshot_does_not_see_later_commits(database, owner):
    job = planned_job(database, owner, 1)
    with database.snapshot() as session:
        before = jobs.get(session, owner, job.id).revision
        work.record_step(database, leases.claim(database, LONG), step(1))
        session.expire_all()
        assert jobs.get(session, owner, job.id).revision == before == reread(database, owner, job).revision - 1


def test_pause_and_cancel_wait_for_the_slices_in_hand(database, owner):
    job = planned_job(database, owner, 2)
    lease = leases.claim(database, LONG)
    assert jobs.pause(database, owner, job.id).state == State.RUNNING
    assert leases.claim(database, LONG) is None
    assert not leases.renew(database, lease, LONG)
    work.record_step(database, lease, step(1, fraction=0.5))
    assert (reread(database, owner, job).state, reread(database, owner, job).progress) == (State.PAUSED, 0.25)
    jobs.cancel(database, owner, job.id)
    with pytest.raises(Conflict, match="being cancelled"):
        jobs.resume(database, owner, job.id)
    last = leases.claim(database, LONG)
    assert (last.role, last.job.ending) == (Role.FINISH, "interrupted")
    results.conclude(database, last, {"result.json": packing.split(b'{"a": 1}')})
    assert results.read_result(database, reread(database, owner, job)) == {"a": 1}


def test_a_job_that_never_began_is_cancelled_at_once(database, owner):
    job = add_job(database, owner)
    planning = leases.claim(database, LONG)
    assert jobs.cancel(database, owner, job.id).state == State.CANCELLED
    with pytest.raises(leases.LeaseLost):
        work.begin_round(database, planning, Round(), {})
    assert not leases.has_work(database)
    jobs.resume(database, owner, job.id)
    assert leases.claim(database, LONG).role == Role.PLAN


def test_views_are_made_only_when_asked_for_and_no_more_often_than_allowed(database, owner):
    job = planned_job(database, owner, 1)
    slice_ = leases.claim(database, LONG)
    assert not leases.has_work(database)
    assert results.ask_for_view(database, reread(database, owner, job))
    results.record_view(database, leases.claim(database, LONG), b'{"so": "far"}', rest_seconds=LONG)
    assert not results.ask_for_view(database, reread(database, owner, job))
    work.record_step(database, slice_, step(1, fraction=0.5))
    assert results.ask_for_view(database, reread(database, owner, job))
    assert leases.claim(database, LONG).role == Role.ADVANCE
    assert leases.claim(database, LONG) is None
    with database.read() as session:
        assert results.read_view(session, job) == {"so": "far"}
