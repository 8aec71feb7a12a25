"""Signing in with a password or a token, joining by an invitation or a reset, and signing out."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse

from cladewright.errors import InputError
from cladewright_backend import passwords, sessions
from cladewright_backend.addresses import client_address
from cladewright_backend.auth import current_user
from cladewright_backend.pages.common import page
from cladewright_backend.services import Server, Services
from cladewright_backend.store import people, throttle, tokens
from cladewright_backend.store.models import Purpose, Token, User
from cladewright_backend.store.refusals import Conflict, Forbidden, NotFound, Throttled

router = APIRouter()

Field = Annotated[str, Form()]
WRONG_PASSWORD = "The name or the password is wrong. If you have forgotten yours, ask your administrator to reset it."
WRONG_TOKEN = "That token is not valid. A link that the server printed is good only until it next starts."
_OWN_PATH = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)
"""Where a visitor may be sent afterwards. It cannot name another host."""


@router.get("/sign-in")
def show_form(request: Request, server: Server, token: str = "", then: str = "") -> Response:
    """Any site can have a browser fetch this as a picture or in a frame. That is no attempt to sign in."""
    is_visit = request.headers.get("sec-fetch-dest", "document") == "document"
    return _sign_in(request, server, then, token=token) if token and is_visit else _form(request, then)


@router.post("/sign-in", dependencies=[Depends(sessions.require_own_form)])
def sign_in(
    request: Request, server: Server, name: Field = "", password: Field = "", token: Field = "", then: Field = ""
) -> Response:
    return _sign_in(request, server, then, name, password, token.strip())


@router.post("/sign-out", dependencies=[Depends(current_user)])
def sign_out(request: Request, server: Server) -> Response:
    response = Response(status_code=204)
    sessions.end(server, request, response)
    return response


@router.get("/join/{secret}")
def show_invitation(secret: str, request: Request, server: Server) -> Response:
    """This uses nothing up, since mail programs open links to look at them."""
    token, user = _invitation(server, secret)
    return _join_form(request, secret, token, token.name if token.purpose == Purpose.INVITATION else user.name)


@router.post("/join/{secret}", dependencies=[Depends(sessions.require_own_form)])
def join(
    secret: str, request: Request, server: Server, name: Field = "", password: Field = "", again: Field = ""
) -> Response:
    token, user = _invitation(server, secret)
    name = name if token.purpose == Purpose.INVITATION else user.name
    try:
        if password != again:
            raise InputError("The two passwords differ.")
        hashed = passwords.hash_new(password, name)
        with server.database.write() as session:
            user = people.join(session, secret, name, hashed)
    except (InputError, Conflict) as error:
        return _join_form(request, secret, token, name, str(error))
    throttle.forgive(server.database, user.name_key, client_address(request))
    return _onward(request, server, user, "")


def _sign_in(
    request: Request, server: Services, then: str, name: str = "", password: str = "", token: str = ""
) -> Response:
    address = client_address(request)
    try:
        user = _holder(server, token, address) if token else passwords.check(server.database, name, password, address)
    except Throttled as error:
        refusal = _form(request, then, name, str(error), 429)
        refusal.headers["Retry-After"] = str(error.seconds)
        return refusal
    except Forbidden as error:
        return _form(request, then, name, str(error), 401)
    if user is None:
        return _form(request, then, name, WRONG_TOKEN if token else WRONG_PASSWORD, 401)
    return _onward(request, server, user, then, token)


def _holder(server: Services, token: str, address: str) -> User | None:
    """Any site can cause these attempts, so they count apart from passwords: no name or address has a line break."""
    counted_as = f"token\n{token}", f"token\n{address}"
    throttle.begin_attempt(server.database, *counted_as)
    with server.database.read() as session:
        found = tokens.find(session, token, [Purpose.START, Purpose.ENVIRONMENT])
    if found:
        throttle.forgive(server.database, *counted_as)
    return found[1] if found else None


def _invitation(server: Services, secret: str) -> tuple[Token, User]:
    with server.database.read() as session:
        if found := tokens.find(session, secret, people.JOINING):
            return found
    raise NotFound(people.DEAD_LINK)


def _onward(request: Request, server: Services, user: User, then: str, token: str = "") -> Response:
    onward = RedirectResponse(then if _OWN_PATH.fullmatch(then) else f"{server.settings.prefix}/", 303)
    if sessions.begin(server, request, onward, user, token):
        return onward
    return _form(request, then, problem=WRONG_TOKEN if token else WRONG_PASSWORD, status=401)


def _form(request: Request, then: str, name: str = "", problem: str = "", status: int = 200) -> Response:
    return page(request, "lab/sign_in", status, then=then, name=name, problem=problem)


def _join_form(request: Request, secret: str, token: Token, name: str, problem: str = "") -> Response:
    context = {"secret": secret, "is_new": token.purpose == Purpose.INVITATION, "shortest": passwords.SHORTEST}
    return page(request, "lab/join", 422 if problem else 200, name=name, problem=problem, **context)
