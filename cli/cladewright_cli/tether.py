"""Keeps a command running for just as long as this process's standard input is open.

`serve` holds the other end, so the command stops however `serve` ends, even by SIGKILL. This file is run as a
script, and imports nothing of Cladewright.
"""

import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

GRACE_SECONDS = 10
LOOK_SECONDS = 1


def keep(name: str, command: list[str]) -> None:
    # A service manager may signal every process at once. Each command is still stopped in its turn.
    signal.signal(signal.SIGTERM, lambda number, frame: None)
    while True:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
        released = False
        while not released and child.poll() is None:
            released = bool(select.select([sys.stdin], [], [], LOOK_SECONDS)[0])
        _stop(child)
        if released:
            return
        with suppress(OSError):
            print(f"The {name} ended with status {child.returncode}; starting it again.", file=sys.stderr)


def _stop(child: "subprocess.Popen[bytes]") -> None:
    """Ask the command alone, since Celery stops its own children. Then kill whatever is left of its group."""
    child.terminate()
    with suppress(subprocess.TimeoutExpired):
        child.wait(GRACE_SECONDS)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


if __name__ == "__main__":
    keep(sys.argv[1], sys.argv[2:])
