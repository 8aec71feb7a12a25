"""Brings a database to this release's schema."""

from importlib.util import find_spec
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.exc import DatabaseError

from cladewright.errors import InputError
from cladewright_backend.store.database import Database

_LOCK = 0x636C616465


def alembic_config() -> Config:
    environment = find_spec("cladewright_backend.migrations.env")
    assert environment is not None
    config = Config()
    config.set_main_option("script_location", str(Path(str(environment.origin)).parent).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """Upgrade in one transaction, under a lock, since several processes may start at once."""
    config = alembic_config()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    try:
        with database.write() as session:
            if not database.is_sqlite:
                session.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": _LOCK})
            config.attributes["connection"] = session.connection()
            if not known.issuperset(MigrationContext.configure(session.connection()).get_current_heads()):
                raise InputError("The database was written by a newer Cladewright.", remedy="Upgrade to open it.")
            command.upgrade(config, "head")
    except DatabaseError as error:
        reason = str(error.orig).partition("\n")[0]
        raise InputError(f"The database {database.engine.url} cannot be opened: {reason}.") from None
