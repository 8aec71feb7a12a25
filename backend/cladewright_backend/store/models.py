"""The tables. Times are seconds since 1970 by the database's clock.

A job's row changes with every slice, so whatever is large has a table of its own.
"""

import secrets
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import BigInteger, Double, ForeignKey, Index, MetaData, String
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from cladewright.analyses.protocol import Json, Status
from cladewright_backend.store.columns import AnyText, JsonText, Serial, choice


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    PAUSED = "paused"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (State.QUEUED, State.RUNNING)
UNFINISHED = (*ACTIVE, State.PAUSED)


class Stop(StrEnum):
    """What the user has asked of a job whose slices have not all come back yet."""

    PAUSE = "pause"
    CANCEL = "cancel"


class Role(StrEnum):
    """The steps of the analysis protocol, and `finish` for a live view."""

    PLAN = "plan"
    ADVANCE = "advance"
    FINISH = "finish"
    VIEW = "view"


class Purpose(StrEnum):
    ENVIRONMENT = "environment"
    """CLADEWRIGHT_ADMIN_TOKEN."""
    START = "start"
    """Printed by `serve`, and good until it next starts."""
    SESSION = "session"
    """A browser's cookie."""


def new_id() -> str:
    return secrets.token_hex(10)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: AnyText,
        int: BigInteger,
        float: Double,
        Json: JsonText,
        Status: String(16),
        **{values: choice(values) for values in (State, Stop, Role, Purpose)},
    }


def _of_job(*, primary_key: bool = False) -> Mapped[str]:
    return mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=primary_key)


_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


class User(Base):
    __tablename__ = "users"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    name: Mapped[str] = mapped_column(unique=True)
    is_admin: Mapped[bool]
    created_at: Mapped[float]


class Token(Base):
    __tablename__ = "tokens"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    purpose: Mapped[Purpose]
    sha256: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[float]
    expires_at: Mapped[float | None]


class Dataset(Base):
    __tablename__ = "datasets"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    name: Mapped[str]
    sha256: Mapped[str] = mapped_column(index=True)
    size: Mapped[int]
    created_at: Mapped[float]
    description: Mapped[Json]
    """What `inspect` reports."""


class UploadChunk(Base):
    """Data sets with the same content share their chunks."""

    __tablename__ = "upload_chunks"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (Index(None, "owner_id", "created_at"),)

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]
    name: Mapped[str]
    config: Mapped[Json]
    created_at: Mapped[float]
    finished_at: Mapped[float | None]

    state: Mapped[State] = mapped_column(default=State.QUEUED, index=True)
    stopping: Mapped[Stop | None]
    phase: Mapped[Role | None]
    """The role of the tasks that may be claimed now."""
    ending: Mapped[Status | None]
    """What `finish` is told, once it is known that no more will be sampled."""
    error: Mapped[str | None]
    revision: Mapped[int] = mapped_column(default=0)
    """Counts the slices and plans that were committed."""
    served_at: Mapped[float] = mapped_column(default=0.0)
    """When a worker last took it up. The job that has waited longest is next."""

    message: Mapped[str] = mapped_column(default="")
    progress: Mapped[float] = mapped_column(default=0.0)
    round_start: Mapped[float] = mapped_column(default=0.0)
    round_end: Mapped[float] = mapped_column(default=0.0)

    seconds: Mapped[float] = mapped_column(default=0.0)
    """Running time: that during which at least one worker had it."""
    counted_at: Mapped[float | None]
    """Up to when `seconds` is counted, while a worker has it."""
    time_limit: Mapped[float | None]
    go_seconds: Mapped[float] = mapped_column(default=0.0)
    go_progress: Mapped[float] = mapped_column(default=0.0)
    """Where the job stood when it was last extended. The time limit and the time left are reckoned from there."""


class JobInput(Base):
    __tablename__ = "job_inputs"

    job_id: Mapped[str] = _of_job(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id"), index=True)


class Task(Base):
    """What a worker can lease. A job has one for each unit of its round, and one for each other role."""

    __tablename__ = "tasks"
    __table_args__ = (Index(None, "job_id", "role"), _NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    job_id: Mapped[str] = _of_job()
    role: Mapped[Role]
    key: Mapped[str] = mapped_column(default="")
    interval: Mapped[int] = mapped_column(default=1)
    fraction: Mapped[float] = mapped_column(default=0.0)
    """The task has nothing to do at 1."""
    token: Mapped[str | None]
    """The fencing token of its lease. Nothing is committed under any other."""
    expires_at: Mapped[float | None] = mapped_column(index=True)
    not_before: Mapped[float] = mapped_column(default=0.0)
    failures: Mapped[int] = mapped_column(default=0)
    goal: Mapped[Json] = mapped_column(default=dict)


class Memo(Base):
    __tablename__ = "memos"

    job_id: Mapped[str] = _of_job(primary_key=True)
    content: Mapped[Json]


class Checkpoint(Base):
    __tablename__ = "checkpoints"

    job_id: Mapped[str] = _of_job(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class SampleChunk(Base):
    """A chunk never changes, so workers may keep it by its id."""

    __tablename__ = "sample_chunks"
    __table_args__ = (Index(None, "job_id", "key"), _NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    job_id: Mapped[str] = _of_job()
    key: Mapped[str]
    content: Mapped[bytes]


class LiveView(Base):
    """The partial result of a job as it stood at a revision."""

    __tablename__ = "live_views"

    job_id: Mapped[str] = _of_job(primary_key=True)
    revision: Mapped[int]
    content: Mapped[bytes]


class FileChunk(Base):
    """A file of a job's result is its chunks in the order of their ids."""

    __tablename__ = "file_chunks"
    __table_args__ = (Index(None, "job_id", "name"), _NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(Serial, primary_key=True)
    job_id: Mapped[str] = _of_job()
    name: Mapped[str]
    size: Mapped[int]
    """Before compression."""
    content: Mapped[bytes]
