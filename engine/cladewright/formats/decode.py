"""From bytes to text, once for all readers."""

import gzip

from cladewright.errors import InputError
from cladewright.formats.document import Document
from cladewright.formats.source import Source


def decode(source: Source) -> Document:
    content = gzip.decompress(source.content) if source.content.startswith(b"\x1f\x8b") else source.content
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    if not text.strip():
        raise InputError("The file is empty.", file=source.name)
    return Document(source.name, text.replace("\r\n", "\n").replace("\r", "\n"))
