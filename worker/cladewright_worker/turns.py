"""A worker's turn: a few seconds given to the job that has waited longest.

A turn is one slice of a long unit, or as many short units and plans as fit in it. Going from one to the next takes
no message, which keeps a job of many short rounds about as fast as it is on the command line.
"""

import json
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import OperationalError

from cladewright.analyses.protocol import Budget
from cladewright.errors import InputError
from cladewright_backend.broker import Broker
from cladewright_backend.settings import Settings
from cladewright_backend.store import leases, schedule
from cladewright_backend.store.database import Database
from cladewright_backend.store.leases import Lease, LeaseLost
from cladewright_backend.store.models import Job
from cladewright_worker.steps import Steps

KEPT_JOBS = 3
"""How many jobs a process keeps prepared, with their inputs and samples in memory."""
LONGEST_TURN = 4
"""Turns grow with a job's age to this many times the shortest, since each slice must first set its unit up."""
PREPARING_SHARE = 0.2
"""A turn is drawn out until reading the job's inputs is at most this share of it."""
HEARTBEAT_SECONDS = 1.0

log = logging.getLogger(__name__)


class Worker:
    """One for each process."""

    def __init__(self, database: Database, broker: Broker, settings: Settings) -> None:
        self._database = database
        self._broker = broker
        self._settings = settings
        self._prepared: OrderedDict[str, Steps] = OrderedDict()
        self._deadline = 0.0

    def take_turn(self) -> None:
        lease = leases.claim(self._database, self._settings.lease_seconds)
        if lease:
            shortest = self._settings.slice_seconds
            self._deadline = time.monotonic() + min(max(lease.job.seconds / 20, shortest), LONGEST_TURN * shortest)
        while lease:
            if lease.leaves_work:
                self._broker.wake()
            with suppress(LeaseLost):
                self._attempt(lease)
            in_time = time.monotonic() < self._deadline
            lease = leases.claim(self._database, self._settings.lease_seconds, lease.job.id) if in_time else None
        if leases.has_work(self._database):
            self._broker.wake()

    def _attempt(self, lease: Lease) -> None:
        try:
            with self._heartbeat(lease) as unwanted:
                steps = self._steps_of(lease.job)
                deadline = min(self._deadline, time.monotonic() + schedule.time_allowed(lease.job))
                steps.run(lease, Budget(deadline, unwanted.is_set))
        except LeaseLost:
            log.info("Job %s: the lease was lost, so this %s is dropped.", lease.job.id, lease.role)
        except InputError as error:
            leases.give_up(self._database, lease, str(error), retry=False)
        except Exception as error:
            log.exception("Job %s: %s failed.", lease.job.id, lease.role)
            leases.give_up(self._database, lease, _explain(error), retry=True)

    def _steps_of(self, job: Job) -> Steps:
        key = json.dumps([job.id, job.config])
        if key not in self._prepared:
            if len(self._prepared) >= KEPT_JOBS:
                self._prepared.popitem(last=False)
            began = time.monotonic()
            self._prepared[key] = Steps.prepare(self._database, job)
            self._deadline = max(self._deadline, began + (time.monotonic() - began) / PREPARING_SHARE)
        self._prepared.move_to_end(key)
        return self._prepared[key]

    @contextmanager
    def _heartbeat(self, lease: Lease) -> Iterator[threading.Event]:
        """Renew the lease from a thread. Yield an event that is set once the slice should stop."""
        over, unwanted = threading.Event(), threading.Event()

        def beat() -> None:
            while not over.wait(min(HEARTBEAT_SECONDS, self._settings.lease_seconds / 4)):
                try:
                    if not leases.renew(self._database, lease, self._settings.lease_seconds):
                        unwanted.set()
                except LeaseLost:
                    unwanted.set()
                    return
                except OperationalError as error:
                    log.warning("Job %s: the lease could not be renewed: %s", lease.job.id, error.orig)

        threading.Thread(target=beat, name="heartbeat", daemon=True).start()
        try:
            yield unwanted
        finally:
            over.set()


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The server has too little memory for this job."
    if isinstance(error, OperationalError):
        return "The server's database could not be written; its disk may be full. Resume the job once that is mended."
    return f"The job met a fault in Cladewright ({type(error).__name__}), not in your data. The server's log has more."
