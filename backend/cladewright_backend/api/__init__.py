"""The REST API, one module for each resource."""

from fastapi import APIRouter, Depends, FastAPI

from cladewright_backend.api import datasets, health, jobs, kinds, results
from cladewright_backend.api.shapes import Problem
from cladewright_backend.auth import current_user

PREFIX = "/api/v1"


def attach(app: FastAPI, max_upload_bytes: int) -> None:
    app.include_router(health.router, prefix=PREFIX)
    # The token is asked for here, so that no new route can forget it.
    guarded = APIRouter(dependencies=[Depends(current_user)], responses={"4XX": {"model": Problem}})
    guarded.include_router(datasets.router, max_body_size=max_upload_bytes)
    for resource in (jobs, results, kinds):
        guarded.include_router(resource.router)
    app.include_router(guarded, prefix=PREFIX)
