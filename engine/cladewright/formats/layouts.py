"""The ways in which PHYLIP and NEXUS lay a matrix out on lines.

Files often fail to say which they use, or say it wrongly. So a reader tries them, and takes one only if it gives
exactly the declared numbers of taxa and sites.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

from cladewright.formats.rows import Row
from cladewright.phylo.taxa import name_key

Line: TypeAlias = tuple[int, str]
Splitter: TypeAlias = Callable[[str], tuple[str, str]]
"""Cuts a line into a name and the rest."""


def first_word(line: str) -> tuple[str, str]:
    name, *rest = line.split(None, 1)
    return name, "".join(rest)


def before_wide_gap(line: str) -> tuple[str, str]:
    """For names that hold single blanks and end at a tab or two blanks."""
    name, *rest = re.split(r"\t|  ", line.strip(), maxsplit=1)
    return (name.strip(), rest[0]) if rest else first_word(line)


def before_last_word(line: str) -> tuple[str, str]:
    """For names that hold blanks, in front of a sequence that holds none."""
    *name, rest = line.strip().rsplit(None, 1)
    return (name[0], rest) if name else (rest, "")


def named_lines(lines: Sequence[Line], split: Splitter) -> list[Row]:
    """Every line starts with its taxon's name; a name alone on a line goes with the next."""
    rows: dict[str, Row] = {}
    waiting = None
    for number, line in lines:
        if waiting:
            waiting.add(line, number)
            waiting = None
            continue
        name, rest = split(line)
        row = rows.get(key := name_key(name)) or rows.setdefault(key, Row(name, number))
        row.add(rest, number)
        waiting = None if rest.strip() else row
    return list(rows.values())


def in_turn(lines: Sequence[Line], split: Splitter, n_taxa: int) -> list[Row]:
    """Interleaved, with names in the first block alone."""
    rows = [_start_row(line, split) for line in lines[:n_taxa]]
    for index, (number, line) in enumerate(lines[n_taxa:]):
        rows[index % n_taxa].add(line, number)
    return rows


def in_sequence(lines: Sequence[Line], split: Splitter, n_sites: int) -> list[Row]:
    """Each row runs on over lines until it is full."""
    rows: list[Row] = []
    for line in lines:
        if not rows or rows[-1].size >= n_sites:
            rows.append(_start_row(line, split))
        else:
            rows[-1].add(line[1], line[0])
    return rows


def by_appearance(lines: Sequence[Line], split: Splitter) -> list[Row]:
    """A row starts wherever a word has letters that the sequences lack. This serves only to find a fault."""
    counts = Counter("".join(line[-2000:].split()[-1] for _, line in lines[:500]))
    common = {letter for letter, count in counts.items() if 50 * count > counts.total()} | set("?-.NRYKMSW{}()")
    rows: list[Row] = []
    for line in lines:
        word = line[1].split(None, 1)[0]
        if not rows or 4 * sum(letter not in common for letter in word[:10]) > len(word[:10]):
            rows.append(_start_row(line, split))
        else:
            rows[-1].add(line[1], line[0])
    return rows


def fits(rows: Sequence[Row], n_taxa: int | None, n_sites: int | None) -> bool:
    if not rows or n_taxa not in (None, len(rows)):
        return False
    return all(row.size == (n_sites or rows[0].size) > 0 for row in rows)


def nearest(attempts: Sequence[list[Row]], n_taxa: int | None) -> list[Row]:
    """Of layouts that all fail, return the one that most nearly is a matrix: its fault is likely the real one."""

    def regularity(rows: list[Row]) -> tuple[float, bool]:
        sizes = Counter(row.size for row in rows if row.size)
        agreeing = max(sizes.values(), default=0)
        return agreeing / max(len(rows), n_taxa or 1), len(rows) == n_taxa

    return max(attempts, key=regularity)


def letters_of(rows: Sequence[Row]) -> set[str]:
    """Return the characters in the rows, or in enough of long ones."""
    return set().union(*(row.cells()[:5000] for row in rows[:2000]))


def hides_sites(rows: Sequence[Row]) -> bool:
    """Tell whether a name of several words may end in what is really the start of a row that is too long."""
    last_words = [row.name.split()[-1] for row in rows if len(row.name.split()) > 1]
    letters = letters_of(rows) if last_words else set()
    return any(set(word) <= letters for word in last_words)


def _start_row(line: Line, split: Splitter) -> Row:
    name, rest = split(line[1])
    row = Row(name, line[0])
    row.add(rest, line[0])
    return row
