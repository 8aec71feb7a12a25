"""FASTA. The whole header is the taxon's name."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cladewright.formats.alphabet import AMBIGUITIES, states_of
from cladewright.formats.document import Document
from cladewright.formats.matrix import Notation, build_alignment
from cladewright.formats.names import check_count, unquote
from cladewright.formats.rows import Row, check_rows
from cladewright.phylo.alignment import MISSING, Alignment, DataType

_NUMBERED = re.compile(r"\s*(?:(\d{1,12})\s+)?([^\d]*[^\d\s])(?:\s+(\d{1,12}))?\s*")


def read_fasta(document: Document, datatype: DataType | None = None) -> Alignment:
    check_count(document, document.text.count("\n>"))
    rows: list[Row] = []
    for number, line in _without_empty_cells(list(document.lines())):
        line = line.strip()
        if line.startswith('"'):  # A spreadsheet quotes a line that holds a comma.
            line = unquote(line).strip()
        if line.startswith(">"):
            rows.append(Row(line[1:].strip(), number))
        elif line.startswith((";", "#")):
            continue
        elif rows:
            rows[-1].add(_without_positions(line, rows[-1].size), number)
        elif line:
            document.warn("The text above the first “>” is not read.")
    _refuse_a3m(document, rows)
    check_rows(document, rows)
    return build_alignment(document, rows, Notation(), datatype)


def _refuse_a3m(document: Document, rows: list[Row]) -> None:
    """Its rows are of one length only without their lower-case letters."""
    if len({row.size for row in rows}) > 1:
        matched = [re.sub(r"[a-z.]+", "", row.cells()) for row in rows]
        if len(set(map(len, matched))) == 1 and all(cells.isupper() for cells in matched):
            problem = "The sequences differ in length by their lower-case letters, which in A3M are not aligned."
            raise document.error(problem, "Remove those letters, or convert the file to aligned FASTA.")


def _without_empty_cells(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A spreadsheet pads every line with separators, up to the width of the header that it cut into most cells."""
    for separator in ",;":
        if all(line.endswith(separator) or ">" in line for _, line in lines):
            return [(number, line.rstrip(separator)) for number, line in lines]
    return lines


def _without_positions(line: str, before: int) -> str:
    """Drop the site numbers round a line, if they are the right ones."""
    if (line[:1].isdigit() or line[-1:].isdigit()) and (found := _NUMBERED.fullmatch(line)):
        first, sites, last = found.groups()
        after = before + len("".join(sites.split()))
        if int(first or before + 1) == before + 1 and int(last or after) == after:
            return sites
    return line


def write_fasta(alignment: Alignment) -> str:
    """Return each sequence on one line. A set of states that has no code of its own is written as in NEXUS: {01}."""
    kinds = [(DataType(kind), alignment.site_types == kind) for kind in np.unique(alignment.site_types).tolist()]
    pairs = zip(alignment.taxa, alignment.states, strict=True)
    return "".join(
        f">{' '.join(name.splitlines())}\n{_letters(row, kinds, alignment.symbols)}\n" for name, row in pairs
    )


def _letters(
    row: NDArray[np.unsignedinteger], kinds: Sequence[tuple[DataType, NDArray[np.bool_]]], symbols: str
) -> str:
    if [kind for kind, _ in kinds] == [DataType.DNA]:
        return _DNA_CODES.take(row).tobytes().decode()
    cells = np.empty(len(row), object)
    for kind, sites in kinds:
        masks, index = np.unique(row[sites], return_inverse=True)
        cells[sites] = np.array([_cell(mask, kind, symbols) for mask in masks.tolist()], object)[index]
    return "".join(cells.tolist())


def _cell(mask: int, kind: DataType, symbols: str) -> str:
    states = "".join(state for bit, state in enumerate(states_of(kind, symbols)) if mask >> bit & 1)
    if mask == MISSING or (kind == DataType.DNA and len(states) == 4):
        return "-"
    if len(states) == 1:
        return states
    return next((code for code, meaning in AMBIGUITIES[kind].items() if meaning == states), f"{{{states}}}")


_DNA_CODES = np.array([_cell(mask, DataType.DNA, "") for mask in range(16)], "S1")
"""Every set of bases has a letter, so a table writes DNA many times as fast."""
