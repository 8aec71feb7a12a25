"""How an exception becomes a status and one message: `{"detail": ...}` for a script, and a page for a person."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from cladewright.errors import InputError
from cladewright_backend import api
from cladewright_backend.bounds import is_too_deep, shortened
from cladewright_backend.machine import is_out_of_memory, is_out_of_room
from cladewright_backend.pages.common import error_page
from cladewright_backend.reader_pool import Stopped
from cladewright_backend.store.database import reason_of
from cladewright_backend.store.refusals import Conflict, Forbidden, NotFound, Throttled
from cladewright_backend.store.room import NoRoom

_STATUSES: dict[type[Exception], int] = {
    ClientDisconnect: 400,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    InputError: 422,
    Throttled: 429,
}
_PASSING = (exc.OperationalError, exc.TimeoutError, Stopped)
_SOON = {"Retry-After": "5"}
UNAVAILABLE = "The server or its database is not available just now. Try again in a moment."
NO_ROOM = (
    "The server's disk is full, or would be with this. Delete jobs or data sets that you no longer need, or tell your "
    "administrator."
)
NO_TEMPORARY_ROOM = "The server's temporary folder is full, or too small for this file. Tell your administrator."
NO_MEMORY = "The server ran out of memory. Try again when it is less busy."
TOO_DEEP = "The body is nested too deeply. Give plain options."
FAULT = "The request met a fault in Cladewright. The server's log has more."

log = logging.getLogger(__name__)


class _Refusal(NamedTuple):
    status: int
    message: str
    headers: Mapping[str, str] | None = None


def attach(app: FastAPI) -> None:
    for kind in (*_STATUSES, *_PASSING, OSError, MemoryError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refuse)


async def refuse_deep_json(request: Request) -> None:
    """A dependency of every route. One that takes a body has had it read and parsed by now."""
    if getattr(request.scope.get("route"), "body_field", None) and "json" in request.headers.get("content-type", ""):
        body = None
        with suppress(ValueError, RuntimeError):
            body = await request.json()
        if is_too_deep(body):
            raise InputError(TOO_DEEP)


def _refuse(request: Request, error: Exception) -> Response:
    status, message, headers = _judge(error)
    if status == 500 and isinstance(error, OSError):
        # Starlette passes on, for the server to log, only what has no handler of its own.
        log.error("A request failed.", exc_info=error)
    if "text/html" in request.headers.get("accept", "") and api.PREFIX not in request.scope["path"]:
        return error_page(request, status, _plain(message))
    at_fault = {"file": error.file, "option": error.option} if isinstance(error, InputError) else {}
    body = {"detail": _plain(message)} | {key: _plain(name) for key, name in at_fault.items() if name}
    return JSONResponse(body, status, headers)


def _plain(text: str) -> str:
    return shortened(text).encode(errors="replace").decode()


def _judge(error: Exception) -> _Refusal:
    if isinstance(error, HTTPException):
        # FastAPI says 400 of whatever goes wrong while it reads a body.
        if isinstance(error.__cause__, RecursionError):
            return _Refusal(422, TOO_DEEP)
        return _outage(error.__cause__) or _Refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return _Refusal(422, _explain(error))
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), None)
    if status is None:
        return _outage(error) or _Refusal(500, FAULT)
    return _Refusal(status, str(error), {"Retry-After": str(error.seconds)} if isinstance(error, Throttled) else None)


def _outage(error: BaseException | None) -> _Refusal | None:
    """Judge a failure that is the fault of neither the request nor our code."""
    if isinstance(error, NoRoom):
        refusal = _Refusal(507, NO_ROOM)
    elif is_out_of_room(error):
        # Apart from the database, the web server writes nothing but temporary files.
        refusal = _Refusal(507, NO_TEMPORARY_ROOM)
    elif is_out_of_memory(error):
        refusal = _Refusal(503, NO_MEMORY, _SOON)
    elif isinstance(error, _PASSING):
        refusal = _Refusal(503, UNAVAILABLE, _SOON)
    else:
        return None
    reason = reason_of(error) if isinstance(error, exc.DBAPIError) else repr(error)
    log.warning("A request could not be served.", extra={"reason": reason})
    return refusal


def _explain(error: RequestValidationError) -> str:
    fault = error.errors()[0]
    field = ".".join(map(str, fault["loc"][1:]))
    if fault["type"] == "json_invalid" or not field:
        return "The body must be a JSON object, sent with Content-Type: application/json."
    if fault["type"] == "missing":
        return f"The field {field} is required."
    if fault["type"] == "extra_forbidden":
        hint = " A job's options go inside config." if isinstance(error.body, dict) and "kind" in error.body else ""
        return f"There is no field {field!r}.{hint}"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"The field {field} is wrong: {reason.replace('String should', 'it should')}."
