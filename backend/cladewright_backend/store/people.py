"""Accounts: how they come, change and go."""

import logging
import unicodedata
from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from cladewright.errors import InputError
from cladewright_backend.store import datasets, jobs, quotas, tokens
from cladewright_backend.store.database import Database, clock, lock_name
from cladewright_backend.store.models import ACTIVE, Dataset, Job, Purpose, Token, User
from cladewright_backend.store.refusals import Conflict, NotFound

FIRST_ADMIN = "admin"
MAX_NAME = 80
INVITATION_DAYS, RESET_DAYS = 7, 2
JOINING = (Purpose.INVITATION, Purpose.RESET)
DISABLED = "Your account is disabled. Ask your administrator to enable it."
DEAD_LINK = "This link has been used, has expired or was withdrawn. Ask your administrator for a new one."

log = logging.getLogger(__name__)


def name_key(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def add_user(session: Session, name: str, *, is_admin: bool = False) -> User:
    user = User(is_admin=is_admin, created_at=clock(session))
    rename(session, user, name)
    session.add(user)
    session.flush()
    return user


def rename(session: Session, user: User, name: str) -> None:
    name = " ".join(name.split())
    if not (0 < len(name) <= MAX_NAME and name.isprintable()):
        raise InputError(f"A name must have from 1 to {MAX_NAME} characters, all of which can be shown.")
    lock_name(session, "users")
    if (holder := named(session, name)) and holder.id != user.id:
        raise Conflict(f"The name {name!r} is taken. Choose another.")
    user.name, user.name_key = name, name_key(name)


def named(session: Session, name: str) -> User | None:
    return session.scalar(select(User).where(User.name_key == name_key(name)))


def get(session: Session, user_id: str) -> User:
    if (user := session.get(User, user_id)) is None:
        raise NotFound(f"There is no user {user_id!r}.")
    return user


def lock(session: Session, user_id: str) -> User | None:
    """Return the user as they are now. Whoever makes or ends their secrets takes this first, so none escapes a reset.

    The name "users" is locked before it, if at all.
    """
    return session.get(User, user_id, with_for_update={"key_share": True}, populate_existing=True)


def everyone(session: Session) -> Sequence[User]:
    return session.scalars(select(User).order_by(User.disabled, User.name_key)).all()


def first_admin(session: Session) -> User:
    """Return the administrator of longest standing, who is made if the installation is new."""
    lock_name(session, "users")
    admin = session.scalar(select(User).where(User.is_admin, ~User.disabled).order_by(User.created_at).limit(1))
    return admin or add_user(session, FIRST_ADMIN, is_admin=True)


def admit_admin(session: Session, environment_token: str | None) -> str | None:
    """At the start of a server, return a new token for the first administrator, unless they have a password."""
    admin = first_admin(session)
    before = session.scalar(select(Token).where(Token.purpose == Purpose.ENVIRONMENT))
    if before and before.sha256 != tokens.digest(environment_token or ""):
        # Whoever signed in with the old token must not stay signed in.
        tokens.revoke(session, Token.user_id == before.user_id, Token.purpose == Purpose.SESSION)
    tokens.revoke(session, Token.purpose.in_([Purpose.START, Purpose.ENVIRONMENT]))
    if environment_token and (holder := _holder_of_admin_token(session, admin)):
        tokens.revoke(session, Token.sha256 == tokens.digest(environment_token))
        tokens.issue(session, holder, Purpose.ENVIRONMENT, secret=environment_token)
    return None if admin.password_hash else tokens.issue(session, admin, Purpose.START).secret


def _holder_of_admin_token(session: Session, first: User) -> User | None:
    """It stays with the user who first had it. Passed on, it would open a colleague's private work."""
    lab = quotas.lab(session)
    lab.admin_token_user_id = lab.admin_token_user_id or first.id
    holder = session.get(User, lab.admin_token_user_id)
    if holder and holder.is_admin and not holder.disabled:
        return holder
    log.warning(
        "CLADEWRIGHT_ADMIN_TOKEN is ignored, since its user is no longer an enabled administrator.",
        extra={"user": holder and holder.name},
    )
    return None


def invite(session: Session, admin: User, name: str, *, makes_admin: bool) -> tokens.Issued:
    return tokens.issue(session, admin, Purpose.INVITATION, days=INVITATION_DAYS, name=name, makes_admin=makes_admin)


def reset(session: Session, user: User) -> tokens.Issued:
    """The account may be in the wrong hands, so its password and every secret that it has made stop working."""
    lock(session, user.id)
    if user.disabled:
        raise Conflict(f"The account {user.name!r} is disabled. Enable it first.")
    user.password_hash = None
    tokens.revoke(session, Token.user_id == user.id, Token.purpose != Purpose.ENVIRONMENT)
    return tokens.issue(session, user, Purpose.RESET, days=RESET_DAYS)


def join(session: Session, secret: str, name: str, password_hash: str) -> User:
    """Use up an invitation or a reset."""
    lock_name(session, "users")
    found = tokens.find(session, secret, JOINING)
    if not found or not lock(session, found[1].id) or not tokens.revoke(session, Token.id == found[0].id):
        raise NotFound(DEAD_LINK)
    token, user = found
    if token.purpose == Purpose.INVITATION:
        user = add_user(session, name, is_admin=token.makes_admin)
    set_password(session, user, password_hash)
    return user


def set_password(session: Session, user: User, password_hash: str, *, keep: str = "") -> None:
    """Every browser but that with the cookie `keep` is signed out."""
    user.password_hash = password_hash
    ended = Token.purpose.in_([Purpose.SESSION, Purpose.START, Purpose.RESET])
    tokens.revoke(session, Token.user_id == user.id, ended, Token.sha256 != tokens.digest(keep))


def set_standing(session: Session, user: User, *, is_admin: bool, disabled: bool) -> None:
    lock_name(session, "users")
    others = select(User.id).where(User.is_admin, ~User.disabled, User.id != user.id).limit(1)
    if (disabled or not is_admin) and not session.scalar(others):
        raise Conflict("The lab would have no administrator. Make another one first.")
    user.is_admin, user.disabled = is_admin, disabled
    theirs = Token.user_id == user.id
    if not is_admin:
        tokens.revoke(session, theirs, Token.purpose.in_([Purpose.INVITATION, Purpose.START, Purpose.ENVIRONMENT]))
    if disabled:
        tokens.revoke(session, theirs, Token.purpose.in_([Purpose.SESSION, *JOINING]))
        for job_id in session.scalars(select(Job.id).where(Job.owner_id == user.id, Job.state.in_(ACTIVE))).all():
            jobs.hold(session, job_id)


def remove(database: Database, user_id: str) -> None:
    """Delete a disabled account and all that it has, one thing at a time, so that no lock is held for long."""
    with database.read() as session:
        user = get(session, user_id)
        job_ids = session.scalars(select(Job.id).where(Job.owner_id == user_id)).all()
        dataset_ids = session.scalars(select(Dataset.id).where(Dataset.owner_id == user_id)).all()
    if not user.disabled:
        raise Conflict(f"The account {user.name!r} is in use. Disable it first.")
    for job_id in job_ids:
        jobs.remove(database, job_id)
    for dataset_id in dataset_ids:
        datasets.remove(database, dataset_id)
    with database.write() as session:
        session.execute(delete(User).where(User.id == user_id))
