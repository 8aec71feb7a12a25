"""A file as it was given, before anything is known about it."""

import hashlib
import io
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cladewright.errors import InputError
from cladewright.formats import limits


@dataclass(frozen=True)
class Source:
    """The name is for messages and labels alone; the format is found from the content."""

    name: str
    content: bytes = field(repr=False)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def load_source(path: Path) -> Source:
    """Load a file, or a folder as a zip whose bytes depend on nothing but the names and contents of its files."""
    try:
        if path.is_dir():
            return Source(_printable(path.resolve().name or str(path)), _zip_folder(path))
        return Source(_printable(path.name), _read(path, limits.MAX_BYTES))
    except OSError as error:
        file = str(error.filename or path)
        raise InputError(f"The file cannot be read: {error.strerror}.", file=file, remedy="Check the path.") from None


def as_folder(name: str, files: Mapping[str, bytes]) -> Source:
    """Return what `load_source` gives for a folder that holds these files, by their names."""
    if sum(map(len, files.values())) > limits.MAX_BYTES:
        raise too_large(name)
    return Source(name, _zip(files, files.__getitem__))


def is_clutter(name: str) -> bool:
    """Tell whether a path within a folder is one that an operating system or an editor left there."""
    parts = name.lower().split("/")
    return parts[-1].endswith("~") or any(
        part.startswith((".", "~$")) or part in ("__macosx", "thumbs.db", "desktop.ini") for part in parts
    )


def too_large(name: str) -> InputError:
    return InputError(
        f"The input holds more than the limit of {limits.MAX_BYTES / 1024**3:g} GiB, once decompressed.",
        file=name,
        remedy="Thin it or split it.",
    )


def too_many_files(name: str) -> InputError:
    problem = f"The input holds more than the limit of {limits.MAX_MEMBERS:,} files."
    return InputError(problem, file=name, remedy="Give a folder that holds the loci alone.")


def _read(path: Path, most: int) -> bytes:
    if path.stat().st_size > most:
        raise too_large(str(path))
    if path.is_file():
        return path.read_bytes()
    # A pipe does not tell its size beforehand.
    content = io.BytesIO()
    with path.open("rb") as stream:
        while piece := stream.read(1 << 20):
            content.write(piece)
            if content.tell() > most:
                raise too_large(str(path))
    return content.getvalue()


def _zip_folder(folder: Path) -> bytes:
    files = _files_in(folder)
    if sum(path.stat().st_size for path in files.values()) > limits.MAX_BYTES:
        raise too_large(str(folder))
    return _zip(files, lambda name: files[name].read_bytes())


def _zip(names: Iterable[str], content_of: Callable[[str], bytes]) -> bytes:
    import zipfile

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(names):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Otherwise the bytes would depend on the operating system.
            archive.writestr(entry, content_of(name))
    return packed.getvalue()


def _files_in(folder: Path) -> dict[str, Path]:
    """Find the files below a folder by their relative names. Links are followed, but never in a circle."""
    files: dict[str, Path] = {}
    seen = {folder.resolve()}
    waiting = [folder]
    while waiting:
        for path in sorted(waiting.pop().iterdir()):
            if is_clutter(path.name):
                continue
            if not path.is_dir():
                if path.is_file() or not path.exists():
                    files[unicodedata.normalize("NFC", _printable(path.relative_to(folder).as_posix()))] = path
            elif path.resolve() not in seen:
                seen.add(path.resolve())
                waiting.append(path)
        if len(files) + len(seen) > limits.MAX_MEMBERS + 1:
            raise too_many_files(str(folder))
    return files


def _printable(name: str) -> str:
    """A file name that is not UTF-8 reaches Python with surrogates, which no output can hold."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")
