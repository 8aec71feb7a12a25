"""Writing files so that a kill, a full disk or a power cut never leaves half of one under its name."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def write_synced(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as stream:
        stream.writelines(pieces)
        stream.flush()
        os.fsync(stream.fileno())


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace a file in one step. If that fails, the room that it took is given back."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        write_synced(partial, pieces)
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def sync_names(folder: Path) -> None:
    """Make the changes of names so far last before any later ones. Some network file systems cannot, and need not."""
    descriptor = os.open(folder, os.O_RDONLY)
    with suppress(OSError):
        os.fsync(descriptor)
    os.close(descriptor)
