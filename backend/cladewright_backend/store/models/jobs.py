"""Jobs, their work, and the processes that do it.

A job's row changes with every slice, so whatever is large has a table of its own.
"""

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, query_expression

from cladewright.analyses.protocol import Json, Status
from cladewright_backend.store.columns import Serial
from cladewright_backend.store.models.base import Base, Role, State, Stop
from cladewright_backend.store.models.library import Item


def _of_job(*, primary_key: bool = False) -> Mapped[str]:
    return mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=primary_key)


_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


class Job(Item):
    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "owner_id", "created_at"),
        Index(None, "state", "created_at"),
        UniqueConstraint("owner_id", "idempotency_key"),
    )

    kind: Mapped[str]
    config: Mapped[Json]
    options: Mapped[Json] = mapped_column(default=dict)
    """The part of `config` that the user gave."""
    finished_at: Mapped[float | None]
    idempotency_key: Mapped[str | None]
    request_sha256: Mapped[str | None]
    """Of the request that came with the key."""
    memory_bytes: Mapped[int] = mapped_column(default=0)
    """The estimate for each process that works on it."""
    stored_bytes: Mapped[int] = mapped_column(default=0)
    """Of its checkpoints, samples and files, as of its latest round or its end."""
    earlier_result: Mapped[bool] = mapped_column(default=False)
    """Whether it has files from before it was last extended or resumed."""
    converged: Mapped[bool | None]
    """The verdict of its latest result, if that has one."""
    announcement: Mapped[Json | None]
    """The `lines` and `warnings` of its `Announcement`. A job that release 1 took in has none."""
    queue_place: Mapped[int | None] = query_expression()

    state: Mapped[State] = mapped_column(default=State.QUEUED)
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
    name: Mapped[str]
    """The data set's at submission. Names tell loci apart, so a later one must not reach the job."""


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


class WorkerProcess(Base):
    """Each process of a `cladewright worker` keeps its own row up to date."""

    __tablename__ = "worker_processes"

    id: Mapped[str] = mapped_column(primary_key=True)
    worker: Mapped[str]
    """The same for the processes of one command, which share `memory_bytes`."""
    host: Mapped[str]
    version: Mapped[str]
    memory_bytes: Mapped[int]
    reserved_bytes: Mapped[int] = mapped_column(default=0)
    job_id: Mapped[str | None]
    owner_id: Mapped[str | None]
    """Whose turn it is, during one."""
    started_at: Mapped[float]
    expires_at: Mapped[float]
    """Past this, the process counts as gone."""
