"""Starts the parts of the service in order, serves the API in this process, and stops them in reverse."""

import ipaddress
import logging
import signal
import socket
import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import typer
import uvicorn

from cladewright.analyses import registry
from cladewright.analyses.local.runner import available_cores
from cladewright.formats.document import counted
from cladewright_backend import uploads
from cladewright_backend.app import create_app
from cladewright_backend.broker import Broker
from cladewright_backend.logs import log_to_stderr
from cladewright_backend.reader_pool import ReaderPool
from cladewright_backend.services import Services
from cladewright_backend.settings import Settings
from cladewright_backend.store import housekeeping, leases, people
from cladewright_backend.store.database import Database
from cladewright_backend.store.migrate import migrate, opening
from cladewright_cli import installation, processes
from cladewright_worker.sweeper import sweeping

WORKER = [sys.executable, "-P", "-c", "from cladewright_cli.main import main; main()", "worker"]

log = logging.getLogger(__name__)


def supervise(host: str, port: int, data_dir: Path, workers: int | None) -> None:
    settings = Settings.read()
    workers = available_cores() if workers is None else workers
    log_to_stderr(settings)
    stop = _stop_on_signals()
    with ExitStack() as parts:
        listener = parts.enter_context(processes.listen(host, port))
        if not settings.database_url:
            parts.enter_context(processes.own_folder(data_dir))
        database_url = installation.database_url(settings.database_url, data_dir)
        database = parts.enter_context(closing(Database(database_url)))
        token = _prepare(database, settings)

        broker_url = settings.broker_url or parts.enter_context(processes.private_broker())
        broker = Broker(broker_url)
        if problem := broker.problem():
            log.warning("The broker cannot be reached.", extra={"reason": problem})
        services = Services(database, broker, settings, parts.enter_context(closing(ReaderPool(database))))
        uploads.read_backlog(services)
        if workers:
            urls = {"CLADEWRIGHT_DATABASE_URL": database_url, "CLADEWRIGHT_BROKER_URL": broker_url}
            parts.enter_context(processes.tethered("worker", [*WORKER, f"--concurrency={workers}"], urls))
        parts.enter_context(sweeping(database, broker))

        server = _web_server(services)
        web = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        web.start()
        _announce(listener, settings, token, str(database.file or "Postgres"), workers)
        while web.is_alive() and not stop.is_set():
            web.join(0.1)
        server.should_exit = True
        web.join()
        typer.echo("Stopping. Unfinished jobs will go on at the next start.")


def _prepare(database: Database, settings: Settings) -> str | None:
    """Return a token for the first administrator, unless they have a password."""
    admin_token = settings.admin_token.get_secret_value() if settings.admin_token else None
    migrate(database)
    with opening(database):
        housekeeping.mind_room(database, was_full=database.is_sqlite)
        if not settings.database_url:
            # The data folder is ours alone, so no worker is alive.
            leases.release_all(database)
        with database.write() as session:
            return people.admit_admin(session, admin_token)


def _stop_on_signals() -> threading.Event:
    """A signal asks for an orderly stop. A second Ctrl-C ends this process at once, and the tethers do the rest."""
    stop = threading.Event()

    def request(number: int, _frame: object) -> None:
        stop.set()
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, request)
    # Under nohup the hang-up is ignored, and stays so.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, request)
    return stop


def _web_server(services: Services) -> uvicorn.Server:
    for kind in registry.KINDS:
        registry.analysis_type(kind)
    config = uvicorn.Config(
        create_app(services),
        log_config=None,
        # It would hold the secrets in links. The application logs requests without them.
        access_log=False,
        server_header=False,
        forwarded_allow_ips=services.settings.trusted_proxies,
        # Longer than a proxy keeps an idle connection, or it would now and then reuse one that we are closing.
        timeout_keep_alive=130,
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config)


def _announce(listener: socket.socket, settings: Settings, token: str | None, store: str, workers: int) -> None:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    typer.echo(f"Cladewright is running, with {counted(workers, 'worker')} and its data in {store}.")
    url = settings.public_url or f"http://{shown}:{port}"
    typer.echo(f"\n  Sign in: {url}/sign-in{f'?token={token}' if token else ''}\n")
    if settings.public_url:
        typer.echo(f"It listens on http://{shown}:{port}.")
    if not (address.is_loopback or url.startswith("https:")):
        typer.echo("Other machines can connect, and nothing is encrypted: use a trusted network or a TLS proxy.")
    typer.echo("Press Ctrl-C to stop.")
