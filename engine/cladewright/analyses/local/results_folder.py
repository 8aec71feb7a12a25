"""The folder that a job on this machine writes to.

A job may be killed between any two changes to it. So a file is on record before it appears, `result.json` is the first
to go, and none of a new result appears until all of the old one has gone.
"""

import errno
import fcntl
import filecmp
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from cladewright.analyses.config import PREVIOUS_FOLDER, RESULT_FILE
from cladewright.analyses.local.durable import sync_names, write_synced, write_whole
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import FileContent, pieces_of
from cladewright.errors import InputError

CHECKPOINT = "checkpoint"
REPORT_FILE = "report.html"
_STAGING = ".unfinished-results"
"""A folder for files that are still being written. Whoever takes the lock next deletes it."""
_MOVING = ".moving-to-previous"
"""Names the files of a job while it is being set aside. Whoever takes the lock next moves those that are left."""


class ResultsFolder:
    """One job at a time holds it and touches only what jobs wrote. A failure to write becomes the user's error."""

    def __init__(self, path: Path) -> None:
        self._path, self._checkpoint = path, path / CHECKPOINT
        self._staging, self._moving = path / _STAGING, path / _MOVING
        self._is_clearing = False
        """Whether a checkpoint that is here would still be another job's."""

    def __enter__(self) -> Self:
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self._path, os.O_RDONLY)
        except OSError as error:
            raise self._unwritable(error) from error
        # Some network file systems have no locks. Only a lock that another job holds is a reason to stop.
        with suppress(OSError):
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(self._lock)
                raise InputError(f"Another job is writing to {self._path}.", remedy="Choose another --out.") from None
        try:
            shutil.rmtree(self._staging, ignore_errors=True)
            self._move_aside()
        except OSError as error:
            os.close(self._lock)
            raise self._unwritable(error) from error
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        os.close(self._lock)
        if isinstance(error, OSError):
            raise self._unwritable(error) from error

    def write(self, files: Mapping[str, Callable[[], FileContent]]) -> None:
        """Put these in place of the results that the job had when it last stopped.

        If the job can be resumed, `result.json` does not wait for the others, which may be far larger. They appear
        together, so that nobody takes some of the runs for all.
        """
        earlier, is_saved = self._written(), LocalWork.is_saved(self._checkpoint)
        resume = ", and add --resume" if is_saved else ", or choose another --out"
        self._protect((name for name in files if name not in earlier), f"Move it away{resume}.")
        result, others = (
            [name for name in files if name == RESULT_FILE],
            [name for name in files if name != RESULT_FILE],
        )
        first, later = (result, others) if is_saved else (others + result, [])
        self._stage(files, first)
        self._delete_results()
        self._record(files)
        self._unstage(first)
        self._stage(files, later)
        self._unstage(later)

    def _stage(self, files: Mapping[str, Callable[[], FileContent]], names: Sequence[str]) -> None:
        self._staging.mkdir(exist_ok=True)
        for name in names:
            write_synced(self._staging / name, pieces_of(files[name]()))

    def _unstage(self, names: Sequence[str]) -> None:
        for name in names:
            (self._staging / name).replace(self._path / name)

    def take(self, arrived: Path, inputs: Sequence[Path], *, whole: bool) -> Path | None:
        """Move in the files of a job that ran elsewhere. Return where the job that was here went, if it had to go.

        A `whole` job sets any other aside. None is deleted, since a fetched one has no checkpoint to show its worth.
        """
        names = sorted(path.name for path in arrived.iterdir())
        earlier, result = self._written(), self._path / RESULT_FILE
        self._protect(name for name in names if name not in earlier)
        self._protect_inputs(inputs)
        previous = None
        if whole and earlier and not (result.exists() and filecmp.cmp(result, arrived / RESULT_FILE, shallow=False)):
            previous = self._set_aside(inputs)
        self._record(dict.fromkeys([*self._written(), *names]))
        for name in _result_first(names):
            (arrived / name).replace(self._path / name)
        return previous

    def clear(self, kind: str, inputs: Sequence[Path], *, resumable: bool) -> Path | None:
        """Make way for a new job. Return where the earlier one went, if it was set aside.

        It is kept in case --resume was forgotten or --out mistaken. Only a quick job of the same kind is just replaced,
        once the new one has its files. One that left no work goes, so that it does not oust what it had set aside.
        """
        written, is_saved = self._written(), LocalWork.is_saved(self._checkpoint)
        strays = [f"{CHECKPOINT}/{path.name}" for path in LocalWork.strays(self._checkpoint)]
        self._protect(name for name in (RESULT_FILE, REPORT_FILE, *strays) if name not in written)
        self._protect_inputs(inputs)
        if not written and (not is_saved or LocalWork.is_blank(self._checkpoint)):
            self._delete()
            return None
        if not is_saved:
            LocalWork.discard(self._checkpoint)
            if not resumable and self._kind() == kind:
                return None
        self._is_clearing = True
        previous = self._set_aside(inputs)
        self._is_clearing = False
        return previous

    def _set_aside(self, inputs: Sequence[Path]) -> Path:
        names, previous = self._files(), ResultsFolder(self._path / PREVIOUS_FOLDER)
        previous._protect_inputs(inputs)
        if not LocalWork.is_saved(previous._checkpoint):
            LocalWork.discard(previous._checkpoint)
        older = previous._files()
        previous._protect(name for name in names if name not in older)
        # All that takes room on the disk comes before the older job is deleted.
        previous._path.mkdir(exist_ok=True)
        self._stage({_MOVING: lambda: "".join(f"{name}\n" for name in names)}, [_MOVING])
        previous._delete()
        self._unstage([_MOVING])
        sync_names(self._path)
        self._move_aside()
        return previous._path

    def _move_aside(self) -> None:
        if self._moving.exists():
            (self._path / PREVIOUS_FOLDER).mkdir(exist_ok=True)
            for name in self._moving.read_text().splitlines():
                if "/" not in name and (self._path / name).exists():
                    (self._path / name).replace(self._path / PREVIOUS_FOLDER / name)
            self._moving.unlink()
            sync_names(self._path)

    def _listing(self) -> Path:
        """The file that names the results, and so tells them from the user's own."""
        return self._checkpoint / "written.txt" if LocalWork.is_saved(self._checkpoint) else self._path / ".written"

    def _record(self, names: Iterable[str]) -> None:
        write_whole(self._listing(), [f"{name}\n".encode() for name in names])

    def _written(self) -> list[str]:
        names = self._listing().read_text().splitlines() if self._listing().exists() else []
        return _result_first(name for name in names if "/" not in name and (self._path / name).is_file())

    def _files(self) -> list[str]:
        """All that the job here has left. The listing comes last, so that it outlasts a crash."""
        last = self._checkpoint if LocalWork.is_saved(self._checkpoint) else self._listing()
        return [*self._written(), last.name] if last.exists() else []

    def _kind(self) -> object:
        with suppress(OSError, ValueError, LookupError, TypeError):
            return json.loads((self._path / RESULT_FILE).read_bytes())["kind"]
        return None

    def _delete_results(self) -> None:
        for name in self._written():
            (self._path / name).unlink()
        sync_names(self._path)

    def _delete(self) -> None:
        self._delete_results()
        self._listing().unlink(missing_ok=True)
        LocalWork.discard(self._checkpoint)

    def _protect(self, names: Iterable[str], remedy: str = "Move it away, or choose another --out.") -> None:
        for path in (self._path / name for name in names):
            if os.path.lexists(path):
                raise InputError(f"{path} would be overwritten, and no job is on record as its writer.", remedy=remedy)

    def _protect_inputs(self, inputs: Sequence[Path]) -> None:
        folder, names = self._path.resolve(), self._files()
        doomed = {folder, *(folder / name for name in names)} if names else set()
        for path in inputs:
            if path.resolve() in doomed:
                problem = f"The input {path} is among the results in {self._path}, which this job would replace."
                raise InputError(problem, remedy="Choose another --out.")

    def _unwritable(self, error: OSError) -> InputError:
        remedy = "Choose another --out."
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            can_resume = not self._is_clearing and LocalWork.is_saved(self._checkpoint)
            remedy = f"Make room, and {'add --resume' if can_resume else 'run the command again'}."
        return InputError(f"The results cannot be written to {self._path}: {error.strerror}.", remedy=remedy)


def _result_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name != RESULT_FILE)
