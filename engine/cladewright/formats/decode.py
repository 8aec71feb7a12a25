"""From bytes to text, once for all readers: encodings, line ends and odd white space."""

import codecs
import re
from collections.abc import Iterator

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats.code_pages import legacy_text
from cladewright.formats.document import Document
from cladewright.formats.foreign import refuse_binary
from cladewright.formats.nexus import comment_end
from cladewright.formats.source import Source

_PLAIN_BYTES = b"\t\n" + bytes(range(0x20, 0x7F))
_LINE_END = re.compile("\r{1,3}\n|[\r\v\f\x85\u2028\u2029]")
_BLANK = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\x1a\x7f]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_CONTROLS = re.compile(f"{_CONTROL.pattern}+")
_MOST_CONTROLS_IN_A_ROW = 8
"""A guess. A crash zeroes whole disk blocks, which may reach from one comment across data into another."""
_NEXUS = re.compile(r"\s*#\s*nexus", re.I)
_ASIDE = re.compile(r"(?m)\[|^[ \t]*[#;].*")
_NEXUS_ASIDE = re.compile(
    r"(?is)\[|\bbegin\s+(?:notes|macclade|mesquite\w*|figtree|se-al)\s*;.*?(?:\b(?:end|endblock)\s*;|(?=\bbegin\s)|\Z)"
)
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZEROS = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}


def decode(source: Source) -> Document:
    """Return the text of a file that is not compressed."""
    refuse_binary(source.name, source.content)
    document = Document(source.name, "")
    odd_bytes = source.content.translate(None, _PLAIN_BYTES)
    if not odd_bytes.strip(b"\r"):
        text = source.content.decode("ascii")
        document.text = _LINE_END.sub("\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    else:
        # A crash can leave zeros at the end of a file.
        text = _text_of(document, source.content).rstrip("\0")
        document.text = _INVISIBLE.sub("", _BLANK.sub(" ", _LINE_END.sub("\n", text)))
        _drop_controls(document)
    if document.text.count("\n") > limits.MAX_LINES:
        raise document.error(f"The file has more than the limit of {limits.MAX_LINES:,} lines.", "Thin it or split it.")
    if document.text[:100].lstrip().startswith("```"):  # Pasted from Markdown.
        document.text = _FENCE.sub("", document.text)
    if not document.text or document.text.isspace():
        raise InputError("The file is empty.", file=source.name, remedy="Check that it was saved and copied in full.")
    return document


def _text_of(document: Document, content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_width(content)
    try:
        # An incremental decoder drops a last character that is cut in two.
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        text = decoder.decode(content)
        if encoding or not decoder.getstate()[0] or not text.isascii():
            return text
    except UnicodeError:
        if encoding:
            problem = f"The file starts as {encoding.upper()} text but does not go on so."
            raise document.error(problem, "Save it again as UTF-8.") from None
    return legacy_text(document, content)


def _unmarked_width(content: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a byte-order mark by where their zeros fall."""
    head = content[:4096].rstrip(b"\0")
    zeros = "".join("0" if 2 * head[start::4].count(0) > len(head[start::4]) else "x" for start in range(4))
    return _ZEROS.get(zeros)


def _drop_controls(document: Document) -> None:
    """Old editors left control characters in comments, where they change nothing. Anywhere else they show damage."""
    text = document.text
    if not _CONTROLS.search(text):
        return
    unread, reach = _unread_spans(text), (0, 0)
    for controls in _CONTROLS.finditer(text):
        while reach[1] <= controls.start():
            reach = next(unread, (len(text), len(text)))
        if reach[0] <= controls.start() and len(controls[0]) <= _MOST_CONTROLS_IN_A_ROW:
            continue
        if len(_CONTROL.findall(text, 0, 1000)) > 3 and not _NEXUS.match(text):
            remedy = "Export the data as FASTA, NEXUS or Newick from the program that made it."
            raise document.error("The file is binary, not text.", remedy)
        code = ord(controls[0][0])
        problem = f"The text holds the control character U+{code:04X}, so it is damaged or mixes encodings."
        raise document.error(problem, "Copy it again, or save it as UTF-8.", at=controls.start())
    document.text = _CONTROLS.sub("", text)


def _unread_spans(text: str) -> Iterator[tuple[int, int]]:
    """Yield, in order, where the closed comments lie, and in NEXUS the blocks in which editors keep their notes."""
    openings, at = _NEXUS_ASIDE if _NEXUS.match(text) else _ASIDE, 0
    while opening := openings.search(text, at):
        end = comment_end(text, opening.start()) if opening[0] == "[" else opening.end()
        if end is None:
            return
        yield opening.start(), end
        at = end
