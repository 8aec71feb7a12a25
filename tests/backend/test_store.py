"""The store's promises, on SQLite and on Postgres."""

import io
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import Column, Text, select, text, update
from sqlalchemy.exc import DBAPIError

from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Round, Unit
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright_backend.api import shapes
from cladewright_backend.store import (
    datasets,
    housekeeping,
    jobs,
    leases,
    packing,
    people,
    projects,
    results,
    schedule,
    tokens,
    work,
)
from cladewright_backend.store.database import Database, sqlite_url
from cladewright_backend.store.migrate import changing_schema, migrate
from cladewright_backend.store.models import (
    Base,
    Dataset,
    Intake,
    Job,
    Lab,
    Purpose,
    Role,
    State,
    Task,
    Token,
    UploadChunk,
)
from cladewright_backend.store.refusals import Conflict, NotFound
from cladewright_backend.store.work import StoredWork
from tests.backend.harness import environment, wait_for
from tests.backend.stored import LONG, add_job, claim_any, count, planned_job, reread, step
from tests.support import COMMAND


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


def test_equal_uploads_share_their_chunks_until_the_last_is_deleted(database, owner, monkeypatch):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 100)
    content = np.random.default_rng(1).bytes(1050)
    with database.write() as session:
        other = people.add_user(session, "other")
    mine, theirs = (datasets.receive(database, user, "a", io.BytesIO(content)) for user in (owner, other))
    datasets.accept(database, mine.id, {"taxa": ["\0", "ü"]}, "")
    with database.read() as session:
        assert datasets.get(session, owner, mine.id).description == {"taxa": ["\0", "ü"]}
        with pytest.raises(NotFound):
            datasets.get(session, owner, theirs.id)
    assert count(database, UploadChunk) == 11
    datasets.remove(database, mine.id)
    assert datasets.source_of(database, datasets.content_of(theirs)) == Source("a", content)
    datasets.refuse(database, theirs.id, "It is noise.")
    assert count(database, UploadChunk) == 0


def test_an_upload_survives_the_deletion_of_its_twin_at_the_same_time(database, owner):
    with database.write() as session:
        other = people.add_user(session, "other")

    def come_and_go(user):
        for _ in range(25):
            dataset = datasets.receive(database, user, "a", io.BytesIO(b"the same"))
            assert datasets.source_of(database, datasets.content_of(dataset)).content == b"the same"
            datasets.remove(database, dataset.id)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(come_and_go, [owner, other]))
    assert count(database, UploadChunk) == 0


@given(st.binary(max_size=50), st.integers(1, 20))
def test_chunks_add_up_to_their_file(content, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "CHUNK_BYTES", size)
        chunks = packing.split(content)
    assert packing.expand(chunk.content for chunk in chunks) == content
    assert sum(chunk.size for chunk in chunks) == len(content)


def test_any_text_can_be_stored(database, owner):
    job = add_job(database, owner, name="nul \0 and half a pair \ud800")
    assert reread(database, owner, job).name == "nul \ufffd and half a pair \ufffd"


def test_tokens_are_stored_hashed_and_lapse(database):
    def still_good(*secrets):
        return [bool(tokens.find(session, secret, list(Purpose))) for secret in secrets]

    with database.write() as session:
        first = people.admit_admin(session, "from the environment")
        _, admin = tokens.find(session, "from the environment", [Purpose.ENVIRONMENT])
        cookie = tokens.issue(session, admin, Purpose.SESSION, days=1).secret
        assert still_good(tokens.issue(session, admin, Purpose.SESSION, days=-1).secret) == [False]
        assert not tokens.find(session, cookie, [Purpose.START])
        stored = str(session.execute(select(Token.__table__)).all())
        assert not any(secret in stored for secret in (first, cookie, "from the environment"))
        second = people.admit_admin(session, "from the environment")
        assert still_good(first, second, cookie, "from the environment") == [False, True, True, True]
        third = people.admit_admin(session, "another")
        assert still_good(cookie, "from the environment", "another") == [False, False, True]
        people.set_password(session, admin, "a hash")
        assert (still_good(third), people.admit_admin(session, None)) == ([False], None)


def test_servers_that_start_at_once_migrate_once(new_database_url):
    url = new_database_url()
    command = [COMMAND, "migrate"]
    started = [subprocess.Popen(command, env=environment(database_url=url)) for _ in range(2)]
    assert [process.wait() for process in started] == [0, 0]
    with closing(Database(url)) as database:
        assert count(database, Lab) == 1


def test_a_migration_that_rebuilds_a_table_keeps_the_rows_that_refer_to_it(database, owner):
    planned_job(database, owner, 2)
    with changing_schema(database) as connection:
        rebuild = "always" if database.is_sqlite else "auto"
        with Operations(MigrationContext.configure(connection)).batch_alter_table("jobs", recreate=rebuild) as table:
            table.add_column(Column("later", Text))
    assert count(database, Task) == 5


def test_what_is_abandoned_is_cleared_away_and_nothing_else(database, owner):
    kept, fresh, refused, _unlisted = (
        datasets.receive(database, owner, "a", io.BytesIO(bytes([n])), listed=n < 3) for n in range(4)
    )
    datasets.refuse(database, refused.id, "It is noise.")
    with database.write() as session:
        session.execute(update(Dataset).where(Dataset.id != fresh.id).values(created_at=0))
        session.execute(update(Dataset).where(Dataset.id == fresh.id).values(state=Intake.RECEIVING))
        for days in (-1, 1, None):
            tokens.issue(session, owner, Purpose.API, days=days)
    housekeeping.tidy(database)
    with database.read() as session:
        assert set(session.scalars(select(Dataset.id))) == {kept.id, fresh.id}
    assert (count(database, UploadChunk), count(database, Token)) == (2, 2)


def test_sqlite_gives_back_the_room_of_what_is_deleted(tmp_path):
    with closing(Database(sqlite_url(tmp_path / "data"))) as database:
        migrate(database)
        with database.write() as session:
            owner = people.add_user(session, "owner")
        dataset = datasets.receive(database, owner, "a", io.BytesIO(np.random.default_rng(1).bytes(12_000_000)))
        datasets.remove(database, dataset.id)
        housekeeping.tidy(database)
    assert (tmp_path / "data").stat().st_size < 1_000_000


def test_racing_workers_get_each_unit_once_and_one_plan_follows(database, owner):
    planned_job(database, owner, 40)

    def drain(_):
        claimed = []
        while lease := claim_any(database):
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
    stale, renewed = claim_any(database, -1), claim_any(database, -1)
    assert claim_any(database) is None
    assert leases.renew(database, renewed, LONG)
    assert leases.reclaim_expired(database) == 1
    fresh = claim_any(database)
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
    leases.give_up(database, claim_any(database), "It broke.", retry=True)
    assert not leases.has_work(database)


def test_stored_work_equals_the_local_runners_through_slices_and_thinning(database, owner):
    rng, job, local, known = np.random.default_rng(5), add_job(database, owner), LocalWork(), {}
    reached = {"a": 0, "b": 0}
    for number, interval in enumerate([1, 1, 2, 2, 8, 8]):
        planned = Round([Unit(key, {"n": number}, interval) for key in reached], {"round": number})
        stored = StoredWork(database.snapshot, job.id, known)
        work.begin_round(database, claim_any(database), planned, stored.thinned_for(planned))
        local.begin(planned)
        while local.pending():
            lease = claim_any(database)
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
        work.record_step(database, claim_any(database), step(1))
        session.expire_all()
        assert jobs.get(session, owner, job.id).revision == before == reread(database, owner, job).revision - 1


def test_pause_and_cancel_wait_for_the_slices_in_hand(database, owner):
    job = planned_job(database, owner, 2)
    lease = claim_any(database)
    jobs.pause(database, job.id)
    assert reread(database, owner, job).state == State.RUNNING
    assert claim_any(database) is None
    assert not leases.renew(database, lease, LONG)
    work.record_step(database, lease, step(1, fraction=0.5))
    assert (reread(database, owner, job).state, reread(database, owner, job).progress) == (State.PAUSED, 0.25)
    jobs.cancel(database, job.id)
    with pytest.raises(Conflict, match="being cancelled"):
        jobs.resume(database, owner, job.id)
    last = claim_any(database)
    assert (last.role, last.job.ending) == (Role.FINISH, "interrupted")
    results.conclude(database, last, {"result.json": packing.split(b'{"a": 1}')})
    assert results.read_result(database, reread(database, owner, job)) == {"a": 1}


@pytest.mark.parametrize(("fraction", "progress", "seconds_left"), [(0.01, 0.25, 6000), (0.5, 0.5, 2000)])
def test_progress_goes_by_the_work_or_the_time_limit(database, owner, fraction, progress, seconds_left):
    job = planned_job(database, owner, 1)
    with database.write() as session:
        session.execute(update(Job).values(time_limit=8000, seconds=2000))
    work.record_step(database, claim_any(database), step(1, fraction=fraction))
    shown = shapes.Job.of(reread(database, owner, job))
    assert (shown.progress, shown.seconds_left) == pytest.approx((progress, seconds_left), rel=0.01)


def test_a_failed_job_still_gives_what_it_had_sampled(database, owner):
    job = planned_job(database, owner, 1)
    work.record_step(database, claim_any(database), step(1, fraction=0.5))
    leases.give_up(database, claim_any(database), "It broke.", retry=False)
    assert reread(database, owner, job).state == State.FAILED
    jobs.cancel(database, job.id)
    results.conclude(database, claim_any(database), {"result.json": packing.split(b"{}")})
    assert (reread(database, owner, job).state, reread(database, owner, job).error) == (State.CANCELLED, None)


def test_a_job_that_never_began_is_cancelled_at_once(database, owner):
    job = add_job(database, owner)
    planning = claim_any(database)
    jobs.cancel(database, job.id)
    assert reread(database, owner, job).state == State.CANCELLED
    with pytest.raises(leases.LeaseLost):
        work.begin_round(database, planning, Round(), {})
    assert not leases.has_work(database)
    jobs.resume(database, owner, job.id)
    assert claim_any(database).role == Role.PLAN


def test_views_are_made_only_when_asked_for_and_no_more_often_than_allowed(database, owner):
    job = planned_job(database, owner, 1)
    slice_ = claim_any(database)
    assert not leases.has_work(database)
    assert results.ask_for_view(database, reread(database, owner, job))
    results.record_view(database, claim_any(database), b'{"so": "far"}', rest_seconds=LONG)
    assert not results.ask_for_view(database, reread(database, owner, job))
    work.record_step(database, slice_, step(1, fraction=0.5))
    assert results.ask_for_view(database, reread(database, owner, job))
    assert claim_any(database).role == Role.ADVANCE
    assert claim_any(database) is None
    with database.read() as session:
        assert results.read_view(session, job) == {"so": "far"}


def test_a_project_can_be_deleted_while_one_of_its_jobs_is_being_changed(postgres):
    def delete_project():
        with database.write() as session:
            projects.remove(session, projects.get(session, owner, project.id))

    with closing(Database(postgres())) as database, ThreadPoolExecutor(1) as pool:
        migrate(database)
        with database.write() as session:
            owner = people.add_user(session, "owner")
            project = projects.add(session, owner, "A project", "")
            job = jobs.add(session, owner, jobs.Plan("walk", {}, None, 0), [], {"project_id": project.id})
        with database.write() as session:
            locked = schedule.lock(session, job.id)
            deleting = pool.submit(delete_project)
            wait_for(lambda: session.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted")))
            # At a row's second change in one transaction, Postgres checks its foreign keys again.
            for locked.message in ("one", "two"):
                session.flush()
        deleting.result()
        assert (reread(database, owner, job).project_id, reread(database, owner, job).message) == (None, "two")


def test_postgres_takes_a_job_from_a_worker_that_froze_inside_a_transaction(postgres, monkeypatch):
    def freeze_in_mid_commit():
        with leases.completing(frozen, stale) as held:
            held.task.fraction = 1.0
            held.session.flush()
            reclaimed.append(leases.reclaim_expired(database))

    monkeypatch.setattr(leases, "BACK_OFF_SECONDS", 0)
    url, reclaimed = postgres(), []
    with closing(Database(url)) as database, closing(Database(url)) as frozen:
        migrate(database)
        with database.write() as session:
            owner = people.add_user(session, "owner")
        planned_job(database, owner, 1)
        stale = claim_any(database, -1)
        with monkeypatch.context() as patch:
            patch.setattr("cladewright_backend.store.postgres.IDLE_TRANSACTION_SECONDS", 1)
            frozen.engine.connect().close()
        with pytest.raises(DBAPIError):
            freeze_in_mid_commit()
        assert reclaimed == [1]
        with pytest.raises(leases.LeaseLost):
            work.record_step(frozen, stale, step(1))
        assert claim_any(frozen).unit == stale.unit
