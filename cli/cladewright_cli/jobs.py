"""The command that lists, shows and steers the jobs on a server."""

import json
from datetime import datetime
from typing import Annotated, Any

import typer

from cladewright.errors import InputError
from cladewright_cli.client import USUAL_SERVER, Client, ServerUrl, Token, job_path, plain


def _switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text)


def command(
    job: Annotated[str | None, typer.Argument(metavar="[JOB]", show_default=False)] = None,
    search: Annotated[str, typer.Option(metavar="WORDS", help="List those with all these words.")] = "",
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help="List those of this kind.")] = "",
    state: Annotated[str, typer.Option("--state", metavar="STATE", help="List those in this state.")] = "",
    project: Annotated[str, typer.Option(metavar="NAME", help="List those of this project.")] = "",
    lab: Annotated[bool, _switch("--lab", "List those that are shared with the lab.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="List at most so many.")] = 30,
    offset: Annotated[int, typer.Option(min=0, metavar="N", help="Leave out so many of the newest.")] = 0,
    pause: Annotated[bool, _switch("--pause", "Pause JOB.")] = False,
    resume: Annotated[bool, _switch("--resume", "Go on with JOB.")] = False,
    cancel: Annotated[bool, _switch("--cancel", "End JOB, and keep its result so far.")] = False,
    extend: Annotated[
        list[str] | None, typer.Option(metavar="OPTION=VALUE", help="Go on with JOB under this limit. Repeat for more.")
    ] = None,
    delete: Annotated[bool, _switch("--delete", "Delete JOB and its result.")] = False,
    wait: Annotated[bool, _switch("--wait", "Wait for JOB to end.")] = False,
    as_json: Annotated[bool, _switch("--json", "Print what the REST API gives.")] = False,
    server: ServerUrl = USUAL_SERVER,
    token: Token = "",
) -> None:
    """List your jobs on a server, or show and steer one."""
    wanted = {"pause": pause, "resume": resume, "cancel": cancel, "extend": extend, "delete": delete}
    actions = [name for name, given in wanted.items() if given]
    if len(actions) > 1:
        raise InputError(f"--{actions[0]} and --{actions[1]} do not go together.")
    if (actions or wait) and not job:
        raise InputError(f"--{[*actions, 'wait'][0]} needs the id of a job.", remedy="`cladewright jobs` lists them.")
    client = Client(server, token)
    if not job:
        given = {"q": search, "kind": kind, "state": state, "project_id": project and client.project_id(project)}
        page = {"scope": "lab" if lab else "mine", "limit": limit, "offset": offset}
        found = client.ask("GET", "/jobs", params={name: value for name, value in given.items() if value} | page)
        typer.echo(json.dumps(found, indent=2) if as_json else _table(found, lab, len(found) == limit))
    elif delete:
        client.ask("DELETE", job_path(job))
        typer.echo(f"Deleted the job {job}.")
    else:
        for action in actions:
            client.ask("POST", f"{job_path(job)}/{action}", json={"config": _changes(extend)} if extend else None)
        shown = client.wait(job) if wait else client.job(job)
        typer.echo(json.dumps(shown, indent=2) if as_json else _details(shown, client.url))


def _changes(pairs: list[str]) -> dict[str, str]:
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"--extend cannot be {bad[0]!r}.", remedy="Write it as precision=0.01 or max_seconds=3600.")
    return {name.strip("- ").replace("-", "_"): value for name, _, value in (pair.partition("=") for pair in pairs)}


def _table(jobs: list[dict[str, Any]], owners: bool, full: bool) -> str:
    if not jobs:
        return "There are no such jobs."
    keys = ["id", "kind", "state", "submitted", *(["owner"] if owners else []), "name"]
    shown = [job | {"state": _state(job), "submitted": _time(job["created_at"])} for job in jobs]
    rows = [[key.upper() for key in keys], *([job[key] for key in keys] for job in shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [plain("  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]
    if full:
        lines.append("There may be more: see --limit and --offset.")
    return "\n".join(lines)


def _details(job: dict[str, Any], url: str) -> str:
    from cladewright_frontend.rendering import duration

    lines = {
        "Job": f"{job['name']} ({job['kind']})",
        "State": _state(job),
        "Doing": job["state"] == "running" and job["message"],
        "Error": job["error"],
        "Submitted": f"{_time(job['created_at'])} by {job['owner']}",
        "Running time": duration(job["seconds"]),
        "Time left": job["seconds_left"] and f"about {duration(job['seconds_left'])}",
        "Notes": job["notes"],
        "Page": f"{url}/jobs/{job['id']}",
    }
    labelled = [f"{label + ':':<14}{plain(text)}" for label, text in lines.items() if text]
    return "\n".join([*labelled, *map(plain, job.get("announcement", []))])


def _state(job: dict[str, Any]) -> str:
    if job["stopping"]:
        return "pausing" if job["stopping"] == "pause" else "cancelling"
    more = {"queued": f" (number {job['queue_place']})", "running": f" {job['progress']:.0%}"}
    caveat = " (not converged)" if job.get("converged") is False else " (out of time)" if job.get("out_of_time") else ""
    return f"{job['state']}{more.get(job['state'], '')}{caveat}"


def _time(moment: str) -> str:
    return datetime.fromisoformat(moment).astimezone().strftime("%Y-%m-%d %H:%M")
