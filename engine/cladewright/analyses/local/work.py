"""Where the local runner keeps a job's work: in memory, and in a folder if the job is to be resumable."""

import json
import re
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from cladewright.analyses import arrays
from cladewright.analyses.arrays import Arrays
from cladewright.analyses.local.durable import sync_names, write_whole
from cladewright.analyses.protocol import Json, Round, Step, Unit
from cladewright.errors import InputError

_INDEX = "index.json"
_PIECE = re.compile(r"\d+\.npz")


@dataclass
class _Piece:
    """A checkpoint or a chunk of samples, with the name of its file once it is saved."""

    content: Arrays
    file: str | None = None


@dataclass
class LocalWork:
    """The state of a job. `save` writes new pieces to new files and then swaps the index, so a crash loses none."""

    header: Json = field(default_factory=dict)
    """The job's kind and provenance, by which a resumed job is recognised."""
    round: Round = field(default_factory=Round)
    fractions: dict[str, float] = field(default_factory=dict)
    _checkpoints: dict[str, _Piece] = field(default_factory=dict)
    _chunks: dict[str, list[_Piece]] = field(default_factory=dict)
    _files_written: int = 0

    @property
    def memo(self) -> Json:
        return self.round.memo

    def checkpoint(self, key: str) -> Arrays | None:
        return self._checkpoints[key].content if key in self._checkpoints else None

    def samples(self, key: str) -> Arrays:
        """The chunks become views of what is returned, so that the samples are held once."""
        pieces = list(self._chunks.get(key, []))
        joined, first = arrays.join([piece.content for piece in pieces]), 0
        for piece in pieces if len(pieces) > 1 else ():
            rows = slice(first, first + len(next(iter(piece.content.values()))))
            piece.content, first = {name: array[rows] for name, array in joined.items()}, rows.stop
        return joined

    def pending(self) -> list[Unit]:
        return [unit for unit in self.round.units if self.fractions[unit.key] < 1]

    def begin(self, planned: Round) -> None:
        intervals = {unit.key: unit.interval for unit in self.round.units}
        for unit in planned.units:
            if unit.key in self._chunks and unit.interval > intervals.get(unit.key, 1):
                self._chunks[unit.key] = [_Piece(arrays.thin(self.samples(unit.key), unit.interval))]
        self.round = planned
        self.fractions = {unit.key: 0.0 for unit in planned.units}

    def record(self, unit: Unit, step: Step) -> None:
        self._checkpoints[unit.key] = _Piece(step.checkpoint)
        if step.samples:
            self._chunks.setdefault(unit.key, []).append(_Piece(step.samples))
        self.fractions[unit.key] = step.fraction

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for chunks in self._chunks.values():
            saved = [piece for piece in chunks if piece.file]
            if len(chunks) > len(saved) + 1:
                chunks[len(saved) :] = [_Piece(arrays.join([piece.content for piece in chunks[len(saved) :]]))]
        pieces = [
            *self._checkpoints.values(),
            *(piece for chunks in self._chunks.values() for piece in chunks),
        ]
        for piece in pieces:
            if piece.file is None:
                self._files_written += 1
                write_whole(folder / f"{self._files_written}.npz", [arrays.pack(piece.content, compress=False)])
                piece.file = f"{self._files_written}.npz"
        index = {
            "format_version": arrays.FORMAT_VERSION,
            "header": self.header,
            "round": asdict(self.round),
            "fractions": self.fractions,
            "checkpoints": {key: piece.file for key, piece in self._checkpoints.items()},
            "chunks": {key: [piece.file for piece in chunks] for key, chunks in self._chunks.items()},
            "files_written": self._files_written,
        }
        sync_names(folder)
        write_whole(folder / _INDEX, [json.dumps(index).encode()])
        sync_names(folder)
        wanted = {piece.file for piece in pieces}
        for path in folder.glob("*.npz"):
            if path.name not in wanted and _PIECE.fullmatch(path.name):
                path.unlink()

    @staticmethod
    def is_saved(folder: Path) -> bool:
        return (folder / _INDEX).exists()

    @staticmethod
    def stamp(folder: Path) -> object:
        """Return what differs after every save."""
        with suppress(OSError):
            status = (folder / _INDEX).stat()
            return status.st_ino, status.st_mtime_ns, (folder / _INDEX).read_bytes()
        return None

    @staticmethod
    def is_blank(folder: Path) -> bool:
        """Tell whether the job was stopped before it had saved any work."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            return not json.loads((folder / _INDEX).read_bytes())["checkpoints"]
        return False

    @classmethod
    def discard(cls, folder: Path) -> None:
        """Delete a checkpoint, or what a job that was killed has left of one. The index outlasts the rest."""
        is_saved = cls.is_saved(folder)
        for path in sorted(folder.glob("*"), key=lambda path: path.name == _INDEX):
            if is_saved and path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif is_saved or path.match(".*.partial") or _is_piece(path):
                path.unlink()
        with suppress(OSError):
            folder.rmdir()

    @classmethod
    def strays(cls, folder: Path) -> list[Path]:
        """Return the user's own files that a new checkpoint could be confused with."""
        return [] if cls.is_saved(folder) else [path for path in folder.glob("*.npz") if not _is_piece(path)]

    @classmethod
    def load(cls, folder: Path) -> "LocalWork":
        def piece(file: str) -> _Piece:
            return _Piece(arrays.unpack((folder / file).read_bytes()), file)

        if not cls.is_saved(folder):
            raise InputError(f"There is no checkpoint in {folder.parent}.", remedy="Run without --resume.")
        try:
            index: dict[str, Any] = json.loads((folder / _INDEX).read_bytes())
            arrays.check_version(index["format_version"])
            units = [Unit(**unit) for unit in index["round"].pop("units")]
            return cls(
                index["header"],
                Round(units, **index["round"]),
                index["fractions"],
                {key: piece(file) for key, file in index["checkpoints"].items()},
                {key: [piece(file) for file in files] for key, files in index["chunks"].items()},
                index["files_written"],
            )
        except InputError:
            raise
        except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
            raise InputError(
                f"The checkpoint in {folder} is damaged ({error}).", remedy="Run without --resume."
            ) from error


def _is_piece(path: Path) -> bool:
    """Tell a checkpoint's file from one that a user has put beside it."""
    if not _PIECE.fullmatch(path.name):
        return False
    with suppress(OSError, BadZipFile), ZipFile(path) as archive:
        return f"{arrays.VERSION_KEY}.npy" in archive.namelist()
    return False
