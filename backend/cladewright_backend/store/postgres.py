"""Connections to Postgres that behave alike whatever its defaults are, and behind a pooler such as PgBouncer."""

import logging
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError, ProgrammingError

from cladewright.errors import InputError
from cladewright_backend.store.room import NoRoom

IDLE_TRANSACTION_SECONDS = 30.0
"""After this long Postgres ends the transaction of a process that has frozen, and frees its locks. SQLite cannot."""
_OPTIONS = {
    "client_encoding": "utf8",
    "connect_timeout": 10,
    # A host that vanishes without closing its connections is noticed within a minute.
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_TIME_LIMITS = ("idle_in_transaction_session_timeout", "lock_timeout", "statement_timeout")
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")
"""The second keeps the bytes of our UTF-8 as they come."""
_DISK_FULL, _READ_ONLY, _UNTRANSLATABLE = "53100", "25006", "22P05"

log = logging.getLogger(__name__)


def engine_for_transactions(address: URL) -> Engine:
    """Our locks assume READ COMMITTED: whoever has waited for one must then see what its holder wrote."""
    engine = _engine(address, isolation_level="READ COMMITTED", pool_pre_ping=True)
    idle_limit = f"idle_in_transaction_session_timeout = {round(1000 * IDLE_TRANSACTION_SECONDS)}"

    @event.listens_for(engine, "connect")
    def limit_session(connection: Any, record: Any) -> None:
        if not record.info["pooled"]:
            connection.execute(f"SET {idle_limit}")
            connection.commit()

    @event.listens_for(engine, "begin")
    def limit_transaction(connection: Connection) -> None:
        if connection.info["pooled"]:
            connection.exec_driver_sql(f"SET LOCAL {idle_limit}")

    return engine


def engine_for_lookups(address: URL, connections: int) -> Engine:
    return _engine(address, isolation_level="AUTOCOMMIT", pool_size=connections)


def lift_time_limits(connection: Connection) -> None:
    """Let this transaction take as long as it must, as a backup or a migration may."""
    connection.exec_driver_sql("; ".join(f"SET LOCAL {name} = 0" for name in _TIME_LIMITS))


def check_encoding(connection: Connection, *, in_use: bool) -> None:
    """Refuse to begin in a database that cannot hold every name. One that is in use already only gets a warning."""
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding in _WHOLE_ENCODINGS:
        return
    if not in_use:
        raise InputError(
            f"The database {connection.engine.url} has the encoding {encoding}, which cannot hold every name.",
            remedy="Make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0.",
        )
    log.warning(
        "The database's encoding cannot hold every name. Back it up, and restore it into one in UTF8.",
        extra={"encoding": encoding},
    )


def is_read_only(connection: Connection) -> bool:
    return connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on"


def lacks_room(engine: Engine) -> bool:
    """Postgres does not tell its free space, so write about a megabyte that is neither logged nor kept."""
    try:
        with engine.connect() as connection:
            connection.exec_driver_sql("CREATE TEMPORARY TABLE probe AS SELECT generate_series(1, 30000)")
    except (NoRoom, ProgrammingError) as error:
        # The second means that we have no right to make such a table, and so cannot know.
        return isinstance(error, NoRoom)
    return False


def _engine(address: URL, **options: Any) -> Engine:
    engine = create_engine(address, hide_parameters=True, connect_args=_OPTIONS, **options)
    event.listen(engine, "connect", _notice_pooler, insert=True)
    event.listen(engine, "handle_error", _translate)
    return engine


def _notice_pooler(connection: Any, record: Any) -> None:
    """A pooler greets us with a process id of its own making. Behind it, nothing may outlast a transaction."""
    record.info["pooled"] = connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid
    connection.rollback()
    if record.info["pooled"]:
        connection.prepare_threshold = None


def _translate(context: ExceptionContext) -> Exception | None:
    """Make every outage an `OperationalError`. The driver has other names for an ended session and for a standby."""
    error = context.original_exception
    state = getattr(error, "sqlstate", None)
    if state == _UNTRANSLATABLE:
        problem = "The encoding of the server's database cannot hold a character of this text."
        return InputError(problem, remedy="Leave it out, or ask your administrator to move the database to UTF8.")
    if state == _DISK_FULL:
        return NoRoom(context.statement, None, error)
    if state == _READ_ONLY:
        # After a failover, only a new connection can reach the new primary.
        context.is_disconnect = True
    if context.is_disconnect and context.sqlalchemy_exception and not context.is_pre_ping:
        return OperationalError(context.statement, None, error, connection_invalidated=True)
    return None
