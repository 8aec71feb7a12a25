"""Copies a whole installation from one database to another.

A backup is itself a SQLite database of the same schema. So the migrations bring an old one up to date, and the file of
a SQLite installation can be restored as it is. Tables are read by reflection, which suits a schema of any age.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from alembic.util import CommandError
from sqlalchemy import (
    URL,
    Connection,
    LargeBinary,
    MetaData,
    NullPool,
    Table,
    create_engine,
    delete,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.exc import DatabaseError, OperationalError

from cladewright.errors import InputError
from cladewright_backend.store import backup_file, integrity, postgres
from cladewright_backend.store.database import Database, reason_of
from cladewright_backend.store.migrate import changing_schema, opening, revision_of, upgrade
from cladewright_backend.store.models import Base, Job, Task, WorkerProcess
from cladewright_backend.store.room import NoRoom

_COUNTED = ("users", "datasets", "jobs")
_ROWS, _LARGE_ROWS = 500, 8
"""How many are in memory at once, where a large row is one that can hold a chunk of a file."""


def back_up(database: Database, path: Path) -> dict[str, int]:
    """Write the database as it stood at one moment, and return the counts of what it holds. The server may run on."""
    with opening(database), database.snapshot() as session:
        if (revision := revision_of(session.connection())) is None:
            raise InputError(f"The database {database.engine.url} holds no installation of Cladewright.")
        with _written(path) as copy:
            upgrade(copy, revision)
            counts = _copy(session.connection(), copy)
            if fault := integrity.first_fault(copy):
                raise InputError(
                    f"The database {database.engine.url} is damaged ({fault}), so no backup was made.",
                    remedy="Delete what is damaged, or go back to an earlier backup. Check the disk.",
                )
    return counts


def restore(path: Path, database: Database) -> dict[str, int]:
    """Fill a database that holds no work yet, and return the counts of what it then holds. It is all or nothing."""
    require_apart(path, database)
    with _opened(path) as (source, revision), changing_schema(database) as target:
        if not database.is_sqlite:
            postgres.check_encoding(target, in_use=False)
        _clear(target, database)
        upgrade(target, revision)
        counts = _copy(source, target)
        upgrade(target)
        # The workers of that moment are gone, and their silence is no fault of any task.
        target.execute(delete(WorkerProcess))
        target.execute(update(Task).where(Task.expires_at.is_not(None)).values(token=None, expires_at=None))
        target.execute(update(Job).where(Job.counted_at.is_not(None)).values(counted_at=None))
    return counts


def require_apart(path: Path, database: Database) -> None:
    if database.file and path.resolve() == database.file.resolve():
        raise InputError("This is the database itself.", file=str(path), remedy="Choose another file or --data-dir.")


def _by_uri(file: Path, *, journal: bool = True, **query: str) -> Database:
    address = URL.create("sqlite", database=f"file:{quote(os.fsencode(file))}", query={**query, "uri": "true"})
    return Database(address.render_as_string(), journal=journal)


@contextmanager
def _written(path: Path) -> Iterator[Connection]:
    """A log would grow as large as the copy, which is thrown away if anything fails. The file has a lock of ours."""
    try:
        with (
            backup_file.whole_file(path) as partial,
            closing(_by_uri(partial, journal=False, nolock="1")) as copy,
            copy.engine.connect() as connection,
        ):
            connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            connection.connection.cursor().execute(f"PRAGMA application_id = {backup_file.APPLICATION_ID}")
            with connection.begin():
                yield connection
    except (OSError, NoRoom, sqlite3.OperationalError) as error:
        reason = error.strerror if isinstance(error, OSError) else getattr(error, "orig", error)
        raise InputError(f"The backup cannot be written: {reason}.", file=str(path)) from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Connection, str]]:
    file = path.resolve()
    # With no log, the file is whole and no server has it open. SQLite would make one, which its folder may forbid.
    at_rest = not Path(f"{file}-wal").exists()
    try:
        changed = at_rest and backup_file.breaks_its_seal(file)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.", file=str(path)) from None
    with closing(_by_uri(file, mode="ro", immutable=str(int(at_rest)))) as backup, backup.read() as session:
        try:
            revision = revision_of(session.connection(), "backup")
        except InputError:
            if changed:
                raise InputError("It is damaged, or from a newer Cladewright.", file=str(path)) from None
            raise
        except (DatabaseError, CommandError, UnicodeError) as error:
            reason = reason_of(error) if isinstance(error, DatabaseError) else "its schema cannot be read"
            if isinstance(error, OperationalError) and not at_rest:
                remedy = "Copy it, with any -wal file beside it, to a folder that you can write."
                raise InputError(f"It cannot be read: {reason}.", file=str(path), remedy=remedy) from None
            raise _damaged(path, reason) from None
        if changed:
            raise _damaged(path, "it does not match its checksum")
        if revision is None:
            raise _damaged(path, "it holds no installation")
        if fault := _missing_column(session.connection(), revision) or integrity.first_fault(session.connection()):
            raise _damaged(path, fault)
        yield session.connection(), revision


def _damaged(path: Path, fault: str) -> InputError:
    problem = f"This is not a backup of Cladewright, or it is damaged ({fault})."
    return InputError(problem, file=str(path), remedy="Nothing was changed. Try another copy.")


def _missing_column(source: Connection, revision: str) -> str | None:
    """Hold the tables against those that the migrations make."""
    with create_engine("sqlite://", poolclass=NullPool).begin() as blank:
        upgrade(blank, revision)
        tables = _tables(blank).sorted_tables
    try:
        for table in tables:
            source.execute(select(table).limit(0))
    except DatabaseError as error:
        return reason_of(error)
    return None


def _clear(target: Connection, database: Database) -> None:
    """A server that was started once, and has only its first administrator, counts as empty.

    A database with any table that is not ours does not, for all its tables would be dropped.
    """
    tables = _tables(target)
    if not tables.tables:
        return
    ours = tables.tables.keys() == {*Base.metadata.tables, "alembic_version"} and revision_of(target) is not None
    if not ours or any(_count(target, tables.tables[name]) > (name == "users") for name in _COUNTED):
        raise InputError(
            f"The database {database.engine.url} is not empty, and nothing was changed.",
            remedy="Restore into a new database or data folder.",
        )
    tables.drop_all(target)


def _copy(source: Connection, target: Connection) -> dict[str, int]:
    copies = _tables(target)
    for table in reversed(copies.sorted_tables):
        target.execute(delete(table))
    for table in copies.sorted_tables:
        large = any(isinstance(column.type, LargeBinary) for column in table.columns)
        every = select(table).execution_options(yield_per=_LARGE_ROWS if large else _ROWS)
        for rows in source.execute(every).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
        if target.dialect.name == "postgresql" and (serial := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, serial.name)
            target.execute(select(func.setval(sequence, func.coalesce(func.max(serial), 0) + 1, False)))
    return {name: _count(target, copies.tables[name]) for name in _COUNTED}


def _tables(connection: Connection) -> MetaData:
    tables = MetaData()
    tables.reflect(connection)
    return tables


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()
