"""Connections and transactions that mean the same on SQLite and on Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session

from cladewright.errors import InputError

_CLOCKS = {
    "sqlite": text("SELECT (julianday('now') - 2440587.5) * 86400.0"),
    "postgresql": text("SELECT extract(epoch FROM clock_timestamp())::float8"),
}


def sqlite_url(path: Path) -> str:
    return URL.create("sqlite", database=str(path)).render_as_string()


class Database:
    def __init__(self, url: str) -> None:
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(address) if self.is_sqlite else _postgres_engine(address)
        self._writer = self.engine.execution_options(writes=True)

    def read(self) -> Session:
        """Return a session for a few quick queries. What it loads can still be read after it is closed."""
        return Session(self.engine)

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit all or nothing. SQLite admits one writer at a time; on Postgres, lock the rows that you change."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Read the database as it stood at one moment, for as long as it takes, and hold up no writer."""
        with self.read() as session:
            if not self.is_sqlite:
                session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
                session.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
            yield session


def clock(session: Session) -> float:
    """Return the database's time in seconds since 1970. Hosts' clocks may differ, so no other is used."""
    return float(session.execute(_CLOCKS[session.get_bind().dialect.name]).scalar_one())


def _parse(url: str) -> URL:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = URL.create("unknown")
    if address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:"):
        return address
    raise InputError(
        "CLADEWRIGHT_DATABASE_URL is not the address of a Postgres or SQLite database.",
        remedy="Write it as postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH.",
    )


def _sqlite_engine(address: URL) -> Engine:
    engine = create_engine(address, max_overflow=-1, connect_args={"timeout": 60, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer that began as a reader would fail, not wait, if another wrote in between.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


def _postgres_engine(address: URL) -> Engine:
    engine = create_engine(address, pool_pre_ping=True, connect_args={"connect_timeout": 10})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        # A process that freezes while it holds a job's lock must not hold it for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        connection.commit()

    return engine
