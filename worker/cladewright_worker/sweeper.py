"""The sweeper, which runs outside Celery and makes good whatever a dead worker or a lost message left undone."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import OperationalError

from cladewright_backend.broker import Broker
from cladewright_backend.store import housekeeping, leases
from cladewright_backend.store.database import Database, reason_of
from cladewright_worker.presence import HEARTBEAT_SECONDS

SWEEP_SECONDS = 0.5
ROOM_SECONDS = 1.0
TIDY_SECONDS = 60.0
GRACE_SECONDS = 3 * HEARTBEAT_SECONDS
"""After the database was away, workers have this long to renew the leases that ran out meanwhile."""

log = logging.getLogger(__name__)


@contextmanager
def sweeping(database: Database, broker: Broker) -> Iterator[None]:
    """Sweep and tidy from threads. Any number of sweepers may share a database."""
    over, reclaim_from, full = threading.Event(), 0.0, False

    def sweep(recovering: bool) -> None:
        nonlocal reclaim_from
        if recovering:
            reclaim_from = time.monotonic() + GRACE_SECONDS
        if time.monotonic() >= reclaim_from and (reclaimed := leases.reclaim_expired(database)):
            log.warning("Tasks were taken back from workers that have gone silent.", extra={"tasks": reclaimed})
        if leases.has_work(database):
            broker.wake()

    def mind_room(_recovering: bool) -> None:
        nonlocal full
        was_full, full = full, housekeeping.mind_room(database, full)
        if full != was_full:
            log.warning("The database's disk is full, so jobs wait." if full else "The database's disk has room again.")

    chores = {sweep: SWEEP_SECONDS, mind_room: ROOM_SECONDS, lambda _: housekeeping.tidy(database): TIDY_SECONDS}
    for chore, seconds in chores.items():
        threading.Thread(target=_repeat, args=[chore, seconds, over], name="sweeper", daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _repeat(chore: Callable[[bool], None], seconds: float, over: threading.Event) -> None:
    """A chore is told whether it failed last time. Of a run of failures, only the first is logged."""
    failing = False
    while not over.wait(seconds):
        try:
            chore(failing)
            failing = False
        except Exception as error:
            if not failing and isinstance(error, OperationalError):
                log.warning(
                    "The sweeper cannot reach the database, and keeps trying.", extra={"reason": reason_of(error)}
                )
            elif not failing:
                log.exception("The sweeper failed, and keeps trying.")
            failing = True
