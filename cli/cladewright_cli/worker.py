"""The command that lends this machine's cores to a server."""

import socket
from contextlib import closing
from typing import Annotated

import typer

from cladewright.errors import InputError
from cladewright.formats.document import counted


def command(
    concurrency: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Worker processes; one for each core if not given.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing. Exit with 0 if a worker on this host is alive, else 1.")
    ] = False,
) -> None:
    """Work for the server that has the same CLADEWRIGHT_DATABASE_URL and CLADEWRIGHT_BROKER_URL."""
    # Imported here so that `cladewright --help` does not load Celery.
    from cladewright.analyses.local.runner import available_cores
    from cladewright_backend.broker import Broker
    from cladewright_backend.logs import log_to_stderr
    from cladewright_backend.settings import Settings
    from cladewright_backend.store.database import Database
    from cladewright_backend.store.migrate import migrate
    from cladewright_worker.app import run_worker

    settings = Settings.read()
    if not (settings.database_url and settings.broker_url):
        raise InputError(
            "A worker needs CLADEWRIGHT_DATABASE_URL and CLADEWRIGHT_BROKER_URL.",
            remedy="Set them as on the server. On one machine, `cladewright serve` starts its own workers.",
        )
    log_to_stderr(settings)
    unreached = Broker(settings.broker_url).problem()
    if check:
        problem = f"The broker cannot be reached: {unreached}" if unreached else _problem(settings.database_url)
        typer.echo(problem or "The worker is alive.")
        raise typer.Exit(1 if problem else 0)
    with closing(Database(settings.database_url)) as database:
        revision = migrate(database)
    concurrency = concurrency or available_cores()
    typer.echo(f"The worker is starting, with {counted(concurrency, 'process', 'processes')}.")
    if unreached:
        typer.echo(f"The broker cannot be reached yet; the worker will keep trying. The reason is: {unreached}")
    run_worker(settings.database_url, settings.broker_url, settings, concurrency, revision)


def _problem(database_url: str) -> str | None:
    from sqlalchemy.exc import DBAPIError

    from cladewright_backend.store import turns
    from cladewright_backend.store.database import Database, reason_of

    try:
        with closing(Database(database_url)) as database, database.read() as session:
            hosts = {process.host for process in turns.alive(session)}
    except DBAPIError as error:
        return f"The database cannot be read: {reason_of(error)}."
    return None if socket.gethostname() in hosts else "No worker on this host is alive."
