"""Postgres as others have set it up: in another encoding, with other defaults, behind a pooler, or failing over."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import make_url, select, text
from sqlalchemy.exc import OperationalError

from cladewright.errors import InputError
from cladewright_backend.app import create_app
from cladewright_backend.broker import Broker
from cladewright_backend.services import Services
from cladewright_backend.settings import Settings
from cladewright_backend.store import backup, people, tokens, turns
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.migrate import changing_schema, migrate, upgrade
from cladewright_backend.store.models import Purpose, User
from tests.backend import harness
from tests.backend.harness import wait_for

NAME = "Ωμέγα 系統樹 🌳"
IDLE_LIMIT = text("SHOW idle_in_transaction_session_timeout")


def encoded(postgres, encoding):
    return postgres(f"ENCODING '{encoding}' TEMPLATE template0")


@contextmanager
def served(database, broker_url):
    """Yield the client of a new user."""
    with database.write() as session:
        token = tokens.issue(session, people.add_user(session, "Zoë"), Purpose.API).secret
    with harness.in_process(create_app(Services(database, Broker(broker_url), Settings(), None)), token) as client:
        yield client


def at_once(*actions):
    ready = threading.Barrier(len(actions))
    with ThreadPoolExecutor(len(actions)) as threads:
        return list(threads.map(lambda action: (ready.wait(), action())[1], actions))


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "UTF8"])
def test_any_name_is_kept_whatever_encoding_the_client_is_told(postgres, broker_url, monkeypatch, encoding):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1" if encoding == "UTF8" else encoding)
    with closing(Database(encoded(postgres, encoding))) as database:
        migrate(database)
        with served(database, broker_url) as client:
            assert client.post("/api/v1/projects", json={"name": NAME}).status_code == 201
            assert [project["name"] for project in client.get("/api/v1/projects").json()] == [NAME]


def test_no_installation_is_begun_in_an_encoding_that_cannot_hold_every_name(postgres):
    with closing(Database(encoded(postgres, "LATIN1"))) as database, pytest.raises(InputError, match=r"LATIN1.*UTF8"):
        migrate(database)


def test_one_that_was_begun_there_goes_on_and_can_move(postgres, broker_url, tmp_path, caplog):
    with closing(Database(encoded(postgres, "LATIN1"))) as database, closing(Database(postgres())) as better:
        with changing_schema(database) as connection:
            upgrade(connection, "0001")
        migrate(database)
        assert "encoding" in caplog.text
        with served(database, broker_url) as client:
            refused = client.post("/api/v1/projects", json={"name": NAME})
        assert (refused.status_code, "encoding" in refused.json()["detail"]) == (422, True)
        backup.back_up(database, tmp_path / "file")
        with closing(Database(encoded(postgres, "WIN1252"))) as no_better, pytest.raises(InputError, match="WIN1252"):
            backup.restore(tmp_path / "file", no_better)
        backup.restore(tmp_path / "file", better)
        with better.read() as session:
            assert session.scalars(select(User.name)).all() == ["Zoë"]


@pytest.mark.parametrize(
    "defaults",
    [
        {"default_transaction_isolation": "repeatable read"},
        {"default_transaction_isolation": "serializable"},
        {"lock_timeout": "1ms"},
    ],
    ids=str,
)
def test_processes_that_start_at_once_migrate_once_whatever_the_defaults(postgres, defaults):
    with closing(Database(postgres(**defaults))) as database:
        assert len(set(at_once(*[lambda: migrate(database)] * 3))) == 1
        for transaction in (database.snapshot, database.write):
            with transaction() as session:
                level = session.scalar(text("SHOW transaction_isolation"))
        assert level == "read committed"


def test_behind_a_pooler_nothing_is_left_in_a_session_or_expected_of_one(postgres):
    with harness.pgbouncer(postgres, postgres()) as url, closing(Database(url)) as one, closing(Database(url)) as other:
        migrate(one)
        for database in (one, other) * 12:
            assert database.look_up(select(User.id), {}) is None
            with database.write() as session, one.read() as beside:
                assert clock(session) <= clock(beside)
                assert session.scalar(IDLE_LIMIT) == beside.scalar(IDLE_LIMIT) == "30s"
        assert one.look_up(IDLE_LIMIT, {}) == ("0",)


def test_a_transaction_that_postgres_ends_for_idling_is_an_outage_like_any_other(postgres):
    def idle():
        with database.write() as session:
            session.execute(text("SET LOCAL idle_in_transaction_session_timeout = 20"))
            alive = text("SELECT 1 FROM pg_stat_activity WHERE pid = :pid")
            own = {"pid": session.scalar(text("SELECT pg_backend_pid()"))}
            wait_for(lambda: not database.look_up(alive, own))
            clock(session)

    with closing(Database(postgres())) as database, pytest.raises(OperationalError):
        idle()


def test_a_database_that_has_turned_read_only_is_an_outage_and_is_left_for_a_new_connection(postgres, broker_url):
    def set_read_only(value):
        with postgres.connect() as connection:
            connection.execute(f"ALTER DATABASE {make_url(url).database} SET default_transaction_read_only = {value}")

    with closing(Database(url := postgres())) as database:
        migrate(database)
        with served(database, broker_url) as client:
            set_read_only("on")
            database.close()
            assert client.post("/api/v1/projects", json={"name": "one"}).status_code == 503
            health = client.get("/api/v1/health")
            assert (health.status_code, "read-only" in health.json()["detail"]) == (503, True)
            set_read_only("off")
            assert client.get("/api/v1/health").status_code == 200
            assert client.post("/api/v1/projects", json={"name": "one"}).status_code == 201


def test_a_first_heartbeat_and_a_first_turn_may_come_at_once(database):
    for number in range(25):
        process = turns.Process(str(number), "worker", "host", "1", 100)
        at_once(*[lambda process=process: turns.report(database, process, 600)] * 2)
    with database.read() as session:
        assert len(turns.alive(session)) == 25
