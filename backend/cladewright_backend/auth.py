"""Who is asking, and what they may have: a script with a token, a browser with a cookie, or a link's visitor.

Routes name their path parameters `job_id` and `dataset_id`. A link is good only where that is the id which it shows.
"""

import asyncio
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from cladewright_backend import sessions
from cladewright_backend.addresses import link_secret
from cladewright_backend.services import Server
from cladewright_backend.store import datasets, jobs, library, people, tokens
from cladewright_backend.store.models import Dataset, Job, Purpose, Token, User
from cladewright_backend.store.refusals import Forbidden, NotFound

_bearer = HTTPBearer(auto_error=False)
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]

# The job comes with the user, which makes a poll one query.
_WHO = (
    select(Token.purpose, Token.job_id, Token.dataset_id, User, Job)
    .select_from(Token)
    .join(User, User.id == Token.user_id)
    .outerjoin(Job, Job.id == bindparam("job"))
    .where(Token.sha256 == bindparam("sha256"), tokens.UNEXPIRED)
    .options(*jobs.SHOWN)
)


class Visitor(NamedTuple):
    user: User
    """For a link, the user who made it."""
    by_link: bool
    job: Job | None
    """The one that the path names, whoever's it is."""
    sha256: str
    """Of the secret that let them in."""


async def admitted(request: Request, server: Server, bearer: Bearer) -> Visitor:
    link, path = link_secret(request), request.path_params
    secret = link or (bearer.credentials if bearer else sessions.secret_of(request))
    purposes = [Purpose.LINK] if link else tokens.BEARER if bearer else [Purpose.SESSION]
    sha256 = tokens.digest(secret)
    values = {"sha256": sha256, "job": path.get("job_id", "")}
    row = await asyncio.get_running_loop().run_in_executor(server.lookups, server.database.look_up, _WHO, values)
    if row is None or row.purpose not in purposes or (link and row.User.disabled):
        if link:
            raise NotFound("This link has expired or was revoked. Ask whoever sent it for a new one.")
        raise _unknown(
            "The token is not valid." if bearer else "Sign in, or send the header Authorization: Bearer TOKEN."
        )
    if row.User.disabled:
        raise _unknown(people.DISABLED)
    reads = request.method in ("GET", "HEAD")
    if link:
        if not reads or (path.get("job_id"), path.get("dataset_id")) != (row.job_id, row.dataset_id):
            raise _beyond_link()
    else:
        request.state.user = row.User
        if not (bearer or reads):
            sessions.require_csrf_token(request)
    return Visitor(row.User, bool(link), row.Job, sha256)


_Admitted = Annotated[Visitor, Depends(admitted)]


def confirm(session: Session, visitor: Visitor, *, as_admin: bool = False) -> User:
    """Lock the user and admit them again, in a transaction that makes a secret. A reset may have come in between."""
    user = people.lock(session, visitor.user.id)
    if user is None or not tokens.in_force(session, visitor.sha256):
        raise _unknown("Your session or token has just ended. Sign in again.")
    return _require_admin(user) if as_admin else user


async def current_user(visitor: _Admitted) -> User:
    if visitor.by_link:
        raise _beyond_link()
    return visitor.user


CurrentUser = Annotated[User, Depends(current_user)]


async def _member(visitor: _Admitted, _user: CurrentUser) -> Visitor:
    return visitor


Member = Annotated[Visitor, Depends(_member)]
"""The current user with the secret that let them in, for `confirm`."""


async def administrator(user: CurrentUser) -> User:
    return _require_admin(user)


Administrator = Annotated[User, Depends(administrator)]


async def _visible_job(job_id: str, visitor: _Admitted) -> Job:
    return library.visible(Job, visitor.job, visitor.user, job_id)


def _visible_dataset(dataset_id: str, visitor: _Admitted, server: Server) -> Dataset:
    with server.database.read() as session:
        return datasets.get(session, visitor.user, dataset_id)


VisibleJob = Annotated[Job, Depends(_visible_job)]
VisibleDataset = Annotated[Dataset, Depends(_visible_dataset)]


async def _own_job(user: CurrentUser, job: VisibleJob) -> Job:
    return library.owned(job, user)


async def _own_dataset(user: CurrentUser, dataset: VisibleDataset) -> Dataset:
    return library.owned(dataset, user)


OwnJob = Annotated[Job, Depends(_own_job)]
OwnDataset = Annotated[Dataset, Depends(_own_dataset)]


def _require_admin(user: User) -> User:
    if not user.is_admin:
        raise Forbidden("Only an administrator can do that.")
    return user


def _unknown(problem: str) -> HTTPException:
    return HTTPException(401, problem, headers={"WWW-Authenticate": "Bearer"})


def _beyond_link() -> Forbidden:
    return Forbidden("This link shows one job or data set, and cannot change it.")
