"""Undoing gzip, bzip2 and xz, within the limit on size."""

import io
import re
import zlib
from collections.abc import Callable
from typing import IO

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats.source import Source, too_large

_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh[1-9](?:1AY&SY|\x17rE8P))|(?P<lzma>\xfd7zXZ\x00)")
_PIECE = 1 << 22
_TRUSTED_BYTES = 1 << 27


def decompress(source: Source, most: int | None = None) -> Source:
    """Return the source without its layers of compression, unless it then has more than `most` bytes."""
    for _ in range(limits.MAX_PACKING + 1):
        if not (magic := _MAGIC.match(source.content)):
            return source
        source = Source(source.name, _inflate(source, str(magic.lastgroup), limits.MAX_BYTES if most is None else most))
    raise packed_too_deep(source.name)


def packed_too_deep(name: str) -> InputError:
    problem = f"The file is packed more than the limit of {limits.MAX_PACKING} times over."
    return InputError(problem, file=name, remedy="Unpack it first.")


def damaged(name: str) -> InputError:
    problem = "The compressed file is damaged or cut off."
    return InputError(problem, file=name, remedy="Copy or compress it again.")


def _inflate(source: Source, method: str, most: int) -> bytes:
    import bz2
    import gzip
    import lzma

    openers: dict[str, Callable[..., IO[bytes] | gzip.GzipFile]] = {"gzip": gzip.open, "bz2": bz2.open}
    opener = openers.get(method, lzma.open)
    try:
        with opener(io.BytesIO(source.content)) as stream:
            pieces, size = [], 0
            # A large file is only measured at first, so that one past the limit takes no memory.
            while piece := stream.read(_PIECE):
                size += len(piece)
                if size > most:
                    raise too_large(source.name)
                if size <= _TRUSTED_BYTES:
                    pieces.append(piece)
            if size <= _TRUSTED_BYTES:
                return b"".join(pieces)
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise damaged(source.name) from None
