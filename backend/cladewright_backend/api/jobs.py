"""Starting, watching and steering jobs."""

from typing import Annotated

from fastapi import APIRouter, Query

from cladewright_backend import submission
from cladewright_backend.api.shapes import Extension, Job, NewJob
from cladewright_backend.auth import CurrentUser, OwnJob
from cladewright_backend.services import Server
from cladewright_backend.store import jobs

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.post("", status_code=201)
def submit(new: NewJob, user: CurrentUser, server: Server) -> Job:
    """Check the inputs and options, and queue the job if they are sound."""
    return Job.of(submission.submit(server, user, new.kind, new.inputs, new.config, new.name))


@router.get("")
def list_jobs(
    user: CurrentUser,
    server: Server,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
) -> list[Job]:
    """Your jobs, the newest first."""
    with server.database.read() as session:
        return [Job.of(job) for job in jobs.newest(session, user, limit, offset)]


@router.get("/{job_id}")
def get_job(job: OwnJob) -> Job:
    return Job.of(job)


@router.post("/{job_id}/pause")
def pause(job_id: str, user: CurrentUser, server: Server) -> Job:
    """Give the job no more slices until it is resumed."""
    return Job.of(jobs.pause(server.database, user, job_id))


@router.post("/{job_id}/cancel")
def cancel(job_id: str, user: CurrentUser, server: Server) -> Job:
    """End the job, with a result made from what it has sampled."""
    job = jobs.cancel(server.database, user, job_id)
    server.broker.wake()
    return Job.of(job)


@router.post("/{job_id}/resume")
def resume(job_id: str, user: CurrentUser, server: Server) -> Job:
    """Go on with a paused, cancelled or failed job, under the same options."""
    job = jobs.resume(server.database, user, job_id)
    server.broker.wake()
    return Job.of(job)


@router.post("/{job_id}/extend")
def extend(job: OwnJob, user: CurrentUser, server: Server, extension: Extension | None = None) -> Job:
    """Go on with a job that has ended or is paused, under other limits."""
    return Job.of(submission.extend(server, user, job, extension.config if extension else {}))
