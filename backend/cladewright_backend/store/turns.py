"""Whose turn it is. Users take turns, then each user's jobs, within their quotas and the worker's memory."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from sqlalchemy import bindparam, func, select, true, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from cladewright_backend.store import leases
from cladewright_backend.store.database import Database, Now, clock, lock_name
from cladewright_backend.store.models import Job, Lab, User, WorkerProcess

_WAITING = (
    select(
        Job.id,
        Job.owner_id,
        Job.created_at,
        Job.served_at,
        Job.memory_bytes,
        User.served_at.label("owner_served_at"),
        func.coalesce(User.max_workers, Lab.max_workers).label("max_workers"),
    )
    .select_from(Job)
    .join(User)
    .join(Lab, true())
    .where(leases.HAS_CLAIMABLE_TASK)
)
_OTHERS = select(
    WorkerProcess.worker, WorkerProcess.reserved_bytes, WorkerProcess.job_id, WorkerProcess.owner_id
).where(WorkerProcess.id != bindparam("me"), WorkerProcess.expires_at > bindparam("now"))
_OWN_ROW = update(WorkerProcess).where(WorkerProcess.id == bindparam("me"))


@dataclass(frozen=True)
class Process:
    """What a worker's process says of itself."""

    id: str
    worker: str
    host: str
    version: str
    memory_bytes: int


class Turn(NamedTuple):
    job_id: str | None
    """None if there is nothing for this process now."""
    keeps: bool
    """Whether the other jobs that it has in memory may stay there."""


def report(database: Database, process: Process, seconds: float) -> None:
    """Say that the process is alive, and may be counted on for so many seconds."""
    with database.write() as session:
        _report(session, process, clock(session), seconds, {})


def begin(database: Database, process: Process, seconds: float, kept: Mapping[str, int], share: int) -> Turn:
    """Choose a job and set its memory aside. The jobs in `kept` stay in memory if all then fit in `share`."""
    with database.write() as session:
        lock_name(session, "turns")
        now = clock(session)
        others = session.execute(_OTHERS, {"me": process.id, "now": now}).all()
        room = process.memory_bytes - sum(other.reserved_bytes for other in others if other.worker == process.worker)
        job = _next(session.execute(_WAITING, {"now": now}).all(), others, process, room)
        if job is None:
            return Turn(None, keeps=True)
        if job.memory_bytes > room:
            # Nothing else starts here meanwhile, or small jobs would keep a large one out for ever.
            _report(session, process, now, seconds, {"reserved_bytes": 0})
            return Turn(None, keeps=False)
        together = sum({**kept, job.id: job.memory_bytes}.values())
        keeps = together <= min(room, share)
        taken = {"job_id": job.id, "owner_id": job.owner_id, "reserved_bytes": together if keeps else job.memory_bytes}
        _report(session, process, now, seconds, taken)
        session.execute(update(User).where(User.id == job.owner_id).values(served_at=now))
        return Turn(job.id, keeps)


def end(database: Database, process: Process, seconds: float, held: int) -> bool:
    """Say that the process is between turns with `held` bytes in memory, and return whether any work is waiting."""
    with database.write() as session:
        now = clock(session)
        _report(session, process, now, seconds, {"job_id": None, "owner_id": None, "reserved_bytes": held})
        return leases.any_claimable(session, now)


def retire(database: Database, worker: str) -> None:
    with database.write() as session:
        session.execute(update(WorkerProcess).where(WorkerProcess.worker == worker).values(expires_at=clock(session)))


def alive(session: Session) -> Sequence[WorkerProcess]:
    living = select(WorkerProcess).where(WorkerProcess.expires_at > Now())
    return session.scalars(living.order_by(WorkerProcess.host, WorkerProcess.worker, WorkerProcess.started_at)).all()


def most_memory(session: Session) -> int | None:
    """Return that of the largest worker alive; with none, that of the last to go; else None."""
    if living := alive(session):
        return max(process.memory_bytes for process in living)
    return session.scalar(select(WorkerProcess.memory_bytes).order_by(WorkerProcess.expires_at.desc()).limit(1))


def _next(waiting: Sequence[Any], others: Sequence[Any], process: Process, room: int) -> Any:
    busy = Counter(name for other in others for name in (other.owner_id, other.job_id))
    running_here = {other.job_id for other in others if other.worker == process.worker}

    def may_start(job: Any) -> bool:
        allowed = job.max_workers is None or busy[job.owner_id] < job.max_workers
        return bool(allowed and job.memory_bytes <= (room if job.id in running_here else process.memory_bytes))

    def rank(job: Any) -> tuple[float, ...]:
        # The job that has just come goes first, for it may be a quick one, however many have yet to begin.
        just_come = job.created_at if not job.served_at and job.created_at > job.owner_served_at else 0.0
        owner = (busy[job.owner_id], job.owner_served_at)
        return (*owner, busy[job.id], -just_come, job.served_at, job.created_at)

    return min(filter(may_start, waiting), key=rank, default=None)


def _report(session: Session, process: Process, now: float, seconds: float, columns: Mapping[str, Any]) -> None:
    values = {**columns, "expires_at": now + seconds}
    connection = session.connection()
    if not connection.execute(_OWN_ROW, {"me": process.id, **values}).rowcount:
        # The process's heartbeat and its first turn may both have found no row.
        insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(WorkerProcess)
        first = insert.values(**asdict(process), **values, started_at=now)
        connection.execute(first.on_conflict_do_update(index_elements=[WorkerProcess.id], set_=values))
