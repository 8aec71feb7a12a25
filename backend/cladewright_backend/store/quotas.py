"""What each user may take, and what they have taken. A quota refuses new work and never stops a job that has begun."""

from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from cladewright.formats.document import counted
from cladewright_backend.store.database import lock_name
from cladewright_backend.store.models import ACTIVE, Dataset, Intake, Job, Lab, User
from cladewright_backend.store.refusals import Conflict
from cladewright_frontend.rendering import size

MB = 1_000_000


class Quotas(NamedTuple):
    """None is no limit."""

    max_storage_mb: int | None
    max_jobs: int | None
    max_workers: int | None


def lab(session: Session) -> Lab:
    return session.scalars(select(Lab)).one()


def of(session: Session, user: User) -> Quotas:
    usual = lab(session)
    return Quotas(*(getattr(usual if getattr(user, name) is None else user, name) for name in Quotas._fields))


def stored_bytes(session: Session, user: User) -> int:
    return sum(stored_parts(session, user))


def stored_parts(session: Session, user: User) -> tuple[int, int]:
    """Return the bytes of the user's data sets and of their jobs. A file that they have twice counts once."""
    kept = (Dataset.owner_id == user.id, Dataset.state != Intake.REFUSED)
    files = select(Dataset.sha256, Dataset.size).where(*kept).distinct().subquery()
    of_jobs = select(func.sum(Job.stored_bytes)).where(Job.owner_id == user.id)
    return int(session.scalar(select(func.sum(files.c.size))) or 0), int(session.scalar(of_jobs) or 0)


def active_jobs(session: Session, user: User) -> int:
    return session.execute(select(func.count()).where(Job.owner_id == user.id, Job.state.in_(ACTIVE))).scalar_one()


def lock(session: Session, user: User) -> None:
    """Take this before a check whose transaction then uses the room, and before any other lock."""
    lock_name(session, f"quotas of {user.id}")


def require_storage(session: Session, user: User, more: int = 0) -> None:
    most = of(session, user).max_storage_mb
    if most is not None and (used := stored_bytes(session, user)) + max(more, 1) > most * MB:
        lack = f"which leaves no room for {size(more)} more" if more else "so no more work can start"
        raise Conflict(
            f"You have stored {size(used)} of your {size(most * MB)}, {lack}. "
            "Delete jobs or data sets, or ask your administrator for more."
        )


def require_room_for_job(session: Session, user: User) -> None:
    require_storage(session, user)
    most = of(session, user).max_jobs
    if most is not None and active_jobs(session, user) >= most:
        raise Conflict(
            f"You may have {counted(most, 'job')} queued or running at once. "
            "Wait for one to end, pause one, or ask your administrator for more."
        )
