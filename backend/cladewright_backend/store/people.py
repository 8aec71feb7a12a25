"""Users and their tokens. Only a token's hash is stored."""

import hashlib
import secrets
from collections.abc import Collection

from sqlalchemy import delete, or_, select
from sqlalchemy.orm import Session

from cladewright_backend.store.database import clock
from cladewright_backend.store.models import Purpose, Token, User

FIRST_ADMIN = "admin"


def add_user(session: Session, name: str, *, is_admin: bool = False) -> User:
    user = User(name=name, is_admin=is_admin, created_at=clock(session))
    session.add(user)
    session.flush()
    return user


def issue_token(
    session: Session, user: User, purpose: Purpose, *, secret: str | None = None, seconds: float | None = None
) -> str:
    """Store a token and return its secret, which cannot be had again."""
    secret = secret or secrets.token_urlsafe(24)
    now = clock(session)
    session.execute(delete(Token).where(Token.expires_at < now))
    expiry = now + seconds if seconds else None
    session.add(Token(user_id=user.id, purpose=purpose, sha256=_hash(secret), created_at=now, expires_at=expiry))
    return secret


def revoke_token(session: Session, secret: str) -> None:
    session.execute(delete(Token).where(Token.sha256 == _hash(secret)))


def user_with(session: Session, secret: str, purposes: Collection[Purpose]) -> User | None:
    valid = or_(Token.expires_at.is_(None), Token.expires_at > clock(session))
    matches = (Token.sha256 == _hash(secret), Token.purpose.in_(purposes), valid)
    return session.scalar(select(User).join(Token).where(*matches))


def admit_admin(session: Session, environment_token: str | None) -> str:
    """At the start of a server, see that the first administrator exists, and return a new token for them."""
    admin = session.scalar(select(User).where(User.is_admin).order_by(User.created_at).with_for_update())
    admin = admin or add_user(session, FIRST_ADMIN, is_admin=True)
    before = session.scalar(select(Token.sha256).where(Token.purpose == Purpose.ENVIRONMENT))
    stale = [Purpose.START, Purpose.ENVIRONMENT]
    if before and before != _hash(environment_token or ""):
        # Whoever signed in with the old token must not stay signed in.
        stale.append(Purpose.SESSION)
    session.execute(delete(Token).where(Token.user_id == admin.id, Token.purpose.in_(stale)))
    if environment_token:
        revoke_token(session, environment_token)
        issue_token(session, admin, Purpose.ENVIRONMENT, secret=environment_token)
    return issue_token(session, admin, Purpose.START)


def _hash(secret: str) -> str:
    """A token is long and random, unlike a password, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
