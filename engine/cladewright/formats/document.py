"""A decoded file, as every reader gets it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cladewright.errors import InputError

_MOST_WARNINGS = 50
JOINED_RUNS = (
    "The file seems to join several runs, or a run that was restarted. "
    "Give each run as a file of its own, so that each loses its burn-in."
)


@dataclass
class Document:
    """Lines end in a line feed alone, and the only other white space is the blank and the tab."""

    name: str
    text: str = field(repr=False)
    warnings: list[str] = field(default_factory=list)
    _last_line: tuple[int, int] = (0, 1)

    def line_at(self, position: int) -> int:
        """Count on from the last answer, as readers mostly ask in order."""
        start, line = self._last_line if self._last_line[0] <= position else (0, 1)
        self._last_line = position, line + self.text.count("\n", start, position)
        return self._last_line[1]

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """Yield the lines that are not blank, with their numbers."""
        for number, line in enumerate(self.text[start:].split("\n"), self.line_at(start)):
            if line and not line.isspace():
                yield number, line

    def error(
        self, problem: str, remedy: str | None = None, *, line: int | None = None, at: int | None = None
    ) -> InputError:
        """Return the error for a fault on a line, or at a position in the text."""
        return InputError(problem, file=self.name, line=line if at is None else self.line_at(at), remedy=remedy)

    def warn(self, message: str) -> None:
        self.extend([f"{self.name}: {message}"])

    def put_first(self, messages: list[str]) -> None:
        """Warn of the whole, ahead of the remarks on its parts, which may be too many to show."""
        self.warnings[:0] = [f"{self.name}: {message}" for message in messages]

    def extend(self, warnings: list[str]) -> None:
        """Take over warnings that name their file already."""
        for warning in warnings:
            if len(self.warnings) >= _MOST_WARNINGS:
                self.warnings[_MOST_WARNINGS:] = [f"{self.name}: Further warnings are not shown."]
            elif warning not in self.warnings:
                self.warnings.append(warning)


def excerpt(text: str, most: int = 40) -> str:
    """Quote a piece of a file in a message."""
    text = " ".join(text[: 4 * most].split())
    return f"“{text}”" if len(text) <= most else f"“{text[:most]}…”"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"
