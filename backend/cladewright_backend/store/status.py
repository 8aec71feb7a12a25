"""The state of the whole installation, for the administrator's page and for metrics."""

import time
from collections.abc import Sequence
from functools import lru_cache

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from cladewright_backend.store import jobs, postgres
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import ACTIVE, UNFINISHED, Job, State

PROBE_SECONDS = 10.0
"""Anyone may ask after our health, so Postgres is tried with a write at most this often."""


def job_counts(session: Session) -> dict[State, int]:
    return dict.fromkeys(State, 0) | dict(session.execute(select(Job.state, func.count()).group_by(Job.state)).all())


def queue(session: Session, limit: int) -> Sequence[Job]:
    """Return the jobs that have not ended: running, then queued, then paused."""
    unfinished = select(Job).where(Job.state.in_(UNFINISHED)).options(*jobs.SHOWN)
    return session.scalars(unfinished.order_by(Job.state.desc(), Job.created_at).limit(limit)).all()


def longest_wait(session: Session) -> float:
    """Return the seconds for which a job that wants a worker has had none."""
    waiting = select(Job.served_at, Job.created_at).where(Job.state.in_(ACTIVE), Job.counted_at.is_(None))
    now = clock(session)
    return max((now - max(times) for times in session.execute(waiting)), default=0.0)


def disk_is_full(database: Database) -> bool:
    return database.lacks_room() if database.is_sqlite else _probe(database, time.monotonic() // PROBE_SECONDS)


@lru_cache(maxsize=1)
def _probe(database: Database, _period: float) -> bool:
    return postgres.lacks_room(database.engine)


def database_bytes(session: Session) -> int:
    if session.get_bind().dialect.name == "sqlite":
        return int(session.scalar(text("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")))
    return int(session.scalar(text("SELECT pg_database_size(current_database())")))
