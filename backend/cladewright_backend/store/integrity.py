"""Checks a SQLite copy of an installation, of any age, by what its content says of itself.

Uploads have their SHA-256, and whatever is compressed has zlib's checksum. Names and numbers have only their form.
"""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Column, Connection, LargeBinary, Table, func, inspect, or_, select, text
from sqlalchemy.exc import DatabaseError
from sqlalchemy.types import TypeEngine

from cladewright_backend.store.database import reason_of
from cladewright_backend.store.models import Base, Dataset, Intake, Job, UploadChunk

_OF_JOBS = {
    "checkpoints": "a checkpoint",
    "sample_chunks": "the samples",
    "live_views": "the live view",
    "file_chunks": "a file",
}
"""The tables whose `content` is compressed."""
_STORED_AS = {str: "text", int: "integer", bool: "integer", float: "real", bytes: "blob"}


def first_fault(connection: Connection) -> str | None:
    """Return what is damaged, or None."""
    try:
        return next(_faults(connection), None)
    except DatabaseError as error:
        return reason_of(error)
    except (ValueError, LookupError, TypeError):
        return "a row cannot be read"


def _faults(connection: Connection) -> Iterator[str]:
    if (verdict := connection.scalar(text("PRAGMA integrity_check(1)"))) != "ok":
        yield " ".join(str(verdict).split())
    if orphan := connection.execute(text("PRAGMA foreign_key_check")).first():
        yield f"a row of {orphan[0]} refers to one of {orphan[2]} that is not there"
    schema = inspect(connection)
    for table in Base.metadata.sorted_tables:
        if schema.has_table(table.name):
            stored = {column["name"]: column["type"] for column in schema.get_columns(table.name)}
            if _has_wrong_type(connection, table, stored):
                yield f"a row of {table.name} has a value of the wrong type"
            _read(connection, [column for column in table.columns if column.name in stored])
    yield from _damaged_uploads(connection)
    for name, what in _OF_JOBS.items():
        yield from _damaged_work(connection, Base.metadata.tables[name], what)


def _has_wrong_type(connection: Connection, table: Table, stored: Mapping[str, TypeEngine[Any]]) -> bool:
    """SQLite lets any column hold anything."""
    wrong = [
        func.typeof(table.c[name]).not_in(["null", _STORED_AS[kind.python_type]])
        for name, kind in stored.items()
        if name in table.c
    ]
    return connection.scalar(select(1).select_from(table).where(or_(*wrong))) is not None


def _read(connection: Connection, columns: list[Column[Any]]) -> None:
    """The columns' types raise an error over what is not UTF-8, not JSON, or no member of an enumeration."""
    for _ in connection.execute(select(*(column for column in columns if not isinstance(column.type, LargeBinary)))):
        pass


def _damaged_uploads(connection: Connection) -> Iterator[str]:
    arrived = select(Dataset.id, Dataset.name, Dataset.sha256, Dataset.size)
    sizes: dict[str, int | None] = {}
    for dataset in connection.execute(arrived.where(Dataset.state.in_([Intake.READING, Intake.READY]))).all():
        if dataset.sha256 not in sizes:
            sizes[dataset.sha256] = _size_of_upload(connection, dataset.sha256)
        if sizes[dataset.sha256] != dataset.size:
            yield f"the content of the data set {dataset.name!r}, {dataset.id}"


def _size_of_upload(connection: Connection, sha256: str) -> int | None:
    """Return None unless its chunks are all there, in their places, and have this checksum."""
    chunks = select(UploadChunk.position, UploadChunk.content).filter_by(sha256=sha256).order_by(UploadChunk.position)
    digest, size = hashlib.sha256(), 0
    for expected, (position, content) in enumerate(connection.execute(chunks)):
        if (piece := _expanded(content)) is None or position != expected:
            return None
        digest.update(piece)
        size += len(piece)
    return size if digest.hexdigest() == sha256 else None


def _damaged_work(connection: Connection, table: Table, what: str) -> Iterator[str]:
    columns = [column for column in table.columns if column.name in ("job_id", "content", "size")]
    for row in connection.execute(select(*columns)).mappings():
        if (piece := _expanded(row["content"])) is None or row.get("size", len(piece)) != len(piece):
            name = connection.scalar(select(Job.name).filter_by(id=row["job_id"]))
            yield f"{what} of the job {name!r}, {row['job_id']}"


def _expanded(content: bytes) -> bytes | None:
    try:
        return zlib.decompress(content)
    except zlib.error:
        return None
