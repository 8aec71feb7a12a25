"""A job's page, which keeps up to date by asking for its changing parts again."""

from typing import Any

from fastapi import APIRouter, Request, Response

from cladewright.analyses.registry import analysis_type
from cladewright_backend.api import shapes
from cladewright_backend.auth import VisibleJob
from cladewright_backend.pages.common import base_of, page, user_of
from cladewright_backend.services import Server
from cladewright_backend.store import datasets, results
from cladewright_backend.store.models import ACTIVE, Job
from cladewright_frontend.forms import extension_fields, in_labels
from cladewright_frontend.rendering import render, render_result

router = APIRouter()


@router.get("/jobs/{job_id}")
def show_job(job: VisibleJob, request: Request, server: Server) -> Response:
    with server.database.read() as session:
        inputs = [dataset.name for dataset in datasets.of_job(session, job.id)]
    shown = shapes.Job.of(job)
    warnings = [in_labels(warning, analysis_type(job.kind).Config) for warning in shown.warnings]
    return page(request, "job", job=shown, inputs=inputs, warnings=warnings)


@router.get("/jobs/{job_id}/parts")
def job_parts(job: VisibleJob, request: Request, server: Server, shown: str = "", live: bool = True) -> dict[str, Any]:
    """Return the HTML of the page's parts. The result is left out if it is the one that is `shown` already."""
    if live and results.ask_for_view(server.database, job):
        server.broker.wake()
    with server.database.read() as session:
        files = results.file_sizes(session, job)
        version = f"result {job.finished_at}" if files else f"view {results.view_revision(session, job)}"
    context = {
        "base": base_of(request),
        "user": user_of(request),
        "job": shapes.Job.of(job),
        "files": files,
        "limits": extension_fields(analysis_type(job.kind).Config, job.config),
    }
    parts = {name: render(f"pages/job_{name}.html", **context) for name in ("progress", "controls", "files")}
    if version == shown or not (live or files):
        version = shown
    else:
        parts["result"] = _result_html(server, job, base_of(request), final=bool(files))
    return {"parts": parts, "shown": version, "active": job.state in ACTIVE, "final": bool(files)}


def _result_html(server: Server, job: Job, base: str, *, final: bool) -> str:
    if final:
        return render_result(results.read_result(server.database, job), f"{base}/api/v1/jobs/{job.id}/files/")
    with server.database.read() as session:
        partial = results.read_view(session, job)
    return render_result(partial) if partial else ""
