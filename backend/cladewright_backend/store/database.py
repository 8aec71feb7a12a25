"""Connections and transactions that mean the same on SQLite and on Postgres."""

import hashlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, Executable, create_engine, event, make_url, select, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.functions import FunctionElement

from cladewright.errors import InputError
from cladewright_backend.store import postgres
from cladewright_backend.store.room import NoRoom, Reserve

LOOKUP_CONNECTIONS = 4
_SQLITE_REFUSALS = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
"""A quota or a limit on the size of files gives the second."""


class Now(FunctionElement[float]):
    """The database's time in seconds since 1970. Hosts' clocks may differ, so no other is used."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_arguments: Any, **_options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgres(*_arguments: Any, **_options: Any) -> str:
    return "extract(epoch FROM clock_timestamp())::float8"


_CLOCK = select(Now())


def sqlite_url(path: Path) -> str:
    return URL.create("sqlite", database=str(path)).render_as_string()


class Database:
    def __init__(self, url: str, *, flush: bool = True, journal: bool = True) -> None:
        """Without `flush`, a power cut may undo SQLite's last commits. That suits workers, who would do them again.

        Without `journal`, SQLite cannot roll back: a transaction that fails spoils the file.
        """
        self.url = url
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.file = Path(str(address.database)) if self.is_sqlite else None
        self.reserve = Reserve(self.file) if self.file and "uri" not in address.query else None
        if self.is_sqlite:
            self.engine = self._lookups = _sqlite_engine(address, flush, journal, self.reserve)
        else:
            self.engine = postgres.engine_for_transactions(address)
            self._lookups = postgres.engine_for_lookups(address, LOOKUP_CONNECTIONS)
        self._writer = self.engine.execution_options(writes=True)

    def close(self) -> None:
        self._lookups.dispose()
        self.engine.dispose()

    def read(self) -> Session:
        """Return a session for a few quick queries. What it loads can still be read after it is closed."""
        return Session(self.engine)

    def look_up(self, query: Executable, values: Mapping[str, Any]) -> Any:
        """Return the first row or None, in one exchange with Postgres: no ping, no BEGIN and no ROLLBACK."""
        try:
            with Session(self._lookups) as session:
                return session.execute(query, values).first()
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
        with self.read() as session:
            return session.execute(query, values).first()

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit all or nothing. SQLite admits one writer at a time; on Postgres, lock the rows that you change."""
        with (
            self.making_room(),
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
            self.reserve.guarding(session) if self.reserve else nullcontext(),
        ):
            yield session

    def making_room(self) -> AbstractContextManager[None]:
        """Let SQLite write a little meanwhile, even if its disk is full."""
        return self.reserve.lending() if self.reserve else nullcontext()

    def lacks_room(self) -> bool:
        """Return whether SQLite's disk is full. That of Postgres cannot be seen from here."""
        return self.reserve is not None and self.reserve.is_full()

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Read the database as it stood at one moment, for as long as it takes, and hold up no writer."""
        with self.read() as session:
            if not self.is_sqlite:
                postgres.lift_time_limits(session.connection(execution_options={"isolation_level": "REPEATABLE READ"}))
            yield session


def clock(session: Session) -> float:
    return float(session.execute(_CLOCK).scalar_one())


def lock_name(session: Session | Connection, name: str) -> None:
    """Keep other writers who ask for this name waiting until the transaction ends, as SQLite keeps all."""
    if (session.get_bind() if isinstance(session, Session) else session).dialect.name == "postgresql":
        number = int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest()[:8], signed=True)
        session.execute(text("SELECT pg_advisory_xact_lock(:number)"), {"number": number})


def reason_of(error: DBAPIError) -> str:
    """The driver's first line, without the statement and its values."""
    return str(error.orig).partition("\n")[0]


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


def _sqlite_engine(address: URL, flush: bool, journal: bool, reserve: Reserve | None) -> Engine:
    options = {"timeout": 60, "isolation_level": None}
    engine = create_engine(address, max_overflow=-1, hide_parameters=True, connect_args=options)
    pragmas = [
        f"journal_mode = {'WAL' if journal else 'OFF'}",
        f"synchronous = {'FULL' if flush else 'NORMAL'}",
        "foreign_keys = ON",
        "journal_size_limit = 67108864",
        # Some builds overwrite all that is deleted, which takes as much room in the log as the deletion is to free.
        "secure_delete = FAST",
        # A full temporary folder is then no concern of the database.
        "temp_store = MEMORY",
    ]

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        if address.query.get("mode") == "ro":
            return
        # Only a new file can be told to give back the room of what is deleted.
        if connection.execute("PRAGMA page_count").fetchone() == (0,):
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        for pragma in pragmas:
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer that began as a reader would fail, not wait, if another wrote in between.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    @event.listens_for(engine, "handle_error")
    def translate(context: ExceptionContext) -> NoRoom | None:
        if getattr(context.original_exception, "sqlite_errorcode", None) not in _SQLITE_REFUSALS:
            return None
        if reserve:
            reserve.note_refusal()
        return NoRoom(context.statement, None, context.original_exception)

    return engine
