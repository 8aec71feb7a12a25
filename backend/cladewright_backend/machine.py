"""How much memory there is, and how to tell that memory or a disk has run out."""

import errno
import os
from contextlib import suppress
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_MEMORY = ("can't start new thread", "can't allocate lock", "failed to map segment", "Cannot allocate memory")
"""What Python and the loader of shared libraries say, under types that do not tell the cause."""


def memory_of_machine(root: Path = Path("/")) -> int:
    """Return the bytes that this process may use: the machine's, or less in a container or a scheduler's job."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    groups = []
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    for _, controllers, path in groups:
        if controllers in ("", "memory"):
            name, group = "memory.limit_in_bytes" if controllers else "memory.max", Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):
                    limits.append(int((root / "sys/fs/cgroup" / controllers / folder / name).read_text()))
    return min(limits)


def is_out_of_memory(error: BaseException | None) -> bool:
    if isinstance(error, RuntimeError | ImportError | OSError):
        return any(words in str(error) for words in _NO_MEMORY)
    return isinstance(error, MemoryError)


def is_out_of_room(error: BaseException | None) -> bool:
    """`tempfile` tries to write in each folder that might do, and says only that none would."""
    return isinstance(error, OSError) and (error.errno in _NO_ROOM or "No usable temporary directory" in str(error))
