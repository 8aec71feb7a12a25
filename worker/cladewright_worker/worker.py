"""A worker's turn: a few seconds given to the job that is next.

A turn is one slice of a long unit, or as many short units and plans as fit in it. Going from one to the next takes
no message, which keeps a job of many short rounds about as fast as it is on the command line.
"""

import json
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy.exc import OperationalError

from cladewright.analyses.local.halting import Halted, halted_when
from cladewright.analyses.protocol import LONGEST_SLICE, Budget
from cladewright.errors import InputError
from cladewright_backend.broker import Broker
from cladewright_backend.settings import Settings
from cladewright_backend.store import leases, schedule, turns
from cladewright_backend.store.database import Database, reason_of
from cladewright_backend.store.leases import Lease, LeaseLost
from cladewright_backend.store.models import Job, Role
from cladewright_backend.store.refusals import NotFound
from cladewright_worker.presence import Presence
from cladewright_worker.steps import Steps

KEPT_JOBS = 3
"""How many jobs a process keeps prepared, with their inputs and samples in memory."""
KEPT_SECONDS = 10.0
"""An idle process lets go of them after this long, or later if they took long to prepare."""
LONGEST_TURN = 4
"""Turns grow with a job's age to this many times the shortest, since each slice must first set its unit up."""
UNBIDDEN_LEASES = 2
"""After this many times a lease's length with no message, a process looks for work by itself."""
PREPARING_SHARE = 0.2
"""A turn is drawn out until reading the job's inputs is at most this share of it, or until it is as long as any."""

log = logging.getLogger(__name__)


class _Kept(NamedTuple):
    config: str
    memory_bytes: int
    steps: Steps


class Worker:
    """One for each process."""

    def __init__(
        self, database: Database, broker: Broker, settings: Settings, process: turns.Process, share: int, revision: str
    ) -> None:
        """`share` is the memory in which the process may keep jobs between their turns."""
        self._database, self._broker, self._settings = database, broker, settings
        self._process, self._share = process, share
        self._presence = Presence(database, process, settings.lease_seconds, revision)
        self._kept: OrderedDict[str, _Kept] = OrderedDict()
        self._in_turn = threading.Lock()
        self._deadline = self._turn_ends = self._keep_until = 0.0
        self._woken_at = time.monotonic()
        self._stopping: Callable[[], bool] = lambda: False

    def start(self, stopping: Callable[[], bool]) -> None:
        self._stopping = stopping
        self._presence.start(self._report)
        threading.Thread(target=self._work_unbidden, name="unbidden", daemon=True).start()

    def take_turn(self) -> None:
        """Answer a message."""
        self._woken_at = time.monotonic()
        self._try_turn()
        self._woken_at = time.monotonic()

    def _work_unbidden(self) -> None:
        """While no message comes, look for work all the same. So a broker that stays down only delays jobs."""
        quiet = self._settings.lease_seconds * UNBIDDEN_LEASES
        while True:
            try:
                more = time.monotonic() > self._woken_at + quiet and not self._in_turn.locked() and self._try_turn()
            except Exception:
                log.exception("A turn failed.")
                more = False
            if not more:
                time.sleep(quiet / 2)

    def _try_turn(self) -> bool:
        """Return whether more work is waiting."""
        if self._presence.outdated or self._stopping():
            return False
        try:
            with self._in_turn:
                more = self._take_turn()
                # A process with more than its share in memory must not sit idle on it, for no other would have room.
                while self._held() > self._share:
                    if more and not (self._stopping() or self._presence.outdated):
                        more = self._take_turn()
                    else:
                        self._kept.clear()
                        turns.end(self._database, self._process, self._settings.lease_seconds, 0)
        except OperationalError as error:
            # A lease that is still out runs out, and the sweeper wakes a worker.
            log.info("A turn was cut short by the database.", extra={"reason": reason_of(error)})
            return False
        if more:
            self._broker.wake()
        return more

    def _take_turn(self) -> bool:
        """Return whether another worker should be woken. Not if all that waits is held back by a quota or by memory."""
        seconds, sizes = self._settings.lease_seconds, {job: kept.memory_bytes for job, kept in self._kept.items()}
        job_id, keeps = turns.begin(self._database, self._process, seconds, sizes, self._share)
        if not keeps:
            self._kept = OrderedDict((job, kept) for job, kept in self._kept.items() if job == job_id)
        if job_id is None:
            return False
        log.debug("A turn has begun.", extra={"job": job_id})
        lease, wakes = leases.claim(self._database, seconds, job_id), True
        if lease:
            shortest = self._settings.slice_seconds
            self._deadline = time.monotonic() + min(max(lease.job.seconds / 20, shortest), LONGEST_TURN * shortest)
            self._turn_ends = max(self._deadline, time.monotonic() + LONGEST_SLICE)
            if not lease.leaves_work and leases.has_work(self._database):
                self._broker.wake()
        while lease:
            if wakes and lease.leaves_work:
                self._broker.wake()
            with suppress(LeaseLost):
                self._attempt(lease)
            # Only a plan makes new tasks. A worker that is woken wakes the next.
            wakes = lease.role != Role.ADVANCE
            goes_on = time.monotonic() < self._deadline and not self._stopping()
            lease = leases.claim(self._database, seconds, job_id) if goes_on else None
        self._keep_until = max(self._keep_until, time.monotonic() + KEPT_SECONDS)
        return turns.end(self._database, self._process, seconds, self._held())

    def _attempt(self, lease: Lease) -> None:
        about = {"job": lease.job.id, "step": lease.role, "unit": lease.unit.key or None}
        try:
            with self._presence.holding(lease) as dropped:

                def unwanted() -> bool:
                    return dropped.is_set() or self._stopping()

                steps = self._steps_of(lease.job, unwanted)
                # Under a time limit, a unit leaves half of the rest to those that are waiting for a worker.
                limit = time.monotonic() + schedule.time_allowed(lease.job) / (2 if lease.leaves_work else 1)
                # A slice that is slow to set up may overrun its deadline, but never its turn or its share of the time.
                latest = min(limit, self._turn_ends)
                steps.run(lease, Budget(self._deadline, lambda: unwanted() or time.monotonic() >= latest), unwanted)
        except Halted:
            log.info("A step was no longer wanted, so it is dropped.", extra=about)
            self._kept.pop(lease.job.id, None)
            leases.give_back(self._database, lease)
        except LeaseLost:
            log.info("A lease was lost, so its step is dropped.", extra=about)
        except (InputError, NotFound) as error:
            leases.give_up(self._database, lease, str(error), retry=False)
        except Exception as error:
            log.exception("A step failed.", extra=about)
            self._kept.pop(lease.job.id, None)
            leases.give_up(self._database, lease, _explain(error), retry=True)
        else:
            log.debug("A step was done.", extra=about)
            if lease.role == Role.FINISH:
                self._kept.pop(lease.job.id, None)

    def _steps_of(self, job: Job, unwanted: Callable[[], bool]) -> Steps:
        config = json.dumps(job.config)
        if job.id not in self._kept or self._kept[job.id].config != config:
            self._kept.pop(job.id, None)
            if len(self._kept) >= KEPT_JOBS:
                self._kept.popitem(last=False)
            began = time.monotonic()
            with halted_when(unwanted):
                steps = Steps.prepare(self._database, job)
            self._kept[job.id] = _Kept(config, job.memory_bytes, steps)
            seconds = time.monotonic() - began
            # However long the reading took, some sampling must follow, or the job might only ever be read.
            self._turn_ends = max(self._turn_ends, time.monotonic() + min(seconds, LONGEST_SLICE / 4))
            self._deadline = max(self._deadline, min(began + seconds / PREPARING_SHARE, self._turn_ends))
            self._keep_until = 2 * self._deadline - began
        self._kept.move_to_end(job.id)
        return self._kept[job.id].steps

    def _held(self) -> int:
        return sum(kept.memory_bytes for kept in self._kept.values())

    def _report(self) -> None:
        """Between turns the row is put right, in case the database was away when the last one ended."""
        if not self._in_turn.acquire(blocking=False):
            turns.report(self._database, self._process, self._settings.lease_seconds)
            return
        try:
            if time.monotonic() > self._keep_until:
                self._kept.clear()
            turns.end(self._database, self._process, self._settings.lease_seconds, self._held())
        finally:
            self._in_turn.release()


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The server has too little memory for this job."
    if isinstance(error, OperationalError):
        return "The server's database could not be written; its disk may be full. Resume the job once that is mended."
    return f"The job met a fault in Cladewright ({type(error).__name__}), not in your data. The server's log has more."
