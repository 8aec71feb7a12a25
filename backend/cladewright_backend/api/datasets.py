"""Uploads."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile

from cladewright.errors import InputError
from cladewright_backend import body_limit, uploads
from cladewright_backend.api.results import attachment
from cladewright_backend.api.searching import Search, tell_total
from cladewright_backend.api.shapes import Dataset, Job, Labels, ListedDataset
from cladewright_backend.auth import CurrentUser, OwnDataset, VisibleDataset
from cladewright_backend.services import Server, Services
from cladewright_backend.store import datasets, jobs, library, models, quotas
from cladewright_backend.store.models import Intake, User
from cladewright_frontend.rendering import size

router = APIRouter(prefix="/datasets", tags=["data sets"])

PATIENCE_SECONDS = 2.0
"""How long a client that prefers not to wait is kept waiting all the same."""
_FORM_BYTES = 4096
"""An allowance for what a form holds beside its file."""
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": {"type": "string", "format": "binary"}, "project_id": {"type": "string"}},
}


@router.post(
    "",
    status_code=201,
    responses={202: {"model": Dataset, "description": "Stored, and still being read."}},
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
async def upload(
    request: Request,
    response: Response,
    user: CurrentUser,
    server: Server,
    prefer: Annotated[str, Header(description="`respond-async` gives 202 if reading takes long.")] = "",
) -> Dataset:
    """Read a file, and keep it if it can be read."""
    await run_in_threadpool(_require_room, request, server, user)
    # As a parameter, the form would be written to disk before the token was looked at.
    async with request.form(max_files=1, max_fields=10) as form:
        file, project = form.get("file"), str(form.get("project_id") or "") or None
        if not isinstance(file, UploadFile):
            raise InputError("No file was sent.", remedy="Send it as the multipart field 'file'.")
        stored = await run_in_threadpool(
            uploads.receive, server, user, file.filename or "", file.file, project_id=project
        )
    reading = asyncio.wrap_future(uploads.read_later(server, stored))
    await asyncio.wait([reading], timeout=PATIENCE_SECONDS if "respond-async" in prefer else None)
    if reading.done():
        reading.result()
    dataset = await run_in_threadpool(uploads.outcome, server, stored.id)
    response.status_code = 201 if dataset.state == Intake.READY else 202
    return Dataset.of(dataset)


@router.get("")
def list_datasets(
    user: CurrentUser,
    server: Server,
    search: Search,
    response: Response,
    copies: Annotated[bool, Query(description="List also the copies that your jobs keep.")] = False,
) -> list[ListedDataset]:
    """The newest first. The header X-Total-Count tells how many there are in all."""
    with server.database.read() as session:
        found = datasets.find(session, user, search, copies=copies)
    tell_total(response, found.total)
    return [ListedDataset.of(dataset) for dataset in found.items]


@router.get("/{dataset_id}")
def get_dataset(dataset: VisibleDataset, server: Server) -> Dataset:
    if dataset.state == Intake.READING:
        # The server that began to read it may be gone.
        uploads.read_later(server, dataset)
    return Dataset.of(dataset)


@router.get("/{dataset_id}/file", response_class=Response)
def get_dataset_file(dataset: VisibleDataset, server: Server) -> Response:
    """The file as it was uploaded."""
    if dataset.state not in (Intake.READING, Intake.READY):
        raise library.absent(models.Dataset, dataset.id)
    headers = {"Content-Disposition": attachment(dataset.name), "Content-Length": str(dataset.size)}
    content = datasets.pieces(server.database, datasets.content_of(dataset))
    return StreamingResponse(content, media_type="application/octet-stream", headers=headers)


@router.get("/{dataset_id}/jobs")
def list_jobs_using(dataset: OwnDataset, server: Server) -> list[Job]:
    """Your jobs that use it, and so keep it from being deleted."""
    with server.database.read() as session:
        return [Job.of(job) for job in jobs.using(session, dataset.id)]


@router.patch("/{dataset_id}")
def label_dataset(dataset: OwnDataset, labels: Labels, user: CurrentUser, server: Server) -> Dataset:
    """Rename it, note something, move it to a project, or share it with the lab."""
    with server.database.write() as session:
        library.relabel(session, models.Dataset, user, dataset.id, labels.given())
    with server.database.read() as session:
        return Dataset.of(datasets.get(session, user, dataset.id))


@router.delete("/{dataset_id}", status_code=204)
def delete_dataset(dataset: OwnDataset, server: Server) -> None:
    """It is refused while a job of yours uses the data set."""
    datasets.remove(server.database, dataset.id)


def _require_room(request: Request, server: Services, user: User) -> None:
    """Hold the body to the limit on uploads, and refuse it unread if its stated length is past that or the quota."""
    most = server.settings.max_upload_bytes
    refusal = f"The file is larger than the {size(most)} that this server takes. Compress it or thin it."
    if (stated := body_limit.allow(request, most + _FORM_BYTES, refusal)) > quotas.MB:
        with server.database.read() as session:
            quotas.require_storage(session, user, stated - _FORM_BYTES)
