"""Traces whose rows differ in width, because they log a vector whose length is sampled.

RevBayes names the columns after the first sample, and writes each later row at its own length. The cells before such a
vector keep their places from the left, and those after it from the right.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from cladewright.formats.document import Document
from cladewright.phylo.taxa import list_names

_ELEMENT = re.compile(r"(.+?)(?:(?:\[\d+\])+|(?:\.\d+\.)+)")
"""As in size[2], which R turns into size.2. when it saves the table."""
_SIMPLEX_SLACK = 1e-3


def has_vector(names: Sequence[str]) -> bool:
    return any(map(_ELEMENT.fullmatch, names))


@dataclass(frozen=True)
class Ragged:
    """Where the width changes: somewhere among the columns from `start` up to `stop`."""

    names: Sequence[str]
    start: int
    stop: int
    vector: str | None
    """The one vector that fills those columns, or None if there is no telling what their cells are."""
    counter: int | None
    """The column that gives each row's width, as the number of events does for their times."""

    @property
    def kept(self) -> list[str]:
        return list(self.names) if self.vector else [*self.names[: self.start], *self.names[self.stop :]]

    def holds(self, cells: Sequence[str]) -> bool:
        """Tell whether a row has at least the cells that do not vary."""
        return len(cells) >= len(self.names) - (self.stop - self.start)

    def aligned(self, cells: list[str]) -> list[str]:
        """Return a cell for each kept column. The elements that a short vector lacks are empty."""
        end, size = len(cells) - (len(self.names) - self.stop), self.stop - self.start
        middle = (cells[self.start : end] + [""] * size)[:size] if self.vector else []
        return [*cells[: self.start], *middle, *cells[end:]]

    def warn(self, document: Document, widest: int) -> None:
        names = self.names
        if self.vector:
            spare = widest - len(names)
            rest = f", and up to {spare} more a row, after {names[self.stop - 1]}, are left out" if spare > 0 else ""
            document.warn(
                f"The length of {self.vector} varies from row to row. "
                f"Its named elements are read where a row has them{rest}."
            )
        else:
            lost = list_names(names[self.start : self.stop]) or f"the values after {names[self.start - 1]}"
            document.warn(
                f"The rows differ in length, and nothing tells which values are whose, so these are left out: {lost}. "
                "Log each vector whose length is sampled to a file of its own."
            )


def find_ragged(names: Sequence[str], rows: Sequence[list[str]]) -> Ragged | None:
    """Return None where the rows are more likely damaged: nothing in the header could vary, or only one row is odd."""
    widths = [len(cells) for cells in rows]
    if len(set(widths)) < 2:
        return None
    # A count that is read rightly from the left shows that no column before it varies.
    counter = next((at for at in reversed(range(1, min(*widths, len(names)))) if gives_width(rows, at)), None)
    first = 1 if counter is None else counter + 1
    vectors = [(name, places) for name, places in _vectors(names) if places.start >= first]
    while vectors and _is_simplex(rows, vectors[0][1]):
        vectors.pop(0)
    odd = len(widths) - max(map(widths.count, set(widths)))
    if odd < 2 and (counter is None or not vectors):
        return None
    if counter is not None and not any(_may_have(rows, names, counter, len(places)) for _, places in vectors):
        return Ragged(names, first, len(names), None, counter)
    if not vectors:
        return None
    only = vectors[0][0] if len(vectors) == 1 else None
    return Ragged(names, vectors[0][1].start, vectors[-1][1].stop, only, counter)


def gives_width(rows: Sequence[list[str]], column: int) -> bool:
    """Tell whether a column of whole numbers and the widths of the rows lie on one rising line."""
    points = set()
    for cells in rows:
        if column >= len(cells) or not re.fullmatch(r"[0-9]{1,9}(?:[.,]0*)?", cells[column]):
            return False
        points.add((int(re.split("[.,]", cells[column])[0]), len(cells)))
    (low, narrow), (high, wide) = min(points), max(points)
    if high == low or wide <= narrow or (wide - narrow) % (high - low):
        return False
    return all((width - narrow) * (high - low) == (count - low) * (wide - narrow) for count, width in points)


def _may_have(rows: Sequence[list[str]], names: Sequence[str], counter: int, size: int) -> bool:
    """A header that was written when the count was 0 lacks the vector, unless that has one element more than it."""
    return size == 1 or not any(len(cells) == len(names) and cells[counter] == "0" for cells in rows)


def _vectors(names: Sequence[str]) -> list[tuple[str, range]]:
    found, start = [], 0
    for stem, elements in groupby(map(_stem, names)):
        stop = start + len(list(elements))
        if stem:
            found.append((stem, range(start, stop)))
        start = stop
    return found


def _stem(name: str) -> str | None:
    """Return the vector to which a column belongs. One that was empty at first may have left a column unnamed."""
    if not name:
        return "a vector without a name"
    return element[1] if (element := _ELEMENT.fullmatch(name)) else None


def _is_simplex(rows: Sequence[list[str]], places: range) -> bool:
    """Frequencies that sum to 1 in every row have neither moved nor changed in number."""
    try:
        return all(abs(sum(float(cells[place]) for place in places) - 1) < _SIMPLEX_SLACK for cells in rows)
    except (ValueError, IndexError):
        return False
