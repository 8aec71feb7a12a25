"""The commands that run an analysis. Their arguments and flags are made from the kind's `Config`."""

import inspect
import re
import shlex
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Annotated, Any, get_origin

import typer
from pydantic.fields import FieldInfo

from cladewright.analyses.local.halting import Halted
from cladewright.analyses.local.job import Job
from cladewright.analyses.protocol import AnyAnalysis, NothingYet
from cladewright.analyses.registry import analysis_type
from cladewright.errors import InputError
from cladewright.formats.decode import decode
from cladewright.formats.names import unquote
from cladewright.formats.source import load_source
from cladewright.reporting.command import flag_words
from cladewright_cli.config_file import read_config
from cladewright_cli.progress import INTERRUPTED, Forecast, doings, progress_bar

_METAVARS: dict[Any, str] = {int: "N", int | None: "N", float: "X", float | None: "X"}
_ENDINGS = {
    "done": "",
    "time_limit": "The time limit ended the job. ",
    "interrupted": "Interrupted. What was sampled is kept. ",
}


def command_for(kind: str) -> Callable[..., None]:
    analysis = analysis_type(kind)

    def command(*, out: Path | None, resume: bool = False, **flags: Any) -> None:
        files, options = gather(analysis, flags)
        folder = out or Path(str(options.get("out", f"results/{kind}")))
        resume = bool(options.pop("resume", False)) or resume
        options.pop("out", None)
        _run(Job(kind, files, options, out=folder, resume=resume), files, folder)

    command.__doc__ = analysis.title
    parameters = list(parameters_of(analysis))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def gather(analysis: type[AnyAnalysis], flags: dict[str, Any]) -> tuple[list[Path], dict[str, Any]]:
    """Return the input files and the options, from the arguments, the flags and the files that those name."""
    values = {"inputs": None, **flags}
    for _, name in analysis.Config.list_flags:
        if path := values.pop(f"{name}_list"):
            values[name] = [*(values[name] or []), *read_list(path)]
    files, config = values.pop("inputs") or [], values.pop("config")
    options = read_config(config) if config else {}
    return files, options | {name: value for name, value in values.items() if value not in (None, [], ())}


def read_list(path: Path) -> list[str]:
    """Read a value from each line, or the names from a NEXUS translate table."""
    lines = [line.strip() for line in decode(load_source(path)).text.splitlines() if line.strip()]
    if lines and lines[0].lower() == "translate":
        return [unquote(re.sub(r"^\d+\s+|\s*[,;]$", "", line)) for line in lines[1:] if line != ";"]
    return lines


def parameters_of(analysis: type[AnyAnalysis]) -> Iterator[inspect.Parameter]:
    def parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)

    if analysis.inputs:
        files = typer.Argument(metavar=" ".join(analysis.inputs), show_default=False)
        yield parameter("inputs", Annotated[list[Path] | None, files])
    fields = analysis.Config.model_fields
    short = {name: [flag] for flag, name in analysis.Config.short_flags}
    for name in sorted(fields, key=lambda name: name in ("seed", "threads")):
        yield parameter(name, _flag(name, fields[name], short.get(name, [])))
    for flag, name in analysis.Config.list_flags:
        listing = typer.Option(
            f"--{name}-from", flag, metavar="FILE", help=f"A file that lists the {name}, one a line."
        )
        yield parameter(f"{name}_list", Annotated[Path | None, listing])
    text = f"Folder for the results.  [default: results/{analysis.kind}]"
    out = typer.Option("--out", *short.get("out", []), metavar="DIR", help=text)
    yield parameter("out", Annotated[Path | None, out])
    config = typer.Option(metavar="FILE", help="Options in TOML or JSON. Flags win over it.")
    yield parameter("config", Annotated[Path | None, config])
    if analysis.Config.extendable:
        resume = typer.Option("--resume", help="Go on from the checkpoint in the results folder.")
        yield parameter("resume", Annotated[bool, resume], False)


def _flag(name: str, field: FieldInfo, short: list[str]) -> Any:
    """Flags stay text, so that the `Config` alone judges them and words the errors."""
    flag = name.replace("_", "-")
    if field.annotation in (bool, bool | None):
        return Annotated[bool | None, typer.Option(f"--{flag}/--no-{flag}", *short, help=field.description)]
    repeats = get_origin(field.annotation) in (list, tuple)
    shown = not (repeats or field.is_required() or field.default_factory or field.default is None)
    text = f"{field.description}  [default: {field.default}]" if shown else field.description
    option = typer.Option(f"--{flag}", *short, help=text, metavar=_METAVARS.get(field.annotation, "TEXT"))
    return Annotated[list[str] | None, option] if repeats else Annotated[str | None, option]


def _run(job: Job, files: Sequence[Path], folder: Path) -> None:
    from cladewright_frontend.report import render_report

    announcement = job.analysis.announcement()
    for line in announcement.lines:
        typer.echo(line)
    for warning in announcement.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    kind, resumable = job.analysis.kind, bool(job.analysis.Config.extendable)
    with _stop_on_signal() as stop, progress_bar(kind) as show, doings(kind, show, at_once=resumable) as tell:
        forecast = Forecast(job.analysis.time_limit)
        try:
            outcome = job.run(lambda share, message: show(*forecast.at(share), message), stop, render_report, tell)
        except Halted:
            kept = f" What was sampled is kept. {_go_on(job, files, folder, {})}" if resumable else ""
            typer.echo(f"Interrupted before the results were complete.{kept}", err=True)
            raise typer.Exit(INTERRUPTED) from None
        except NothingYet:
            go_on = _go_on(job, files, folder, {})
            if not stop.is_set():
                raise InputError("The time was up before there was any result.", remedy=go_on) from None
            typer.echo(f"Stopped before there was any result. {go_on}", err=True)
            raise typer.Exit(INTERRUPTED) from None
    for notice in job.notices:
        typer.echo(notice, err=True)
    for warning in outcome.result.warnings:
        if warning not in announcement.warnings:
            typer.echo(f"Warning: {warning}", err=True)
    typer.echo(outcome.summary)
    typer.echo(f"Results are in {folder}; open {folder / 'report.html'} in a browser.")
    if job.status != "done" or outcome.go_on is not None:
        typer.echo(_ENDINGS[job.status] + _go_on(job, files, folder, outcome.go_on or {}), err=True)
    if job.status == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _go_on(job: Job, files: Sequence[Path], folder: Path, options: Mapping[str, Any]) -> str:
    """Give the very command that resumes the job. The checkpoint has its other options."""
    threads = job.analysis.config.threads
    *inputs, out = (f"./{path}" if str(path).startswith("-") else str(path) for path in (*files, folder))
    flags = flag_words({**options, "threads": threads} if threads else options)
    return f"Go on with: {shlex.join(['cladewright', job.analysis.kind, *inputs, '--out', out, '--resume', *flags])}"


@contextmanager
def _stop_on_signal() -> Iterator[Event]:
    """Turn the first Ctrl-C, or a scheduler's SIGTERM, into a request to stop. A second one ends the process."""
    stop = Event()

    def request(number: int, _frame: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
