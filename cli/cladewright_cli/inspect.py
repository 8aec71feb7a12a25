"""The command that shows what a file holds."""

import json
from pathlib import Path

import typer

from cladewright.formats.read import describe
from cladewright.formats.source import load_source


def command(file: Path) -> None:
    """Show what a file holds."""
    typer.echo(json.dumps(describe(load_source(file))))
