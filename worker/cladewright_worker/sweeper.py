"""The sweeper, which runs outside Celery and makes good whatever a dead worker or a lost message left undone."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cladewright_backend.broker import Broker
from cladewright_backend.store import leases
from cladewright_backend.store.database import Database

SWEEP_SECONDS = 0.5
RETRY_SECONDS = 5.0

log = logging.getLogger(__name__)


def sweep(database: Database, broker: Broker) -> None:
    if reclaimed := leases.reclaim_expired(database):
        log.warning("%d task(s) were taken back from workers that have gone silent.", reclaimed)
    if leases.has_work(database):
        broker.wake()


@contextmanager
def sweeping(database: Database, broker: Broker) -> Iterator[None]:
    """Sweep from a thread. Any number of sweepers may share a database."""
    over = threading.Event()

    def run() -> None:
        while not over.wait(SWEEP_SECONDS):
            try:
                sweep(database, broker)
            except Exception:
                log.exception("The sweep failed.")
                over.wait(RETRY_SECONDS)

    threading.Thread(target=run, name="sweeper", daemon=True).start()
    try:
        yield
    finally:
        over.set()
