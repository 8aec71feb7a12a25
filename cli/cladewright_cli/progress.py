"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cladewright.analyses.protocol import seconds_left

LOG_SECONDS = 10.0


class _Clock:
    """Times this process's share of a job, which may have been resumed part of the way through."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._first: float | None = None

    def time_left(self, fraction: float) -> str:
        self._first = fraction if self._first is None else min(self._first, fraction)
        share = (fraction - self._first) / max(1 - self._first, 1e-9)
        left = seconds_left(share, time.monotonic() - self._began)
        if left is None:
            return "time left not yet known"
        minutes, seconds = divmod(round(left), 60)
        return f"about {minutes // 60}:{minutes % 60:02}:{seconds:02} left"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that shows the share done and a message."""
    clock = _Clock()
    if not sys.stderr.isatty():
        yield _log_lines(label, clock)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    text = TextColumn("{task.fields[left]}  {task.description}", markup=False)
    columns = (TextColumn(label), BarColumn(20), TaskProgressColumn(), text)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=1.0, left="")
        yield lambda done, message: bar.update(task, completed=done, description=message, left=clock.time_left(done))


def _log_lines(label: str, clock: _Clock) -> Callable[[float, str], None]:
    due = time.monotonic()

    def report(fraction: float, message: str) -> None:
        nonlocal due
        left = clock.time_left(fraction)
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_SECONDS
            print(f"{label}: {fraction:.0%}, {left}. {message}", file=sys.stderr, flush=True)

    return report
