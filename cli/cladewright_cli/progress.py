"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cladewright.analyses.protocol import seconds_left

LOG_SECONDS = 10.0
QUICK_SECONDS = 3.0
"""A command that has logged no progress says nothing of a finish that is over so soon."""
INTERRUPTED = 130
"""The exit status after Ctrl-C."""

Show = Callable[[float, float | None, str], None]
"""Takes the share that is done, the seconds that are left if they are known, and a message."""


class Forecast:
    """Times this process's part of a job, which may have been resumed part of the way through."""

    def __init__(self, time_limit: float | None) -> None:
        self._began, self._time_limit = time.monotonic(), time_limit or math.inf
        self._start = 1.0

    def at(self, progress: float) -> tuple[float, float | None]:
        """Return the share done and the seconds left, by the work or by the time limit, whichever will end first."""
        self._start = start = min(self._start, progress)
        seconds = time.monotonic() - self._began
        share = max((progress - start) / max(1 - start, 1e-9), min(seconds / self._time_limit, 1.0))
        return start + (1 - start) * share, seconds_left(share, seconds)


@contextmanager
def progress_bar(label: str) -> Iterator[Show]:
    if not sys.stderr.isatty():
        yield _log_lines(label)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    text = TextColumn("{task.fields[left]}  {task.description}", markup=False)
    columns = (TextColumn(label), BarColumn(20), TaskProgressColumn(), text)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=1.0, left="")
        yield lambda done, left, message: bar.update(task, completed=done, left=_time_left(left), description=message)


@contextmanager
def doings(label: str, show: Show, *, at_once: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that says what a job is doing when there is no share of it to measure."""
    timers: list[threading.Timer] = []

    def log(doing: str) -> None:
        print(f"{label}: {doing}", file=sys.stderr, flush=True)

    def tell(doing: str) -> None:
        if sys.stderr.isatty():
            show(1.0, None, doing)
        elif at_once:
            log(doing)
        else:
            forget()
            timers.append(threading.Timer(QUICK_SECONDS, log, [doing]))
            timers[-1].start()

    def forget() -> None:
        for timer in timers:
            timer.cancel()

    try:
        yield tell
    finally:
        forget()


def _log_lines(label: str) -> Show:
    due = time.monotonic()

    def show(done: float, left: float | None, message: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_SECONDS
            share = f"{done:.2%}" if 0 < done < 0.01 else f"{done:.0%}"
            print(f"{label}: {share}, {_time_left(left)}. {message}", file=sys.stderr, flush=True)

    return show


def _time_left(left: float | None) -> str:
    if left is None:
        return "time left not yet known"
    minutes, seconds = divmod(round(left), 60)
    return f"about {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
