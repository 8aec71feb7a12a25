"""The lists of jobs, data sets and projects, and the pages on which each is named, shared and deleted."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from cladewright_backend.api import projects as projects_api
from cladewright_backend.api import shapes
from cladewright_backend.api.datasets import list_jobs_using
from cladewright_backend.api.people_shapes import Secret
from cladewright_backend.api.searching import Search
from cladewright_backend.auth import CurrentUser, OwnJob, VisibleDataset
from cladewright_backend.pages.common import page, user_of
from cladewright_backend.pages.new_job import questions_page
from cladewright_backend.services import Server, Services
from cladewright_backend.store import datasets, jobs, library, projects, tokens
from cladewright_backend.store.models import State, Token, User

router = APIRouter()

PAGE_SIZE = 50
PROJECT_SAMPLE = 10


@router.get("/")
def list_jobs(
    request: Request, user: CurrentUser, server: Server, search: Search, state: State | Literal[""] = ""
) -> Response:
    search = replace(search, limit=PAGE_SIZE)
    with server.database.read() as session:
        found = jobs.find(session, user, search, state or None)
        if not (
            found.total or request.query_params or jobs.find(session, user, library.Search(scope="lab", limit=1)).total
        ):
            return questions_page(request, first_time=True)
    items = [shapes.Job.of(job) for job in found.items]
    return page(
        request, "lab/jobs", **_listing(server, user, search, found.total), items=items, state=state, states=State
    )


@router.get("/datasets")
def list_datasets(request: Request, user: CurrentUser, server: Server, search: Search) -> Response:
    search = replace(search, limit=PAGE_SIZE)
    with server.database.read() as session:
        found = datasets.find(session, user, search, copies=True)
    items = [shapes.ListedDataset.of(dataset) for dataset in found.items]
    return page(request, "lab/datasets", **_listing(server, user, search, found.total), items=items)


@router.get("/datasets/{dataset_id}")
def show_dataset(dataset: VisibleDataset, request: Request, server: Server) -> Response:
    user = user_of(request)
    own: dict[str, Any] = {}
    if user and user.id == dataset.owner_id:
        own = _managing(server, user, Token.dataset_id == dataset.id) | {"jobs": list_jobs_using(dataset, server)}
    return page(request, "lab/dataset", item=shapes.ListedDataset.of(dataset), report=dataset.description, **own)


@router.get("/jobs/{job_id}/settings")
def job_settings(job: OwnJob, request: Request, user: CurrentUser, server: Server) -> Response:
    with server.database.read() as session:
        inputs = datasets.of_job(session, job.id)
    own = _managing(server, user, Token.job_id == job.id)
    return page(request, "lab/job_settings", item=shapes.Job.of(job), inputs=inputs, **own)


@router.get("/projects")
def list_projects(request: Request, user: CurrentUser, server: Server) -> Response:
    return page(request, "lab/projects", projects=projects_api.list_projects(user, server))


@router.get("/projects/{project_id}")
def show_project(project_id: str, request: Request, user: CurrentUser, server: Server) -> Response:
    project, search = (
        projects_api.get_project(project_id, user, server),
        library.Search("", "mine", project_id, PROJECT_SAMPLE),
    )
    with server.database.read() as session:
        newest_jobs = [shapes.Job.of(job) for job in jobs.find(session, user, search).items]
        newest_datasets = [shapes.ListedDataset.of(each) for each in datasets.find(session, user, search).items]
    return page(request, "lab/project", project=project, jobs=newest_jobs, datasets=newest_datasets)


def _listing(server: Services, user: User, search: library.Search, total: int) -> dict[str, Any]:
    with server.database.read() as session:
        return {"search": search, "total": total, "projects": projects.of_user(session, user)}


def _managing(server: Services, user: User, shows: Any) -> dict[str, Any]:
    with server.database.read() as session:
        links = [Secret.of(token) for token in tokens.listed(session, shows)]
        return {"links": links, "projects": projects.of_user(session, user)}
