"""The entry point, and the one place where a user's mistake, or a want of memory or room, becomes a message."""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from cladewright.analyses.registry import KINDS
from cladewright.errors import InputError
from cladewright_backend.bounds import shortened
from cladewright_backend.machine import is_out_of_memory, is_out_of_room

BAD_INPUT = 2
TOOLS = (
    "inspect",
    "examples",
    "serve",
    "worker",
    "invite",
    "migrate",
    "backup",
    "restore",
    "submit",
    "jobs",
    "download",
)
"""The commands that are not analyses. Each is a module of this package with a function `command`, or `group`."""


def build_app(names: tuple[str, ...]) -> typer.Typer:
    """Return the application with these commands."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_top_level)
    for name in names:
        if name in KINDS:
            app.command(name)(import_module("cladewright_cli.analysis").command_for(name))
        elif hasattr(module := import_module(f"cladewright_cli.{name}"), "group"):
            app.add_typer(module.group(), name=name)
        else:
            app.command(name)(module.command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cladewright {version('cladewright')}")
        raise typer.Exit


def _top_level(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Bayesian phylogenetics that tells you how far to trust the tree."""


def main() -> None:
    # Our own threads fill the cores; idle BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and results make many objects and little garbage. Looking for it less often, and not at all on the way
    # out, saves a good share of a short job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    every = (*KINDS, *TOOLS)
    # Only the command that is asked for is imported, which keeps start-up short.
    names = tuple(name for name in sys.argv[1:2] if name in every) or every
    try:
        build_app(names)(prog_name="cladewright")
    except Exception as error:
        if (message := _message_for(error)) is None:
            raise
        typer.echo(f"Error: {shortened(message)}", err=True)
        sys.exit(BAD_INPUT)


def _message_for(error: BaseException) -> str | None:
    """Return None for a bug. Libraries wrap a want of memory in errors of their own, so the causes count too."""
    if isinstance(error, InputError):
        return str(error)
    if is_out_of_memory(error):
        return "There is too little memory for this. Allow it more, or use fewer threads, fewer runs or less data."
    if isinstance(error, OSError) and is_out_of_room(error):
        place = str(error.filename) if error.filename else None
        return str(InputError(f"The disk is full: {error.strerror}.", file=place, remedy="Make room, and try again."))
    return _message_for(error.__cause__) if error.__cause__ else None
