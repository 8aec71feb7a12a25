"""How workers take tasks and give them back. A lease runs by the database's clock, and its token fences commits."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import and_, bindparam, delete, or_, select, update
from sqlalchemy.orm import Session

from cladewright.analyses.protocol import Unit
from cladewright_backend.store import schedule
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import UNFINISHED, Checkpoint, Job, Role, State, Stop, Task, WorkerProcess

MAX_FAILURES = 3
BACK_OFF_SECONDS = 0.5
WORKER_LOST = (
    f"The worker stopped {MAX_FAILURES} times while it ran this job. The likeliest cause is too little memory."
)

_CLAIMABLE = and_(
    Task.job_id == Job.id,
    or_(Task.role == Job.phase, Task.role == Role.VIEW),
    Task.fraction < 1,
    Task.token.is_(None),
    Task.not_before <= bindparam("now"),
)
HAS_CLAIMABLE_TASK = Job.state.in_(UNFINISHED) & select(Task.id).where(_CLAIMABLE).correlate(Job).exists()
_ANY = select(Job.id).where(HAS_CLAIMABLE_TASK).limit(1)
# The unit that is furthest behind goes first, which keeps runs abreast when there are fewer workers than runs.
_NEXT_TWO = (
    select(Task)
    .where(_CLAIMABLE, Job.id == bindparam("job"), Job.state.in_(UNFINISHED))
    .order_by(Task.role != Role.VIEW, Task.fraction, Task.id)
    .limit(2)
)


class LeaseLost(Exception):
    """The task was taken from this worker, so what it made must be thrown away."""


@dataclass(frozen=True)
class Lease:
    job: Job
    """As it stood when the task was claimed."""
    task_id: int
    token: str
    role: Role
    unit: Unit
    leaves_work: bool
    """Whether another worker would find another task of the job to claim."""


class Held(NamedTuple):
    """A transaction in which a lease is known to be good."""

    session: Session
    job: Job
    task: Task


def claim(database: Database, seconds: float, job_id: str) -> Lease | None:
    """Lease the job's next task, if it has one."""
    with database.write() as session:
        job, now = schedule.lock(session, job_id), clock(session)
        tasks = session.scalars(_NEXT_TWO, {"job": job_id, "now": now}).all()
        if job is None or not tasks:
            return None
        task = tasks[0]
        task.token, task.expires_at = secrets.token_hex(16), now + seconds
        if task.role != Role.VIEW:
            job.state, job.served_at, job.counted_at = State.RUNNING, now, job.counted_at or now
        return Lease(job, task.id, task.token, task.role, Unit(task.key, task.goal, task.interval), len(tasks) > 1)


def has_work(database: Database) -> bool:
    with database.read() as session:
        return any_claimable(session, clock(session))


def any_claimable(session: Session, now: float) -> bool:
    return session.execute(_ANY, {"now": now}).first() is not None


def renew(database: Database, lease: Lease, seconds: float) -> bool:
    """Keep the lease, and return whether the job wants the task to go on."""
    with _holding(database, lease) as (session, job, task):
        task.expires_at = clock(session) + seconds
        if task.role == Role.FINISH:
            return job.stopping != Stop.PAUSE and not _has_nothing_to_keep(session, job)
    return lease.role in (job.phase, Role.VIEW)


def give_back(database: Database, lease: Lease) -> None:
    """Return a task that was halted. That is no failure, and it is begun afresh when it is next wanted."""
    with completing(database, lease) as (session, job, task):
        if task.role == Role.FINISH and _has_nothing_to_keep(session, job):
            schedule.end(session, job, State.CANCELLED)


def _has_nothing_to_keep(session: Session, job: Job) -> bool:
    """Tell whether the job is cancelled and has sampled nothing, so that no partial result is worth waiting for."""
    saved = select(Checkpoint.key).where(Checkpoint.job_id == job.id).limit(1)
    return job.stopping == Stop.CANCEL and session.scalar(saved) is None


@contextmanager
def completing(database: Database, lease: Lease) -> Iterator[Held]:
    """Store what the task made and give the lease back, in one transaction."""
    with _holding(database, lease) as held:
        held.task.token, held.task.expires_at, held.task.failures = None, None, 0
        yield held


def give_up(database: Database, lease: Lease, reason: str, *, retry: bool) -> None:
    with _holding(database, lease) as held:
        _count_failure(held, reason, retry=retry)


def reclaim_expired(database: Database) -> int:
    """Take back the tasks of workers that have gone silent, and return how many there were."""
    with database.read() as session:
        expired = session.execute(select(Task.job_id, Task.id).where(Task.expires_at < clock(session))).all()
    reclaimed = 0
    for job_id, task_id in expired:
        with database.write() as session:
            job, task = schedule.lock(session, job_id), session.get(Task, task_id)
            if job and task and task.expires_at is not None and task.expires_at < clock(session):
                # The silence is not running time.
                job.counted_at = None
                _count_failure(Held(session, job, task), WORKER_LOST, retry=True)
                schedule.settle(session, job)
                reclaimed += 1
    return reclaimed


def release_all(database: Database) -> None:
    """Void every lease and blame no task, when it is known that no worker is alive."""
    with database.write() as session:
        session.execute(delete(WorkerProcess))
        for job_id in session.scalars(select(Task.job_id).where(Task.expires_at.is_not(None)).distinct()).all():
            if job := schedule.lock(session, job_id):
                session.execute(update(Task).where(Task.job_id == job_id).values(token=None, expires_at=None))
                job.counted_at = None
                schedule.settle(session, job)


@contextmanager
def _holding(database: Database, lease: Lease) -> Iterator[Held]:
    with database.write() as session:
        job, task = schedule.lock(session, lease.job.id), session.get(Task, lease.task_id)
        if job is None or task is None or task.token != lease.token:
            raise LeaseLost
        yield Held(session, job, task)
        schedule.settle(session, job)


def _count_failure(held: Held, reason: str, *, retry: bool) -> None:
    session, job, task = held
    task.token, task.expires_at = None, None
    task.failures += 1
    task.not_before = clock(session) + BACK_OFF_SECONDS * 4 ** min(task.failures - 1, 6)
    if task.role == Role.VIEW:
        # A job does not fail for want of a picture.
        task.fraction = 1.0
    elif not retry or task.failures >= MAX_FAILURES:
        schedule.end(session, job, State.FAILED, reason)
