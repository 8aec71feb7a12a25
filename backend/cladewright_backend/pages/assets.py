"""Scripts and styles, all from this server, and the page that documents the API."""

from pathlib import Path

import fastapi_offline
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from cladewright_backend.pages.common import page
from cladewright_frontend.rendering import STATIC, plotly_script

docs_router = APIRouter()


@docs_router.get("/docs")
def api_docs(request: Request) -> Response:
    """FastAPI's own page has an inline script, which the content security policy forbids."""
    return page(request, "api_docs")


def mount(app: FastAPI) -> None:
    @app.get("/static/plotly.min.js", include_in_schema=False)
    def plotly() -> Response:
        return FileResponse(plotly_script(), headers={"Cache-Control": "max-age=3600"})

    app.mount("/static/swagger", StaticFiles(directory=Path(fastapi_offline.__file__).parent / "static"))
    app.mount("/static", StaticFiles(directory=STATIC))
