"""A file as it was given, before anything is known about it."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cladewright.errors import InputError


@dataclass(frozen=True)
class Source:
    """The name is for messages and labels alone; the format is found from the content."""

    name: str
    content: bytes = field(repr=False)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def load_source(path: Path) -> Source:
    try:
        return Source(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", file=str(path)) from None
