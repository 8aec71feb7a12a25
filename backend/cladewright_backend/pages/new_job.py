"""Choosing a kind of job, and its form."""

import io
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.orm import Session

from cladewright.analyses import registry
from cladewright.analyses.protocol import AnyAnalysis
from cladewright.formats.source import Source
from cladewright_backend import uploads
from cladewright_backend.api.shapes import Dataset
from cladewright_backend.auth import CurrentUser, VisibleDataset
from cladewright_backend.pages.common import page
from cladewright_backend.services import Server, Services
from cladewright_backend.store import datasets, jobs, library, models, results
from cladewright_backend.store.models import Intake, User
from cladewright_backend.store.refusals import Conflict, NotFound
from cladewright_frontend.forms import Form, as_typed, job_form
from cladewright_frontend.overview import overviews
from cladewright_frontend.questions import grouped

router = APIRouter(prefix="/new")

EARLIER_JOBS = 500
EARLIER_DATASETS = 50
MOST_LINKED_INPUTS = 200


def questions_page(request: Request, *, first_time: bool = False, project: str = "") -> Response:
    kinds = [registry.analysis_type(kind) for kind in registry.KINDS]
    return page(request, "kinds", groups=grouped(kinds), first_time=first_time, project=project)


@router.get("")
def choose_kind(request: Request, project: str = "") -> Response:
    return questions_page(request, project=project)


@router.get("/overview/{dataset_id}")
async def show_overview(dataset: VisibleDataset, user: CurrentUser, server: Server) -> list[dict[str, Any]]:
    if dataset.state != Intake.READY:
        raise Conflict("The file has not been read.")
    return await server.readers.aside(user.id, server.readers.run, overviews, [datasets.content_of(dataset)])


@router.get("/{kind}")
def show_form(
    kind: str,
    request: Request,
    user: CurrentUser,
    server: Server,
    linked: Annotated[list[str], Query(alias="input", default_factory=list, max_length=MOST_LINKED_INPUTS)],
    again: Annotated[str, Query(alias="from")] = "",
    project: str = "",
    example: bool = False,
) -> Response:
    """The form starts empty, or with the inputs and options of an earlier job, or with data sets and jobs as inputs."""
    form = job_form(_kind_type(kind))
    start: dict[str, Any] = {"options": {}, "name": "", "project": project or None, "example": example}
    with server.database.read() as session:
        inputs = [_as_input(session, user, item_id) for item_id in linked]
        if again:
            job = jobs.get(session, user, again)
            # Sharing a job does not share its data.
            if job.owner_id == user.id:
                inputs += map(_described, datasets.of_job(session, job.id))
                start["project"] = job.project_id
            start |= {"options": as_typed({**job.options, "seed": job.config["seed"]}), "name": job.name}
        earlier_jobs = results.jobs_with_tree_samples(session, user, EARLIER_JOBS, summaries=kind == "prune")
        known = datasets.find(session, user, library.Search(limit=EARLIER_DATASETS)).items
        earlier_datasets = [dataset for dataset in known if dataset.state == Intake.READY]
    start["inputs"] = _by_slot(form, inputs)
    return page(
        request, "new_job", form=form, start=start, earlier_jobs=earlier_jobs, earlier_datasets=earlier_datasets
    )


@router.post("/{kind}/example")
async def take_example(kind: str, user: CurrentUser, server: Server) -> dict[str, Any]:
    """Upload the simulated example as if the user had, and return the data sets of each input, and its options."""
    return await server.readers.aside(user.id, _upload_example, kind, user, server)


def _upload_example(kind: str, user: User, server: Services) -> dict[str, Any]:
    def once(source: Source) -> models.Dataset:
        with server.database.read() as session:
            earlier = datasets.own_twin(session, user, source)
        return earlier or uploads.add(server, user, source.name, io.BytesIO(source.content))

    form = job_form(_kind_type(kind))
    inputs = [[_described(once(source)) for source in slot] for slot in form.example()]
    return {"inputs": inputs, "options": form.question.example_options}


def _described(dataset: models.Dataset) -> dict[str, Any]:
    return Dataset.of(dataset).model_dump(mode="json")


def _as_input(session: Session, user: User, item_id: str) -> dict[str, Any]:
    try:
        dataset = datasets.get(session, user, item_id)
    except NotFound:
        job = jobs.get(session, user, item_id)
        return {"id": job.id, "name": job.name, "kind": "job"}
    if dataset.state != Intake.READY:
        raise Conflict(dataset.error or f"The data set {dataset.name!r} is still being read.")
    return _described(dataset)


def _by_slot(form: Form, inputs: Sequence[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    places = form.slots_for([each["kind"] for each in inputs])
    return [[each for each, at in zip(inputs, places, strict=True) if at == slot] for slot in range(len(form.slots))]


def _kind_type(kind: str) -> type[AnyAnalysis]:
    if kind not in registry.KINDS:
        raise NotFound(f"There is no kind of job {kind!r}.")
    return registry.analysis_type(kind)
