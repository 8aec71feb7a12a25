"""Uploads."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright_backend import submission
from cladewright_backend.api.shapes import Dataset
from cladewright_backend.auth import CurrentUser
from cladewright_backend.services import Server
from cladewright_backend.store import datasets

router = APIRouter(prefix="/datasets", tags=["data sets"])

_FORM = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
_BODY = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}


@router.post("", status_code=201, openapi_extra=_BODY)
async def upload(request: Request, user: CurrentUser, server: Server) -> Dataset:
    """Read a file, and keep it if it can be read."""
    # As a parameter, the form would be written to disk before the token was looked at.
    async with request.form(max_files=1) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            raise InputError("No file was sent.", remedy="Send it as the multipart field 'file'.")
        source = Source(file.filename or "", await file.read())
    return Dataset.of(await run_in_threadpool(submission.add_dataset, server.database, user, source))


@router.get("/{dataset_id}")
def get_dataset(dataset_id: str, user: CurrentUser, server: Server) -> Dataset:
    with server.database.read() as session:
        return Dataset.of(datasets.get(session, user, dataset_id))
