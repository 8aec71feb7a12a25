"""Adding, finding, steering and deleting jobs. Whoever steers or deletes one has been found to have the right."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import case, delete, func, select
from sqlalchemy.orm import Session, aliased, with_expression

from cladewright.analyses.protocol import Announcement, Json
from cladewright.errors import InputError
from cladewright_backend.store import datasets, library, quotas, schedule, turns
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import (
    ACTIVE,
    UNFINISHED,
    Dataset,
    FileChunk,
    Job,
    JobInput,
    Role,
    State,
    Stop,
    Task,
    User,
)
from cladewright_backend.store.refusals import Conflict
from cladewright_frontend.rendering import size

MOST_WARNINGS = 20
"""So many of a job's announcement are kept in its row, which every poll reads. Its result has them all."""


class Plan(NamedTuple):
    """What is known of a job once its inputs and options have been checked."""

    kind: str
    config: Json
    time_limit: float | None
    memory_bytes: int
    announcement: Announcement = Announcement()


class Request(NamedTuple):
    """A submission that its client may send again."""

    key: str
    sha256: str


_other = aliased(Job)
_is_own = _other.owner_id == Job.owner_id
# Users take turns, so a job waits for its owner's earlier ones, but for only one of anybody else's.
_AHEAD = select(func.count(case((_is_own, _other.id), else_=_other.owner_id).distinct())).where(
    _other.state == State.QUEUED, _other.created_at < Job.created_at
)
SHOWN = (
    library.with_owner_name(Job),
    with_expression(Job.queue_place, case((Job.state == State.QUEUED, 1 + _AHEAD.scalar_subquery()))),
)
"""Options that load what a job shows beyond its own row."""


def add(
    session: Session,
    owner: User,
    plan: Plan,
    inputs: Sequence[Dataset],
    labels: Mapping[str, Any],
    *,
    options: Json | None = None,
    request: Request | None = None,
) -> Job:
    quotas.lock(session, owner)
    quotas.require_room_for_job(session, owner)
    kept = select(Dataset.id).with_for_update(read=True)
    for dataset in inputs:
        if not session.scalar(kept.where(Dataset.id == dataset.id)):
            raise InputError(f"The data set {dataset.name!r} has been deleted.")
    job = Job(owner_id=owner.id, name="", created_at=clock(session), phase=Role.PLAN, options=options or {})
    job.idempotency_key, job.request_sha256 = request or (None, None)
    _configure(job, plan)
    session.add(job)
    session.flush()
    session.add_all(
        JobInput(job_id=job.id, position=at, dataset_id=dataset.id, name=dataset.name)
        for at, dataset in enumerate(inputs)
    )
    session.add_all(Task(job_id=job.id, role=role) for role in (Role.PLAN, Role.FINISH))
    session.add(Task(job_id=job.id, role=Role.VIEW, fraction=1.0))
    library.label(session, owner, job, labels)
    return job


def made_by(session: Session, owner: User, request: Request | None) -> Job | None:
    """Return the job that this request has made before, if any."""
    if request is None:
        return None
    job = session.scalar(select(Job).filter_by(owner_id=owner.id, idempotency_key=request.key))
    if job and job.request_sha256 != request.sha256:
        raise Conflict(f"This idempotency key was used for another request, which made the job {job.id}.")
    return job


def load(session: Session, job_id: str) -> Job:
    """Whoever asks."""
    if (job := session.scalar(select(Job).where(Job.id == job_id).options(*SHOWN))) is None:
        raise library.absent(Job, job_id)
    return job


def get(session: Session, user: User, job_id: str) -> Job:
    return library.visible(Job, load(session, job_id), user, job_id)


def find(
    session: Session, user: User, search: library.Search, state: State | None = None, kind: str | None = None
) -> library.Found[Job]:
    which = [column == value for column, value in ((Job.state, state), (Job.kind, kind)) if value]
    return library.find(session, Job, user, search, which, SHOWN)


def using(session: Session, dataset_id: str) -> Sequence[Job]:
    """Return the jobs that have the data set as an input, the newest first. They are all its owner's."""
    users = select(Job).where(Job.id.in_(select(JobInput.job_id).filter_by(dataset_id=dataset_id)))
    return session.scalars(users.order_by(Job.created_at.desc(), Job.id).options(*SHOWN)).all()


def pause(database: Database, job_id: str) -> None:
    with database.write() as session, _changing(session, job_id) as job:
        _require(job, "paused", job.state in UNFINISHED and job.stopping != Stop.CANCEL)
        if job.state in ACTIVE:
            job.stopping = Stop.PAUSE


def hold(session: Session, job_id: str) -> None:
    """Pause a job unless it is stopping or has ended anyhow."""
    if (job := schedule.lock(session, job_id)) and job.state in ACTIVE and not job.stopping:
        job.stopping = Stop.PAUSE
        schedule.settle(session, job)


def cancel(database: Database, job_id: str) -> None:
    """A job that has begun goes to a worker once more, which makes its partial result. So does one that has failed."""
    with database.write() as session, _changing(session, job_id) as job:
        _require(job, "cancelled", job.state != State.SUCCEEDED)
        if job.state == State.CANCELLED and not job.error:
            return
        if job.revision == 0:
            schedule.end(session, job, State.CANCELLED)
        else:
            if job.state not in UNFINISHED:
                _go_again(session, job)
            job.stopping = Stop.CANCEL
            job.state = State.QUEUED if job.state == State.PAUSED else job.state
            if job.memory_bytes > (turns.most_memory(session) or job.memory_bytes):
                cancel_stranded(session, job)


def cancel_stranded(session: Session, job: Job) -> None:
    """End a locked job that no worker has room for. It can be cancelled again for its result, once one has."""
    reason = f"No worker has the {size(job.memory_bytes)} of memory to make a result. What was sampled is kept."
    schedule.end(session, job, State.CANCELLED, reason)


def resume(database: Database, owner: User, job_id: str) -> None:
    with database.write() as session:
        quotas.lock(session, owner)
        with _changing(session, job_id) as job:
            _require(job, "resumed", job.state != State.SUCCEEDED and job.stopping != Stop.CANCEL)
            job.stopping = None
            if job.state not in ACTIVE:
                quotas.require_room_for_job(session, owner)
            if job.state == State.PAUSED:
                job.state = State.QUEUED
            elif job.state not in ACTIVE:
                _go_again(session, job)


def require_extendable(job: Job) -> None:
    if job.state in ACTIVE:
        raise Conflict(f"The job is {job.state}, so it cannot be extended. Pause it first.")


def extend(database: Database, owner: User, job_id: str, plan: Plan, options: Json) -> None:
    """Go on under another config."""
    with database.write() as session:
        quotas.lock(session, owner)
        with _changing(session, job_id) as job:
            require_extendable(job)
            quotas.require_room_for_job(session, owner)
            _configure(job, plan)
            job.options = options
            _go_again(session, job)


def remove(database: Database, job_id: str) -> None:
    """Delete a job in any state. A worker that has it finds its lease gone."""
    with database.write() as session:
        job = schedule.lock(session, job_id)
        inputs = session.scalars(
            select(JobInput.dataset_id).join(Dataset).filter_by(listed=False).where(JobInput.job_id == job_id)
        ).all()
        session.execute(delete(Job).where(Job.id == job_id))
    if job and inputs:
        datasets.remove_unused_copies(database, Dataset.id.in_(inputs))


def _configure(job: Job, plan: Plan) -> None:
    job.kind, job.config, job.time_limit, job.memory_bytes, (lines, warnings) = plan
    job.announcement = {"lines": list(lines), "warnings": list(warnings[:MOST_WARNINGS])}


def _go_again(session: Session, job: Job) -> None:
    job.earlier_result = session.scalar(select(FileChunk.id).where(FileChunk.job_id == job.id).limit(1)) is not None
    job.state, job.ending, job.error, job.finished_at = State.QUEUED, None, None, None
    job.go_seconds, job.go_progress = job.seconds, job.progress


@contextmanager
def _changing(session: Session, job_id: str) -> Iterator[Job]:
    if (job := schedule.lock(session, job_id)) is None:
        raise library.absent(Job, job_id)
    yield job
    schedule.settle(session, job)


def _require(job: Job, action: str, allowed: bool) -> None:
    if not allowed:
        state = "is being cancelled" if job.stopping == Stop.CANCEL else f"has ended ({job.state})"
        raise Conflict(f"The job {state}, so it cannot be {action}.")
