"""What a job shows: its files once it has ended, and a live view while someone watches."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from cladewright.analyses.config import RESULT_FILE
from cladewright_backend.store import briefs, leases, packing, schedule
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.leases import Lease
from cladewright_backend.store.models import ACTIVE, UNFINISHED, FileChunk, Job, LiveView, Role, State, Task, User
from cladewright_backend.store.refusals import Conflict, NotFound

RUN_TREES = "run*.t"
"""The files that a job's id stands for as an input. Other tree files may repeat the same samples."""
OUT_OF_TIME = "The time limit was reached before anything was sampled. Extend the job with more time."
_MOST_LETTERS = 60


def conclude(
    database: Database, lease: Lease, files: Mapping[str, Sequence[packing.Chunk]], *, converged: bool | None = None
) -> None:
    """End the job with these files and their verdict. There are none if it had nothing to say yet."""
    files = briefs.added_to(files)
    with leases.completing(database, lease) as (session, job, _):
        session.execute(delete(LiveView).where(LiveView.job_id == job.id))
        if files:
            session.execute(delete(FileChunk).where(FileChunk.job_id == job.id))
            job.earlier_result, job.converged = False, converged
        for name, chunks in files.items():
            for chunk in chunks:
                session.execute(insert(FileChunk), {"job_id": job.id, "name": name, **chunk._asdict()})
        if job.ending == "interrupted":
            schedule.end(session, job, State.CANCELLED)
        elif files:
            schedule.end(session, job, State.SUCCEEDED)
        else:
            schedule.end(session, job, State.FAILED, OUT_OF_TIME)


def is_earlier(job: Job) -> bool:
    """Return whether the files that the job shows are those of an earlier go."""
    return job.earlier_result and job.state not in ACTIVE


def shows_files(job: Job) -> bool:
    """The files of an earlier go are held back while a job is under way, and shown if it stops without new ones."""
    return job.state in (State.SUCCEEDED, State.CANCELLED) or is_earlier(job)


def folder_name(job: Job) -> str:
    """Name the folder in the job's archive. Its samples go by that name as an input, so a repeat command finds them."""
    words = [*re.findall(r"[^\W_]+", job.name[:_MOST_LETTERS]), job.kind]
    return "-".join([*words, "earlier"] if is_earlier(job) else words)


def file_sizes(session: Session, job: Job) -> dict[str, int]:
    if not shows_files(job):
        return {}
    sizes = select(FileChunk.name, func.sum(FileChunk.size)).group_by(FileChunk.name)
    sizes = sizes.where(FileChunk.job_id == job.id, FileChunk.name != briefs.NAME)
    return {name: int(size) for name, size in session.execute(sizes.order_by(func.min(FileChunk.id)))}


def jobs_with_tree_samples(session: Session, user: User, limit: int, *, summaries: bool = False) -> Sequence[Job]:
    """A `summarize` job has no samples of its own, but may stand for those that it read."""
    has_samples = (
        select(FileChunk.id)
        .where(FileChunk.job_id == Job.id, FileChunk.name.like(RUN_TREES.replace("*", "%")))
        .exists()
    )
    usable = has_samples | (Job.kind == "summarize") if summaries else has_samples
    finished = select(Job).where(Job.owner_id == user.id, Job.state == State.SUCCEEDED, usable)
    return session.scalars(finished.order_by(Job.created_at.desc()).limit(limit)).all()


def open_file(database: Database, job: Job, name: str) -> tuple[int, Iterator[bytes]]:
    """Return a file's size and its content. No connection is held while the reader takes its time."""
    with database.snapshot() as session:
        sizes = file_sizes(session, job)
        chunk_ids = session.scalars(
            select(FileChunk.id).filter_by(job_id=job.id, name=name).order_by(FileChunk.id)
        ).all()
    if not sizes:
        raise Conflict(f"The job has no result: its state is {job.state}. {job.error or ''}".strip())
    if name not in sizes:
        raise NotFound(f"The job has no file {name!r}.")

    def content() -> Iterator[bytes]:
        for chunk_id in chunk_ids:
            with database.read() as session:
                chunk = session.get_one(FileChunk, chunk_id).content
            yield packing.expand([chunk])

    return sizes[name], content()


def read_result(database: Database, job: Job) -> dict[str, Any]:
    """Return as much of the result as its page, its report and its methods need."""
    return briefs.read(database, job, open_file(database, job, RESULT_FILE)[1])


def view_revision(session: Session, job: Job) -> int | None:
    return session.scalar(select(LiveView.revision).where(LiveView.job_id == job.id))


def read_view(session: Session, job: Job) -> dict[str, Any] | None:
    content = session.scalar(select(LiveView.content).where(LiveView.job_id == job.id))
    return briefs.read_view(content) if content else None


def ask_for_view(database: Database, job: Job) -> bool:
    """Have a worker make a new live view if the job has moved on, and return whether that is a new request."""
    idle = (Task.job_id == job.id, Task.role == Role.VIEW, Task.fraction >= 1)
    with database.read() as session:
        stale = job.state in UNFINISHED and job.revision > (view_revision(session, job) or 0)
        if not stale or not session.scalar(select(Task.id).where(*idle)):
            return False
    with database.write() as session:
        schedule.lock(session, job.id)
        session.execute(update(Task).where(*idle).values(fraction=0.0))
    return True


def record_view(database: Database, lease: Lease, document: bytes | None, rest_seconds: float) -> None:
    """Store a live view, or that there is nothing to show yet, and allow no other for `rest_seconds`."""
    content = packing.compress(document or b"null")
    with leases.completing(database, lease) as (session, job, task):
        session.execute(delete(LiveView).where(LiveView.job_id == job.id))
        session.execute(insert(LiveView), {"job_id": job.id, "revision": lease.job.revision, "content": content})
        task.fraction, task.not_before = 1.0, clock(session) + rest_seconds
