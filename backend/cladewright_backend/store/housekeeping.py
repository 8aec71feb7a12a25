"""Clears away what would otherwise pile up over the years. Users' jobs and data sets stay until they delete them."""

from sqlalchemy import delete, select, update

from cladewright_backend.store import datasets, jobs, schedule, throttle, tokens, turns
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import (
    ACTIVE,
    Dataset,
    Intake,
    Job,
    SignInAttempt,
    State,
    Stop,
    Token,
    WorkerProcess,
)
from cladewright_frontend.rendering import size

HOUR = 3600
WAITING_FOR_ROOM = "The server's disk is full. The job goes on once there is room: delete what you no longer need."


def tidy(database: Database) -> None:
    with database.write() as session:
        now = clock(session)
        tokens.revoke(session, Token.expires_at < now)
        session.execute(delete(SignInAttempt).where(SignInAttempt.made_at < now - throttle.WINDOW_SECONDS))
        session.execute(delete(WorkerProcess).where(WorkerProcess.expires_at < now - 7 * tokens.DAY))
    # These are left by a server that stopped in mid-request, or for a client that never asked again.
    abandoned = Dataset.created_at < now - 6 * HOUR
    datasets.remove_all(database, Dataset.state.in_([Intake.RECEIVING, Intake.REFUSED]), abandoned)
    datasets.remove_unused_copies(database, abandoned)
    _explain_waits(database)
    if database.reserve:
        database.reserve.tend()


def mind_room(database: Database, was_full: bool) -> bool:
    """Return whether SQLite's disk is full. No worker then takes a turn, so the jobs are queued, and say why."""
    if database.reserve:
        database.reserve.tend()
    if full := database.lacks_room():
        waiting = Job.state.in_(ACTIVE) & Job.counted_at.is_(None)
        untold = waiting & ((Job.state != State.QUEUED) | (Job.message != WAITING_FOR_ROOM))
        if database.look_up(select(Job.id).where(untold), {}):
            with database.write() as session:
                session.execute(update(Job).where(untold).values(state=State.QUEUED, message=WAITING_FOR_ROOM))
    elif was_full:
        with database.write() as session:
            session.execute(update(Job).where(Job.message == WAITING_FOR_ROOM).values(message=""))
    return full


def _explain_waits(database: Database) -> None:
    """A job that did fit is stranded once its worker has gone, and only smaller ones are left."""
    with database.read() as session:
        if (most := turns.most_memory(session)) is None:
            return
        stranded = session.scalars(select(Job.id).where(Job.state.in_(ACTIVE), Job.memory_bytes > most)).all()
    for job_id in stranded:
        with database.write() as session:
            job = schedule.lock(session, job_id)
            if job and job.stopping == Stop.CANCEL:
                jobs.cancel_stranded(session, job)
                schedule.settle(session, job)
            elif job:
                job.message = f"Waiting for a worker with {size(job.memory_bytes)} of memory. Tell your administrator."
