"""Brings a database to this release's schema."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError

from cladewright.errors import InputError
from cladewright_backend.store import postgres
from cladewright_backend.store.database import Database, lock_name, reason_of
from cladewright_backend.store.room import NoRoom


def alembic_config() -> Config:
    environment = find_spec("cladewright_backend.migrations.env")
    assert environment is not None
    config = Config()
    config.set_main_option("script_location", str(Path(str(environment.origin)).parent).replace("%", "%%"))
    return config


def migrate(database: Database) -> str:
    """Upgrade, and return the revision that the database then has."""
    with changing_schema(database) as connection:
        revision = revision_of(connection)
        if not database.is_sqlite:
            postgres.check_encoding(connection, in_use=revision is not None)
        upgrade(connection)
        return str(revision_of(connection))


def revision_of(connection: Connection, what: str = "database") -> str | None:
    """Return None if there is no schema yet, and refuse one that this release does not know."""
    revision = MigrationContext.configure(connection).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()}
    if revision and revision not in known:
        raise InputError(f"The {what} was written by a newer Cladewright.", remedy="Upgrade to open it.")
    return revision


def upgrade(connection: Connection, revision: str = "head") -> None:
    config = alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


@contextmanager
def changing_schema(database: Database) -> Iterator[Connection]:
    """One transaction under a lock, since several processes may start at once."""
    with (
        opening(database),
        database.making_room(),
        database.engine.connect().execution_options(writes=True) as connection,
    ):
        try:
            if database.is_sqlite:
                # SQLite alters a table by dropping it, which would otherwise delete every row that refers to it.
                connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            with connection.begin():
                if not database.is_sqlite:
                    postgres.lift_time_limits(connection)
                lock_name(connection, "schema")
                yield connection
        finally:
            connection.invalidate()


@contextmanager
def opening(database: Database) -> Iterator[None]:
    """For commands, to which a database that fails is a bad setting."""
    try:
        with database.making_room():
            # The first connection to SQLite takes a little room, even to read. The pool keeps it open.
            database.engine.connect().close()
        yield
    except NoRoom as error:
        problem = f"The database {database.engine.url} cannot be written: its disk is full ({reason_of(error)})."
        raise InputError(problem, remedy="Make room there. Nothing was changed.") from None
    except DatabaseError as error:
        raise InputError(f"The database {database.engine.url} cannot be opened: {reason_of(error)}.") from None
