"""The command that lends this machine's cores to a server."""

import logging
from typing import Annotated

import typer

from cladewright.errors import InputError


def command(
    concurrency: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Worker processes; one for each core if not given.")
    ] = None,
) -> None:
    """Work for the server that has the same CLADEWRIGHT_DATABASE_URL and CLADEWRIGHT_BROKER_URL."""
    # Imported here so that `cladewright --help` does not load Celery.
    from cladewright.analyses.local import available_cores
    from cladewright_backend.broker import Broker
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
    log_to_stderr()
    if not Broker(settings.broker_url).is_up():
        typer.echo("The broker cannot be reached yet; the worker will keep trying.", err=True)
    database = Database(settings.database_url)
    migrate(database)
    database.engine.dispose()
    concurrency = concurrency or available_cores()
    typer.echo(f"The worker is starting, with {concurrency} process{'' if concurrency == 1 else 'es'}.")
    run_worker(settings.database_url, settings.broker_url, settings, concurrency)


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s: %(message)s")
