"""The command that starts a job on a server. Each kind takes the arguments and flags that it has on its own."""

import inspect
import io
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from cladewright.analyses import registry
from cladewright.analyses.local.job import named_input
from cladewright.errors import InputError
from cladewright.formats.source import Source, load_source
from cladewright_cli.analysis import gather, parameters_of
from cladewright_cli.client import USUAL_SERVER, Client, ServerUrl, Token, plain
from cladewright_cli.download import fetch, refuse_local_run
from cladewright_cli.paths import looking_at

_STORED = ("job:", "dataset:")


def group() -> typer.Typer:
    kinds = typer.Typer(
        no_args_is_help=True,
        rich_markup_mode=None,
        help="Start a job on a server, and print its id. An input may also be job:ID, job:ID/FILE or dataset:ID.",
    )
    for kind in registry.KINDS:
        kinds.command(kind)(_command_for(kind))
    return kinds


def _command_for(kind: str) -> Callable[..., None]:
    analysis = registry.analysis_type(kind)

    def command(
        *,
        name: Annotated[str | None, typer.Option("--name", metavar="TEXT", help="A name for the job.")] = None,
        notes: Annotated[str, typer.Option(metavar="TEXT", help="Notes on the job.")] = "",
        project: Annotated[str, typer.Option(metavar="NAME", help="Its project, which is made if need be.")] = "",
        wait: Annotated[bool, typer.Option("--wait", help="Wait for the job to end.")] = False,
        out: Annotated[Path | None, typer.Option(metavar="DIR", help="Wait, and fetch the results to DIR.")] = None,
        server: ServerUrl = USUAL_SERVER,
        token: Token = "",
        **flags: Any,
    ) -> None:
        paths, options = gather(analysis, flags)
        written = options.pop("out", None)
        options.pop("resume", None)
        out = out or (written and Path(written))
        # What is wrong on this side is told before a large file is sent.
        config = analysis.Config.parse(options)
        inputs = [_input(Path(path)) for path in paths]
        inputs += [named_input(option, text) for option in config.input_options if (text := options.pop(option, None))]
        if out:
            refuse_local_run(out)
        client = Client(server, token)
        client.ask("GET", "/account")
        project_id = client.project_id(project, add=True) if project else None
        body: dict[str, Any] = {"kind": kind, "config": options, "name": name, "notes": notes, "project_id": project_id}
        told: set[str] = set()
        body["inputs"] = [_send(client, each, project_id, told) for each in inputs]
        job = client.ask("POST", "/jobs", json=body, headers={"Idempotency-Key": secrets.token_hex(16)})
        typer.echo(job["id"])
        # Standard output has the id alone, for scripts. A server of release 1 announces nothing.
        for line in job.get("announcement", []):
            typer.echo(plain(line), err=True)
        _warn(job.get("warnings", []), told)
        typer.echo(f"Follow it at {client.url}/jobs/{job['id']}", err=True)
        if wait or out:
            job = client.wait(job["id"])
        if out:
            fetch(client, job, (), out, [Path(path) for path in paths])

    own = [each for each in inspect.signature(command).parameters.values() if each.kind == each.KEYWORD_ONLY]
    every = [each for each in parameters_of(analysis) if each.name not in ("out", "resume")] + own
    command.__doc__ = analysis.title
    command.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in every}
    return command


def _input(path: Path) -> str | Path | Source:
    """Return the id of what the server has, a file to stream, or a folder as a zip."""
    with looking_at(path):
        if str(path).startswith(_STORED) and not path.exists():
            return str(path).partition(":")[2]
        return path if path.is_file() else load_source(path)


def _send(client: Client, given: str | Path | Source, project_id: str | None, told: set[str]) -> str:
    if isinstance(given, str):
        return given
    try:
        with given.open("rb") if isinstance(given, Path) else io.BytesIO(given.content) as file:
            dataset = client.upload(plain(given.name), file, project_id)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", file=str(given)) from None
    _warn(dataset["warnings"], told)
    return str(dataset["id"])


def _warn(warnings: Sequence[str], told: set[str]) -> None:
    """A job repeats the warnings of its files, and each is shown once."""
    for warning in warnings:
        if warning not in told:
            typer.echo(f"Warning: {plain(warning)}", err=True)
        told.add(warning)
