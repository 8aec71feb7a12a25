"""Stopping a computation that has no budget to look at, such as the `finish` of any kind of job."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

GRACE_SECONDS = 2.0
"""Work that is about to end anyhow is not thrown away."""
_POLL_SECONDS, _REPEAT_SECONDS = 0.1, 1.0


class Halted(BaseException):
    """The work was no longer wanted. Like `KeyboardInterrupt`, it passes every handler of ordinary errors."""


@contextmanager
def halted_when(unwanted: Callable[[], bool]) -> Iterator[None]:
    """Raise `Halted` in this thread if the block is still running a little after it has become `unwanted`.

    It arrives as Ctrl-C does, between any two lines of Python, so the block must be one that may be cut anywhere.
    """
    thread, over = threading.get_ident(), threading.Event()

    def watch() -> None:
        while not unwanted():
            if over.wait(_POLL_SECONDS):
                return
        pause = GRACE_SECONDS
        # Python drops an exception that arrives within a finalizer, so it is sent until the block has ended.
        while not over.wait(pause):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Halted))
            pause = _REPEAT_SECONDS

    watcher = threading.Thread(target=watch, name="halting", daemon=True)
    try:
        watcher.start()
        yield
    finally:
        over.set()
        watcher.join()
