"""What users do to jobs: add, find, pause, cancel, resume and extend."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import select
from sqlalchemy.orm import Session

from cladewright.analyses.protocol import AnyAnalysis
from cladewright_backend.store import schedule
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import ACTIVE, UNFINISHED, Dataset, Job, JobInput, Role, State, Stop, Task, User
from cladewright_backend.store.refusals import Conflict, NotFound


def add(session: Session, owner: User, analysis: AnyAnalysis, inputs: Sequence[Dataset], name: str) -> Job:
    job = Job(owner_id=owner.id, kind=analysis.kind, name=name, created_at=clock(session), phase=Role.PLAN)
    _configure(job, analysis)
    session.add(job)
    session.flush()
    session.add_all(JobInput(job_id=job.id, position=at, dataset_id=dataset.id) for at, dataset in enumerate(inputs))
    session.add_all(Task(job_id=job.id, role=role) for role in (Role.PLAN, Role.FINISH))
    session.add(Task(job_id=job.id, role=Role.VIEW, fraction=1.0))
    return job


def get(session: Session, user: User, job_id: str) -> Job:
    return _owned(session.get(Job, job_id), user, job_id)


def newest(session: Session, user: User, limit: int, offset: int = 0) -> Sequence[Job]:
    owned = select(Job).where(Job.owner_id == user.id)
    return session.scalars(owned.order_by(Job.created_at.desc(), Job.id).limit(limit).offset(offset)).all()


def pause(database: Database, user: User, job_id: str) -> Job:
    with _changing(database, user, job_id) as (_, job):
        _require(job, "paused", job.state in UNFINISHED and job.stopping != Stop.CANCEL)
        if job.state in ACTIVE:
            job.stopping = Stop.PAUSE
    return job


def cancel(database: Database, user: User, job_id: str) -> Job:
    """A job that has begun goes to a worker once more, which makes its partial result."""
    with _changing(database, user, job_id) as (session, job):
        _require(job, "cancelled", job.state in (*UNFINISHED, State.CANCELLED))
        if job.state == State.CANCELLED:
            return job
        if job.revision == 0:
            schedule.end(session, job, State.CANCELLED)
        else:
            job.stopping = Stop.CANCEL
            job.state = State.QUEUED if job.state == State.PAUSED else job.state
    return job


def resume(database: Database, user: User, job_id: str) -> Job:
    with _changing(database, user, job_id) as (_, job):
        _require(job, "resumed", job.state != State.SUCCEEDED and job.stopping != Stop.CANCEL)
        job.stopping = None
        if job.state == State.PAUSED:
            job.state = State.QUEUED
        elif job.state not in ACTIVE:
            _go_again(job)
    return job


def extend(database: Database, user: User, job_id: str, analysis: AnyAnalysis) -> Job:
    """Go on under the config of `analysis`."""
    with _changing(database, user, job_id) as (_, job):
        if job.state in ACTIVE:
            raise Conflict(f"The job is {job.state}, so it cannot be extended. Pause it first.")
        _configure(job, analysis)
        _go_again(job)
    return job


def _configure(job: Job, analysis: AnyAnalysis) -> None:
    job.config, job.time_limit = analysis.config.model_dump(mode="json"), analysis.time_limit


def _go_again(job: Job) -> None:
    job.state, job.ending, job.error, job.finished_at = State.QUEUED, None, None, None
    job.go_seconds, job.go_progress = job.seconds, job.progress


@contextmanager
def _changing(database: Database, user: User, job_id: str) -> Iterator[tuple[Session, Job]]:
    with database.write() as session:
        job = _owned(schedule.lock(session, job_id), user, job_id)
        yield session, job
        schedule.settle(session, job)


def _owned(job: Job | None, user: User, job_id: str) -> Job:
    if job is None or job.owner_id != user.id:
        raise NotFound(f"There is no job {job_id!r}.")
    return job


def _require(job: Job, action: str, allowed: bool) -> None:
    if not allowed:
        state = "is being cancelled" if job.stopping == Stop.CANCEL else f"has ended ({job.state})"
        raise Conflict(f"The job {state}, so it cannot be {action}.")
