"""The runner that drives a job with threads in this process."""

import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import (
    LONGEST_SLICE,
    AnyAnalysis,
    Budget,
    Mark,
    Status,
    Step,
    Unit,
    progress_in_time,
    progress_of,
)

FIRST_SAVE_SECONDS, SAVE_SECONDS = 2.0, 10.0
"""The time between checkpoints grows with the job's age from the one to the other."""
REPORT_SECONDS = 1.0
CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


@dataclass
class LocalRunner:
    """Runs rounds until the job is done, its time is up, or `stop` is set."""

    analysis: AnyAnalysis
    work: LocalWork = field(default_factory=LocalWork)
    folder: Path | None = None
    """Where to keep the checkpoint, if anywhere."""
    report: Callable[[float, str], None] = lambda fraction, message: None
    stop: threading.Event = field(default_factory=threading.Event)
    slice_seconds: tuple[float, float] = (0.5, LONGEST_SLICE)
    """The shortest and longest slice. Slices grow with the job's age, as each must first set its unit up."""

    def run(self) -> Status:
        self._deadline = time.monotonic() + (self.analysis.time_limit or math.inf)
        self._began = self._saved_at = time.monotonic()
        self._start: Mark | None = None
        self._progress, self._unsaved = 0.0, True
        self._threads: int = self.analysis.config.threads or available_cores()
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                return self._run_rounds(pool)
            except BaseException:
                self.stop.set()
                raise
            finally:
                self._save()

    def _run_rounds(self, pool: ThreadPoolExecutor) -> Status:
        while True:
            if not self.work.pending():
                self.work.begin(self.analysis.plan(self.work))
                self._unsaved = True
                # With an index there first, no file of the checkpoint is ever without a job on record.
                if self.folder is not None and not LocalWork.is_saved(self.folder):
                    self._save()
                if not self.work.pending():
                    return "done"
            self._run_round(pool)
            if self.work.pending():
                return "interrupted" if self.stop.is_set() else "time_limit"

    def _run_round(self, pool: ThreadPoolExecutor) -> None:
        """Give each slice to the unit that is furthest behind, so that more units than threads keep abreast."""
        waiting = self.work.pending()
        places = {unit.key: place for place, unit in enumerate(waiting)}
        running: dict[Future[Step], Unit] = {}
        round_began = self._mark()
        if self._start is None:
            self._start, self._progress = round_began, round_began.progress
        while True:
            while waiting and len(running) < self._threads and not self._must_stop():
                waiting.sort(key=lambda unit: (self.work.fractions[unit.key], places[unit.key]))
                unit = waiting.pop(0)
                budget = self._budget(1 + len(waiting) + len(running))
                running[pool.submit(self.analysis.advance_with, self.work, unit, budget)] = unit
            self.report(self._progress, self.work.round.message)
            if not running:
                return
            for future in wait(running, REPORT_SECONDS, FIRST_COMPLETED).done:
                unit, step = running.pop(future), future.result()
                self.work.record(unit, step)
                self._unsaved = True
                self._progress = progress_in_time(self._start, round_began, self._mark()) or self._progress
                if step.fraction < 1:
                    waiting.append(unit)
            between = min(max(self._saved_at - self._began, FIRST_SAVE_SECONDS), SAVE_SECONDS)
            if time.monotonic() > self._saved_at + between:
                self._save()

    def _mark(self) -> Mark:
        return Mark(progress_of(self.work.round, self.work.fractions.values()), time.monotonic())

    def _budget(self, units: int) -> Budget:
        """Threads that the unfinished units leave over are shared out among them.

        A unit may overrun its deadline, but never its share of the time that is left, or the others might not begin.
        """
        now, (shortest, longest) = time.monotonic(), self.slice_seconds
        seconds = min(max((now - self._began) / 20, shortest), longest)
        latest = now + (self._deadline - now) / math.ceil(units / self._threads)
        threads = max(self._threads // units, 1)
        return Budget(now + seconds, lambda: self.stop.is_set() or time.monotonic() >= latest, threads)

    def _must_stop(self) -> bool:
        return self.stop.is_set() or time.monotonic() >= self._deadline

    def _save(self) -> None:
        if self._unsaved and self.folder is not None and self.work.memo:
            self.work.save(self.folder)
            self._saved_at, self._unsaved = time.monotonic(), False


def available_cores() -> int:
    """A container may see many cores and have the time of only a few."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
