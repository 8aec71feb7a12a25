"""A process that parses users' files for the web server, which `reader_pool.py` starts with a socket as its input.

It forks for each request. So whatever a file does to memory or time ends with the fork, and can be measured there.
"""

import gc
import io
import os
import resource
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from cladewright.analyses import registry
from cladewright.analyses.protocol import Announcement, Json
from cladewright.errors import InputError
from cladewright.formats.read import describe
from cladewright.formats.source import Source
from cladewright_backend import culprit

OUT_OF_MEMORY, OUT_OF_TIME = 100, 128 + signal.SIGALRM
"""Exit statuses. After any but 0 the socket may hold half a message, so the whole process ends."""
LEAST_MEMORY = 100_000_000
INPUT_COPIES = 4
"""The memory that a job's summaries and files take, as a multiple of what it took to read its inputs."""

_resident_at_fork = 0


class Request(NamedTuple):
    """The files' bytes follow it in pieces."""

    function: Callable[..., Any]
    files: Sequence[tuple[str, int]]
    arguments: tuple[Any, ...]
    memory: int
    seconds: int


class Fault(Exception):
    """A bug, with the traceback that it had in the reader."""


def describe_one(sources: Sequence[Source]) -> dict[str, Any]:
    return describe(sources[0])


def check_job(
    sources: Sequence[Source], kind: str, config: Json, given: Sequence[str]
) -> tuple[float | None, int, Announcement]:
    """Prepare a job as a worker will, and return its time limit, an estimate of its memory and its announcement."""
    kind_type = registry.analysis_type(kind)
    analysis = culprit.attempt(lambda values: kind_type.prepare(sources, kind_type.Config.parse(values)), config, given)
    for_inputs = _peak_resident() - _resident_at_fork
    return analysis.time_limit, LEAST_MEMORY + INPUT_COPIES * for_inputs + analysis.memory(), analysis.announcement()


def main() -> int:
    for kind in registry.KINDS:
        registry.analysis_type(kind)
    gc.freeze()
    # Polls and pages come first.
    os.nice(2)
    with Connection(0) as connection, suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv()
            if (child := os.fork()) == 0:
                os._exit(_answer(connection, request))
            if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
                return status if status > 0 else 128 - status
    return 0


def _answer(connection: Connection, request: Request) -> int:
    global _resident_at_fork
    _resident_at_fork = _peak_resident()
    signal.alarm(request.seconds)
    _limit_memory(request.memory)
    _yield_to_workers()
    try:
        sources = [Source(name, _receive(connection, size)) for name, size in request.files]
        try:
            connection.send((request.function(sources, *request.arguments), None))
        except MemoryError:
            raise
        except Exception as error:
            connection.send((None, error if isinstance(error, InputError) else Fault(traceback.format_exc())))
    except MemoryError:
        return OUT_OF_MEMORY
    except (EOFError, OSError):
        return 1
    return 0


def _receive(connection: Connection, size: int) -> bytes:
    content = io.BytesIO()
    while content.tell() < size:
        content.write(connection.recv_bytes())
    return content.getvalue()


def _limit_memory(more: int) -> None:
    """Where the system tells what we have and enforces a limit, as Linux does."""
    with suppress(OSError, ValueError):
        held = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (held + more, resource.getrlimit(resource.RLIMIT_DATA)[1]))


def _yield_to_workers() -> None:
    """Readers and workers together may want more than the machine has. Linux is then to kill a reading, not a job."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _peak_resident() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
