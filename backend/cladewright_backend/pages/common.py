"""What all pages share."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from cladewright_backend.auth import csrf_token
from cladewright_frontend.rendering import render


def base_of(request: Request) -> str:
    """Return the path prefix under which a proxy serves us, which every link begins with."""
    return str(request.scope.get("root_path", "")).rstrip("/")


def page(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    html = render(f"pages/{template}.html", base=base_of(request), csrf=csrf_token(request), **context)
    return HTMLResponse(html, status)


def error_page(request: Request, status: int, message: str) -> Response:
    if status == 401:
        return RedirectResponse(f"{base_of(request)}/sign-in?{urlencode({'then': request.scope['path']})}", 303)
    return page(request, "error", status, message="There is no such page." if message == "Not Found" else message)
