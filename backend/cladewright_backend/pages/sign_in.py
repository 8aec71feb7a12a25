"""Signing in with a token, by link or by form, and signing out."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from cladewright_backend import auth
from cladewright_backend.pages.common import base_of, page
from cladewright_backend.services import Server, Services

router = APIRouter()

_OWN_PATH = re.compile(r"(/[\w-]+)+", re.ASCII)
"""Where a visitor may be sent afterwards. It cannot name another host."""


@router.get("/sign-in")
def by_link(request: Request, server: Server, token: str = "", then: str = "") -> Response:
    return _sign_in(request, server, token, then) if token else page(request, "sign_in", then=then, refused=False)


@router.post("/sign-in")
def by_form(
    request: Request, server: Server, token: Annotated[str, Form()] = "", then: Annotated[str, Form()] = ""
) -> Response:
    if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
        raise HTTPException(403, "Sign in from this server's own page.")
    return _sign_in(request, server, token.strip(), then)


@router.post("/sign-out", dependencies=[Depends(auth.current_user)])
def sign_out(request: Request, server: Server) -> Response:
    response = Response(status_code=204)
    auth.end_session(server, request, response)
    return response


def _sign_in(request: Request, server: Services, token: str, then: str) -> Response:
    onward = RedirectResponse(then if _OWN_PATH.fullmatch(then) else f"{base_of(request)}/", 303)
    if auth.begin_session(server, request, onward, token):
        return onward
    return page(request, "sign_in", 401, then=then, refused=True)
