"""What an administrator does: people, quotas, and an eye on workers, queue and storage."""

import shutil
from importlib.metadata import version
from itertools import groupby

from fastapi import APIRouter, Depends, Request
from sqlalchemy.orm import Session

from cladewright_backend.addresses import public_url
from cladewright_backend.api.people_shapes import (
    Account,
    Invitation,
    IssuedLink,
    NewInvitation,
    QueuedJob,
    Quotas,
    Status,
    UserChange,
    Worker,
)
from cladewright_backend.api.shapes import moment
from cladewright_backend.auth import Administrator, Member, administrator, confirm
from cladewright_backend.services import Server, Services
from cladewright_backend.store import jobs, people, quotas, status, tokens, turns
from cladewright_backend.store.database import lock_name
from cladewright_backend.store.models import Purpose, Token
from cladewright_backend.store.refusals import Conflict

router = APIRouter(prefix="/admin", tags=["administration"], dependencies=[Depends(administrator)])

QUEUE_SHOWN = 200


@router.get("/status")
def get_status(server: Server) -> Status:
    """Workers, queue and storage."""
    database, broker_is_up = server.database, server.broker.is_up()
    with database.read() as session:
        return Status(
            version=version("cladewright"),
            database="SQLite" if database.is_sqlite else "Postgres",
            database_bytes=status.database_bytes(session),
            free_bytes=shutil.disk_usage(database.file.parent).free if database.file else None,
            broker_is_up=broker_is_up,
            workers=_workers(session),
            jobs=status.job_counts(session),
            longest_wait_seconds=status.longest_wait(session),
            queue=[QueuedJob.of(job) for job in status.queue(session, QUEUE_SHOWN)],
        )


@router.post("/jobs/{job_id}/pause")
def pause_any_job(job_id: str, server: Server) -> QueuedJob:
    """Its owner can resume it."""
    jobs.pause(server.database, job_id)
    return _as_it_stands(server, job_id)


@router.post("/jobs/{job_id}/cancel")
def cancel_any_job(job_id: str, server: Server) -> QueuedJob:
    """Its owner keeps the partial result."""
    jobs.cancel(server.database, job_id)
    server.broker.wake()
    return _as_it_stands(server, job_id)


@router.get("/quotas")
def get_quotas(server: Server) -> Quotas:
    """Those of every user who has none of their own."""
    with server.database.read() as session:
        return Quotas.of(quotas.lab(session))


@router.patch("/quotas")
def change_quotas(changes: Quotas, server: Server) -> Quotas:
    with server.database.write() as session:
        lab = quotas.lab(session)
        for name, value in changes.given().items():
            setattr(lab, name, value)
    return Quotas.of(lab)


@router.get("/users")
def list_users(server: Server) -> list[Account]:
    with server.database.read() as session:
        return [Account.of(session, user) for user in people.everyone(session)]


@router.patch("/users/{user_id}")
def change_user(user_id: str, changes: UserChange, admin: Administrator, server: Server) -> Account:
    """A disabled user's password, tokens and links stop working, and their jobs are paused."""
    with server.database.write() as session:
        # What the request leaves out is written back as it is read here, so nobody may change it in between.
        lock_name(session, "users")
        user = people.get(session, user_id)
        wanted = {"is_admin": user.is_admin, "disabled": user.disabled, **changes.given()}
        if wanted["disabled"] and user.id == admin.id:
            raise Conflict("You cannot disable your own account.")
        people.set_standing(session, user, is_admin=wanted.pop("is_admin"), disabled=wanted.pop("disabled"))
        for name, value in wanted.items():
            setattr(user, name, value)
        return Account.of(session, user)


@router.post("/users/{user_id}/reset", status_code=201)
def reset_user(user_id: str, request: Request, member: Member, server: Server) -> IssuedLink:
    """End the user's password, sessions, tokens and links, and return a link at which they set a new password."""
    if user_id == member.user.id:
        raise Conflict("Change your own password on your account's page.")
    with server.database.write() as session:
        # Two administrators who reset each other would each hold the row that the other needs.
        lock_name(session, "users")
        confirm(session, member, as_admin=True)
        token, secret = people.reset(session, people.get(session, user_id))
    return IssuedLink.of(token, url=f"{public_url(request, server.settings)}/join/{secret}")


@router.delete("/users/{user_id}", status_code=204)
def delete_user(user_id: str, server: Server) -> None:
    """Delete a disabled account, with all its jobs and data sets."""
    people.remove(server.database, user_id)


@router.get("/invitations")
def list_invitations(server: Server) -> list[Invitation]:
    """Those that are still open."""
    with server.database.read() as session:
        found = tokens.listed(session, Token.purpose == Purpose.INVITATION)
    return [Invitation.of(token, is_admin=token.makes_admin) for token in found]


@router.post("/invitations", status_code=201)
def invite(request: Request, member: Member, server: Server, new: NewInvitation | None = None) -> IssuedLink:
    """Return a link that makes one account. Pass it on yourself: the server sends no mail."""
    new = new or NewInvitation()
    with server.database.write() as session:
        admin = confirm(session, member, as_admin=True)
        token, secret = people.invite(session, admin, new.name, makes_admin=new.is_admin)
    return IssuedLink.of(token, url=f"{public_url(request, server.settings)}/join/{secret}")


@router.delete("/invitations/{invitation_id}", status_code=204)
def withdraw_invitation(invitation_id: str, server: Server) -> None:
    with server.database.write() as session:
        tokens.revoke_one(session, invitation_id, "invitation", Token.purpose == Purpose.INVITATION)


def _as_it_stands(server: Services, job_id: str) -> QueuedJob:
    with server.database.read() as session:
        return QueuedJob.of(jobs.load(session, job_id))


def _workers(session: Session) -> list[Worker]:
    groups = (list(group) for _, group in groupby(turns.alive(session), lambda process: process.worker))
    return [
        Worker(
            host=processes[0].host,
            version=processes[0].version,
            processes=len(processes),
            busy=sum(process.job_id is not None for process in processes),
            memory_bytes=processes[0].memory_bytes,
            reserved_bytes=sum(process.reserved_bytes for process in processes),
            started_at=moment(processes[0].started_at),
        )
        for processes in groups
    ]
