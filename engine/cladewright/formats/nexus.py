"""The grammar that all NEXUS blocks share: comments, quotes, words and commands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cladewright.formats.document import Document
from cladewright.formats.names import unquote

QUOTED = r"'(?>(?:[^']++|''|(?<=\w)'(?=[a-z]))*)'|\"[^\"\n]*+\"|‘[^‘’\n]*+’"
"""An apostrophe in quotes should be doubled, but MorphoBank and people leave it single. Word processors curl quotes."""
_BLANKS = re.compile(r"\s*")
_BRACKET = re.compile(r"[\[\]]")
_BRACKET_OR_VALUE = re.compile(r'[\[\]]|(?<=[={,])"[^"\n]*+"(?=[,\]}])')
_SIGN = re.compile(r"[\[;'\"‘]")
_QUOTED = re.compile(QUOTED)
_BLOCK_END = re.compile(r"(?im)^[ \t]*(?:end|endblock)[ \t]*;|^[ \t]*matrix[ \t]*$")
_NAME = re.compile(r"[^\s\[;='\"]*")
_WORD = re.compile(rf"{QUOTED}|,|[^\s,]+")


@dataclass(frozen=True)
class Command:
    """A command without its semicolon. Comments are gone from the body, but for their line ends."""

    name: str
    """In lower case."""
    body: str
    start: int
    """Where the body starts in the document."""
    end: int


@dataclass
class Block:
    name: str
    """In lower case."""
    start: int
    commands: list[Command] = field(default_factory=list)
    ended: bool = False
    """Whether its END was found."""

    def find(self, name: str) -> Command | None:
        return next((command for command in self.commands if command.name == name), None)

    @property
    def title(self) -> str:
        command = self.find("title")
        return unquote(command.body.strip()) if command else ""

    def link(self, kind: str) -> str | None:
        """Return the title of the TAXA or CHARACTERS block that this one says it belongs to."""
        links = " ".join(command.body for command in self.commands if command.name == "link")
        found = re.search(rf"\b{kind}\s*=\s*({QUOTED}|\S+)", links, re.I)
        return unquote(found[1]) if found else None


def comment_end(text: str, start: int) -> int | None:
    """Return where the comment that opens at `start` ends, or None if it never does. Quotes count only in [&…]."""
    depth = 0
    for bracket in (_BRACKET_OR_VALUE if text.startswith("[&", start) else _BRACKET).finditer(text, start):
        depth += (bracket[0] == "[") - (bracket[0] == "]")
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
            # Nor does one whose partner would lie beyond the block.
            at = at if _BLOCK_END.search(text, at, quoted.end()) else quoted.end()
    end = sign.start() if sign else len(text)
    body = "".join([*pieces, text[kept:end]])
    return Command(text[start:body_start].lower(), body, body_start, end + bool(sign))


def words(text: str) -> Iterator[str]:
    """Yield words with their quotes, and commas on their own."""
    return (word[0] for word in _WORD.finditer(text))
