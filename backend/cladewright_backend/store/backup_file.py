"""A backup as a file: it gets its name once it is whole, and ends with the SHA-256 of all that comes before.

SQLite does not look past its last page, so the file is a database all the same. A mark in its header says that the
checksum must be there. Release 1 wrote neither, and no single fault takes both away.
"""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

APPLICATION_ID = int.from_bytes(b"Cldw")
_MARK, _VERSIONS = slice(68, 72), slice(18, 20)
_IN_SERVICE = b"\2\2"
"""The versions of a database that has a write-ahead log. A server has then used the file, and so changed it."""
_LABEL = b"\nCladewright backup, SHA-256 "
_SEAL_BYTES = len(_LABEL) + 65
_PARTIAL = ".cladewright-partial"
_JANITOR = 'trap "" HUP INT TERM; read -r _; rm -f -- "$1"'


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a file that only its owner can read, which is sealed and takes the name only once it is complete."""
    _remove_leftovers(path.parent)
    descriptor, name = tempfile.mkstemp(_PARTIAL, "backup-", path.parent.absolute())
    # The janitor's input ends however this process does, even by SIGKILL.
    janitor = ["/bin/sh", "-c", _JANITOR, "sh", name]
    with (
        os.fdopen(descriptor, "r+b") as partial,
        subprocess.Popen(janitor, stdin=subprocess.PIPE, start_new_session=True),
    ):
        with suppress(OSError):
            fcntl.flock(partial, fcntl.LOCK_EX)
        yield Path(name)
        partial.write(_seal(partial, os.fstat(descriptor).st_size))
        partial.flush()
        os.fsync(descriptor)
        Path(name).replace(path)


def breaks_its_seal(path: Path) -> bool:
    """Return whether the file should have a checksum, and does not match it."""
    with path.open("rb") as file:
        header = file.read(100)
        length = file.seek(max(os.fstat(file.fileno()).st_size - _SEAL_BYTES, 0))
        found = file.read()
        marked = int.from_bytes(header[_MARK]) == APPLICATION_ID
        if header[_VERSIONS] == _IN_SERVICE or not (marked or found.startswith(_LABEL)):
            return False
        return found != _seal(file, length)


def _seal(file: BinaryIO, length: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while piece := file.read(min(length - file.tell(), 1 << 20)):
        digest.update(piece)
    return _LABEL + digest.hexdigest().encode() + b"\n"


def _remove_leftovers(folder: Path) -> None:
    """A power cut leaves a partial file. One that is being written is locked, or still empty."""
    for path in folder.glob(f"backup-*{_PARTIAL}"):
        with suppress(OSError), path.open("r+b") as partial:
            fcntl.flock(partial, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if path.stat().st_size:
                path.unlink()
