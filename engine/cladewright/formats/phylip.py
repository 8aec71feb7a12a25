"""PHYLIP: strict or relaxed names, sequential or interleaved."""

import re
from collections.abc import Iterator, Sequence

from cladewright.formats import layouts
from cladewright.formats.document import Document
from cladewright.formats.layouts import Line
from cladewright.formats.matrix import Notation, build_alignment
from cladewright.formats.rows import Row, check_dimensions, check_rows
from cladewright.phylo.alignment import Alignment, DataType

NAME_WIDTH = 10
_HEADER = re.compile(r"^[ \t]*(\d{1,18})[ \t]+(\d{1,18})\b([A-Za-z \t,]*)$", re.M)
_NOTES = re.compile(r"\s*(?://|\(.*,.*\).*;)")


def read_phylip(document: Document, datatype: DataType | None = None) -> Alignment:
    header = _HEADER.search(document.text)
    if header is None or not (int(header[1]) and int(header[2])):
        raise document.error("The first line does not give the numbers of taxa and of sites.", "Correct it.", line=1)
    n_taxa, n_sites = int(header[1]), int(header[2])
    check_dimensions(document, n_taxa, n_sites, document.line_at(header.start()))
    lines = _matrix_lines(document, header.end())
    attempts = []
    for split in (layouts.first_word, _strict, layouts.before_wide_gap, layouts.before_last_word):
        tried = list(_layouts(lines, split, n_taxa, n_sites))
        fitting = [rows for rows in tried if layouts.fits(rows, n_taxa, n_sites) and _is_credible(rows, lines, split)]
        if fitting:
            rows = _choose(document, fitting, lines, header[3].upper())
            break
        attempts += [rows for rows in tried if not layouts.fits(rows, n_taxa, n_sites)]
    else:
        appearances = [layouts.by_appearance(lines, split) for split in (layouts.first_word, _strict)]
        unfit = [rows for rows in appearances if not layouts.fits(rows, n_taxa, n_sites)]
        rows = layouts.nearest(attempts + unfit, n_taxa)
    check_rows(document, rows, n_taxa, n_sites)
    return build_alignment(document, rows, Notation(), datatype)


def _matrix_lines(document: Document, start: int) -> list[Line]:
    lines = list(document.lines(start))
    for index, (number, line) in enumerate(lines):
        if _NOTES.match(line):
            document.warn(f"What follows the matrix, from line {number} on, is not read.")
            return lines[:index]
        if line[0] in " \t0123456789" and line.split() == document.text[:start].split()[-2:]:
            problem = "A second alignment starts here, as in a file of bootstrap replicates or of several loci."
            raise document.error(problem, "Give each alignment as a file of its own.", line=number)
    return lines


def _strict(line: str) -> tuple[str, str]:
    return line[:NAME_WIDTH].strip(), line[NAME_WIDTH:]


def _layouts(lines: Sequence[Line], split: layouts.Splitter, n_taxa: int, n_sites: int) -> Iterator[list[Row]]:
    """Yield the sequential reading first, and then the interleaved ones."""
    if len(lines) <= n_taxa:
        yield layouts.in_turn(lines, split, n_taxa)
        return
    yield layouts.in_sequence(lines, split, n_sites)
    yield layouts.in_turn(lines, split, n_taxa)
    if split(lines[0][1])[0] == split(lines[n_taxa][1])[0]:
        yield layouts.named_lines(lines, split)
    elif len(lines) % n_taxa:
        yield layouts.in_turn(lines, split, len(lines))


def _is_credible(rows: list[Row], lines: Sequence[Line], split: layouts.Splitter) -> bool:
    """Refuse a reading that fits only because it takes sites for part of a name, or the reverse."""
    if split is not _strict:
        return split is layouts.first_word or not layouts.hides_sites(rows)
    starts = {row.line for row in rows}
    for number, line in lines:
        if number in starts and not line[NAME_WIDTH - 1 : NAME_WIDTH + 1].count(" "):
            blocks = line[NAME_WIDTH:].split(None, 2)
            if len(blocks) > 1 and len(blocks[0]) < len(blocks[1]):
                return False
    return not any("\t" in row.name for row in rows)


def _choose(document: Document, fitting: list[list[Row]], lines: Sequence[Line], options: str) -> list[Row]:
    """Where several layouts fit, a wrong one takes names for sites, and so has more kinds of letter."""
    if len(fitting) == 1:
        return fitting[0]
    variety = [len(layouts.letters_of(rows)) for rows in fitting]
    best = [rows for rows, letters in zip(fitting, variety, strict=True) if letters == min(variety)]
    n_taxa = len(best[0])
    if len(best) == 1 or n_taxa == 1 or "S" in options:
        return best[0]
    gaps = [index for index in range(1, len(lines)) if lines[index][0] > lines[index - 1][0] + 1]
    if "I" in options or (gaps == list(range(n_taxa, len(lines), n_taxa)) and len(lines) != n_taxa**2):
        return best[1]
    raise document.error(
        "The matrix can be read both as sequential and as interleaved.",
        "Add S or I after the two numbers on the first line.",
    )
