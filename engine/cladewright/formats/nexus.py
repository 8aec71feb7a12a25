"""The grammar that all NEXUS blocks share: comments, quotes, words and commands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cladewright.formats.document import Document

QUOTED = r"'[^']*+(?:''[^']*+)*+'|\"[^\"\n]*+\""
_BLANKS = re.compile(r"\s*")
_BRACKET = re.compile(r"[\[\]]")
_SIGN = re.compile(r"[\[;'\"]")
_QUOTED = re.compile(QUOTED)
_NAME = re.compile(r"[^\s\[;='\"]*")
_WORD = re.compile(rf"{QUOTED}|[=,]|[^\s=,]+")


@dataclass(frozen=True)
class Command:
    """A command without its semicolon. Comments are gone from the body, but for their line ends."""

    name: str
    """In lower case."""
    body: str
    start: int
    """Where the body starts in the document."""
    end: int
    closed: bool
    """False if the file ends before the semicolon."""


def comment_end(text: str, start: int) -> int | None:
    """Return where the comment that opens at `start` ends, or None if it never does."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.end()
    return None


def skip_comments(text: str, at: int) -> int:
    """Move past blanks and whole comments."""
    while True:
        blanks = _BLANKS.match(text, at)
        at = blanks.end() if blanks else at
        if not text.startswith("[", at) or (end := comment_end(text, at)) is None:
            return at
        at = end


def read_command(document: Document, start: int) -> Command:
    """Read the command whose name stands at `start`."""
    text = document.text
    name = _NAME.match(text, start)
    at = kept = body_start = name.end() if name else start
    pieces = []
    while (sign := _SIGN.search(text, at)) and sign[0] != ";":
        at = sign.end()
        if sign[0] == "[":
            if (end := comment_end(text, sign.start())) is None:
                raise document.error("A comment opens here and is never closed.", "Add its ].", at=sign.start())
            pieces += [text[kept : sign.start()], "\n" * text.count("\n", at, end)]
            at = kept = end
        # An apostrophe inside a word, as in O'Brien or 5', opens no quote.
        elif text[sign.start() - 1] in " \t\n=,(]/:" and (quoted := _QUOTED.match(text, sign.start())):
            at = quoted.end()
    end = sign.start() if sign else len(text)
    body = "".join([*pieces, text[kept:end]])
    return Command(text[start:body_start].lower(), body, body_start, end + bool(sign), bool(sign))


def words(text: str) -> Iterator[str]:
    """Yield words with their quotes, and commas and equals signs on their own."""
    return (word[0] for word in _WORD.finditer(text))
