"""What a job does next. Every change to a job or its tasks is made under `lock` and followed by `settle`."""

import logging
import math
from typing import NamedTuple

from sqlalchemy import bindparam, case, func, select, update
from sqlalchemy.orm import Session

from cladewright.analyses.protocol import MAKING_RESULT, Mark, Round, progress_in_time, progress_of
from cladewright_backend.store.database import clock
from cladewright_backend.store.models import ACTIVE, Checkpoint, FileChunk, Job, Role, SampleChunk, State, Stop, Task

log = logging.getLogger(__name__)


class _Tally(NamedTuple):
    leased: int
    pending_units: int
    mean_fraction: float | None


_IS_UNIT = Task.role == Role.ADVANCE
_TALLY = select(
    func.count(Task.token),
    func.count(case((_IS_UNIT & (Task.fraction < 1), 1))),
    func.avg(case((_IS_UNIT, Task.fraction))),
).where(Task.job_id == bindparam("job"), Task.role != Role.VIEW)
_SIZES = select(
    *(
        select(func.sum(func.length(table.content))).where(table.job_id == bindparam("job")).scalar_subquery()
        for table in (Checkpoint, SampleChunk, FileChunk)
    )
)
_PLANNER = select(Task.goal).where(Task.job_id == bindparam("job"), Task.role == Role.PLAN)
ROUND_BEGAN = "round_began"
"""The key under which the goal of a job's planning task holds the running time at which it last planned."""
_LOCKED = select(Job).where(Job.id == bindparam("job")).with_for_update().execution_options(populate_existing=True)


def lock(session: Session, job_id: str) -> Job | None:
    return session.scalar(_LOCKED, {"job": job_id})


def settle(session: Session, job: Job) -> None:
    """Bring the job's running time, progress and phase up to date with its tasks. This is the join of a round."""
    tally = _Tally(*session.execute(_TALLY, {"job": job.id}).one())
    now = clock(session)
    if job.counted_at is not None:
        job.seconds += max(now - job.counted_at, 0.0)
    job.counted_at = now if tally.leased else None
    if job.state not in ACTIVE:
        job.phase = None
        return
    if tally.mean_fraction is not None:
        _update_progress(session, job, tally.mean_fraction)
    job.phase = _next_phase(job, tally)
    if job.phase == Role.FINISH:
        job.message = MAKING_RESULT
    elif job.state == State.PAUSED:
        _end_message(job)
        weigh(session, job)


def _update_progress(session: Session, job: Job, mean_fraction: float) -> None:
    """It goes by the pace of the work or by the time limit, whichever will end the job first."""
    now = Mark(progress_of(Round(progress=(job.round_start, job.round_end)), [mean_fraction]), job.seconds)
    so_far = job.progress if job.progress > job.go_progress else now.progress
    job.go_progress = min(job.go_progress, now.progress)
    began, planned_at = (
        Mark(job.go_progress, job.go_seconds),
        (session.scalar(_PLANNER, {"job": job.id}) or {}).get(ROUND_BEGAN),
    )
    by_work = progress_in_time(began, began if planned_at is None else Mark(job.round_start, planned_at), now) or so_far
    time_used = min((job.seconds - job.go_seconds) / (job.time_limit or math.inf), 1.0)
    job.progress = max(by_work, job.go_progress + (1 - job.go_progress) * time_used)


def _end_message(job: Job) -> None:
    if job.message == MAKING_RESULT:
        job.message = ""


def _next_phase(job: Job, tally: _Tally) -> Role | None:
    out_of_time = tally.pending_units and not job.ending and time_allowed(job) <= 0
    if job.stopping or out_of_time:
        if tally.leased:
            return None
        if job.stopping == Stop.PAUSE:
            job.state, job.stopping = State.PAUSED, None
            return None
        job.ending = job.ending or ("interrupted" if job.stopping else "time_limit")
    if job.ending:
        return Role.FINISH
    return Role.ADVANCE if tally.pending_units else Role.PLAN


def time_allowed(job: Job) -> float:
    """Return the seconds that are left of the job's time limit."""
    return (job.time_limit or math.inf) - (job.seconds - job.go_seconds)


def weigh(session: Session, job: Job) -> None:
    job.stored_bytes = sum(int(size or 0) for size in session.execute(_SIZES, {"job": job.id}).one())


def end(session: Session, job: Job, state: State, error: str | None = None) -> None:
    """Put the job in a final state, and void the leases that are still out."""
    job.state, job.error, job.stopping, job.finished_at = state, error, None, clock(session)
    _end_message(job)
    if state == State.SUCCEEDED:
        job.progress = 1.0
    session.execute(update(Task).where(Task.job_id == job.id).values(token=None, expires_at=None, failures=0))
    weigh(session, job)
    level = logging.WARNING if state == State.FAILED else logging.INFO
    log.log(level, "A job has ended.", extra={"job": job.id, "kind": job.kind, "state": state, "error": error})
