"""Passwords: their argon2id hashes, and checking one under the throttle."""

import logging
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import update

from cladewright.errors import InputError
from cladewright_backend.store import people, throttle
from cladewright_backend.store.database import Database
from cladewright_backend.store.models import User
from cladewright_backend.store.refusals import Forbidden

SHORTEST, LONGEST = 10, 1000

_hasher = PasswordHasher()
_at_once = threading.Semaphore(2)
"""A hash takes 64 MB."""

log = logging.getLogger(__name__)


def hash_new(password: str, name: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"A password must have from {SHORTEST} to {LONGEST} characters. A few words make a good one.")
    if len(set(password)) < 5 or people.name_key(password) in (people.name_key(name), "cladewright", "1234567890"):
        raise InputError("That password is too easy to guess. A few words make a good one.")
    return _hash(password)


def check(database: Database, name: str, password: str, address: str) -> User | None:
    """Return the user whose name and password these are. A wrong name takes as long as a wrong password.

    Only whoever has the password of a disabled account is told that it is disabled.
    """
    key = people.name_key(name)
    throttle.begin_attempt(database, key, address)
    with database.read() as session:
        user = people.named(session, name)
    known = user.password_hash if user else None
    if not _matches(known or _decoy(), password) or not (user and known):
        log.warning("A wrong name or password was given.", extra={"user": user and user.name, "address": address})
        return None
    throttle.forgive(database, key, address)
    if user.disabled:
        raise Forbidden(people.DISABLED)
    if _hasher.check_needs_rehash(known):
        stronger = _hash(password)
        with database.write() as session:
            session.execute(update(User).filter_by(id=user.id, password_hash=known).values(password_hash=stronger))
        user.password_hash = stronger
    return user


def _hash(password: str) -> str:
    with _at_once:
        return _hasher.hash(_bytes(password))


def _matches(known: str, password: str) -> bool:
    with _at_once:
        try:
            return _hasher.verify(known, _bytes(password))
        except VerificationError:
            return False


def _bytes(password: str) -> bytes:
    """Keyboards differ in how they compose a letter with an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _hash("")
