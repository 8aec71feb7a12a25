"""Room on the disk of a SQLite database, where even a deletion must be written before it frees anything.

A file beside the database holds some room in reserve. While the disk is full, that room is lent to one transaction at a
time, and none may make the database much larger. A reserve that is not whole tells every process that the disk is full,
which covers quotas too: they do not show in the free space.
"""

import fcntl
import os
import resource
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self, cast

from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

RESERVE_BYTES = 16 << 20
"""To delete 300 MB was measured to log 0.8 MB, so this suffices for a job of several gigabytes."""
SMALL_BYTES = 64 << 10
"""A sign-in, a pause or a new name may add this much to the database, however full the disk is."""
_BLOCK_BYTES = 256 << 10
_GIVING_BACK_SECONDS = 0.5
"""Of processor time at one go, since other writers wait meanwhile."""


class NoRoom(OperationalError):
    """The database's disk is full, or would be with this transaction."""

    @classmethod
    def foreseen(cls) -> Self:
        return cls(None, None, sqlite3.OperationalError("too little room is left on the disk"))


@dataclass
class Reserve:
    database: Path

    @cached_property
    def file(self) -> Path:
        return Path(f"{self.database}-reserve")

    @cached_property
    def size(self) -> int:
        """The bytes of a whole reserve. The disk counts as full once less than as much again is free."""
        return int(min(RESERVE_BYTES, shutil.disk_usage(self.database.parent).total / 16, _largest_file() / 16))

    def is_full(self) -> bool:
        with suppress(OSError):
            return self._free() < self.size or self.file.stat().st_size < self.size
        return False

    def note_refusal(self) -> None:
        """Count the disk as full until `tend` has found room."""
        with suppress(OSError):
            os.truncate(self.file, min(self.file.stat().st_size, self.size - 1))

    @contextmanager
    def guarding(self, session: Session) -> Iterator[None]:
        """Refuse a transaction that would leave too little room. What it adds is stored twice: first in the log."""
        connection = cast(sqlite3.Connection, session.connection().connection.driver_connection)
        before, was_full = _bytes_in(connection), self.is_full()
        yield
        session.flush()
        grows = _bytes_in(connection) > before + SMALL_BYTES
        if grows and (was_full or self._free() - self._only_logged(connection) < self.size / 2):
            self.note_refusal()
            raise NoRoom.foreseen()

    @contextmanager
    def lending(self) -> Iterator[None]:
        """If the disk is full, free the reserve meanwhile, and then take back what can be had."""
        with ExitStack() as loan:
            if self.is_full():
                with suppress(OSError):
                    descriptor = loan.enter_context(self.file.open("r+b")).fileno()
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                    os.ftruncate(descriptor, 0)
                    loan.callback(self._refill, descriptor)
            yield

    def tend(self) -> None:
        """Make the reserve if there is none, and give the room of what was deleted back to the disk."""
        with suppress(OSError):
            if not self.file.exists():
                self.file.touch(mode=0o600)
        with self.lending(), self._connection() as connection:
            page_bytes, spare = connection.execute("SELECT * FROM pragma_page_size, pragma_freelist_count").fetchone()
            if self.is_full() or max(spare * page_bytes, self._only_logged(connection)) > self.size / 2:
                # To move a page is to log it and those that point to it, so a step is well within the reserve.
                pages = max(self.size // page_bytes // 8, 1)
                until = time.thread_time() + _GIVING_BACK_SECONDS
                while self._empty_log(connection) and spare > 0 and time.thread_time() < until:
                    connection.executescript(f"PRAGMA incremental_vacuum({pages})")
                    spare -= pages

    def _free(self) -> float:
        stored = self.database.stat().st_size if self.database.exists() else 0
        return min(shutil.disk_usage(self.database.parent).free, _largest_file() - stored)

    def _only_logged(self, connection: sqlite3.Connection) -> int:
        """Return by how much the database's file must grow before its log can be emptied."""
        return _bytes_in(connection) - self.database.stat().st_size

    def _empty_log(self, connection: sqlite3.Connection) -> bool:
        """Return whether it was done. An attempt with too little room would use up what there is, and free none."""
        fits = self._only_logged(connection) <= self._free()
        return fits and not connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]

    def _refill(self, descriptor: int) -> None:
        """Leave the reserve whole only if as much again could be written. The bytes are random, lest they be packed."""
        with self._connection() as connection:
            self._empty_log(connection)
        block, written = os.urandom(_BLOCK_BYTES), 0
        with suppress(OSError):
            wanted = 2 * self.size if self._free() >= 2 * self.size else self.size
            while written < wanted:
                written += os.pwrite(descriptor, block[: wanted - written], written)
        with suppress(OSError):
            os.ftruncate(descriptor, self.size if written == 2 * self.size else min(written, self.size - 1))

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """Yield one that hardly waits for others. What it could not do is done the next time."""
        with closing(sqlite3.connect(self.database, timeout=0.05)) as connection, suppress(sqlite3.OperationalError):
            yield connection


def _largest_file() -> float:
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return float("inf") if limit == resource.RLIM_INFINITY else limit


def _bytes_in(connection: sqlite3.Connection) -> int:
    pages, page_bytes = (connection.execute(f"PRAGMA page_{what}").fetchone()[0] for what in ("count", "size"))
    return int(pages * page_bytes)
