"""Traces: MrBayes' `.p`, the `.log` of BEAST and RevBayes, and the same once R or a spreadsheet has saved them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats.document import Document, counted, excerpt
from cladewright.formats.layouts import Line
from cladewright.formats.numerals import is_number, read_numbers
from cladewright.formats.ragged import find_ragged, gives_width, has_vector
from cladewright.formats.runs import number_runs
from cladewright.phylo.trace import COUNTERS, RUN_COLUMN, Trace

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'[ \t]*(?:"?#(?![A-Z/0]+[!?]|N/A)|"?\[(?:ID|Param)\b|sep=.$|\[[^\]]*\][\s,;]*$)|[\s,;|"]*$')
_TITLE_LINES = 20
_CELLS_AT_ONCE = 200_000
_TABS = bytes.maketrans(b",", b"\t")


@dataclass(frozen=True)
class _Layout:
    separator: str
    names: list[str]
    first_row: int
    skipped: int = 0
    """Leading cells that are no column: R's names of rows."""

    def cells(self, line: str) -> list[str]:
        return _split(line, self.separator)[self.skipped :]


def read_trace_table(document: Document) -> Trace:
    every = list(document.lines())
    lines = [line for line in every if not _COMMENT.match(line[1])]
    layout = _find_layout(document, lines, every)
    if len(layout.names) > limits.MAX_COLUMNS:
        raise document.error(f"The trace has more than the limit of {limits.MAX_COLUMNS:,} columns.", "Log fewer.")
    rows = lines[layout.first_row :]
    names, columns = _ragged_table(document, rows, layout) or _even_table(document, rows, layout)
    named = dict(zip(_distinct(document, names), columns, strict=True))
    counter = columns[0] if names[0].lower() in COUNTERS and columns[0].dtype.kind == "f" else None
    labels = next((column.astype(str).tolist() for name, column in named.items() if RUN_COLUMN.fullmatch(name)), None)
    return Trace(named, number_runs(document, counter, labels))


def _even_table(document: Document, rows: list[Line], layout: _Layout) -> tuple[list[str], list[NDArray[Any]]]:
    if len(rows) > 1 and _is_cut(document, rows, layout):
        rows = rows[:-1]
        _warn_of_cut(document, len(rows))
    return layout.names, _plain_columns(rows, layout) or _columns(document, rows, layout)


def _ragged_table(document: Document, rows: list[Line], layout: _Layout) -> tuple[list[str], list[NDArray[Any]]] | None:
    """Read a table that logs a vector of varying length. Return None for any other."""
    width = len(layout.names)
    if len(layout.cells(rows[-1][1])) <= width and _is_even(rows[:-1], layout):
        return None
    table = [(number, cells) for number, line in rows if _is_data(cells := layout.cells(line), layout)]
    is_open = bool(table) and document.text.endswith(rows[-1][1])
    whole = [cells for _, cells in (table[:-1] if is_open else table)]
    if not (ragged := find_ragged(layout.names, whole)):
        return None
    last = table[-1][1]
    if is_open:
        is_counted = ragged.counter is not None and gives_width([*whole, last], ragged.counter)
        is_past_names = ragged.stop == width < len(last)
        if not (is_past_names or (is_counted and not _ends_short(last[-1], [cells[-1] for cells in whole[-100:]]))):
            table.pop()
            _warn_of_cut(document, len(table))
    elif not ragged.holds(last):
        table.pop()
        _warn_of_cut(document, len(table))
    for number, cells in table:
        if not ragged.holds(cells):
            raise _misfit(document, number, cells, layout)
    ragged.warn(document, max(len(cells) for _, cells in table))
    columns = list(zip(*(ragged.aligned(cells) for _, cells in table), strict=True))
    return ragged.kept, read_numbers(document, ragged.kept, columns, [number for number, _ in table])


def _is_even(rows: list[Line], layout: _Layout) -> bool:
    """Tell quickly that the rows have one width, with or without the empty cells at their ends."""
    separator = layout.separator
    if separator == " ":
        return len({len(line.split()) for _, line in rows}) < 2
    if all(line.count(separator) == len(layout.names) - 1 + layout.skipped for _, line in rows):
        return True
    return len({line.rstrip(f"{separator} ").count(separator) for _, line in rows}) < 2


def _warn_of_cut(document: Document, whole: int) -> None:
    kept = counted(whole, "whole row")
    document.warn(f"The last row is cut off, as when a run is stopped, and is left out; {kept} before it.")


def _is_data(cells: list[str], layout: _Layout) -> bool:
    """Joined files repeat their header, and some tables have rules."""
    return cells != layout.names and bool("".join(cells).strip("-"))


def _misfit(document: Document, number: int, cells: list[str], layout: _Layout) -> InputError:
    shown = excerpt(layout.separator.join(cells))
    problem = f"This row has {counted(len(cells), 'value')}, but the header has {len(layout.names)}: {shown}."
    return document.error(problem, "Remove the row if it is damaged or is a note.", line=number)


def _split(line: str, separator: str) -> list[str]:
    """Cut a line into cells, without the empty ones at its end."""
    if '"' in line:
        line = line.strip().replace("\t", " ") if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_layout(document: Document, lines: list[Line], every: list[Line]) -> _Layout:
    """The header is the line above the first row of numbers, and the separator one that cuts both alike."""
    for index, (number, line) in enumerate(lines[:_TITLE_LINES]):
        if index:
            header = lines[index - 1][1]
        else:  # PhyloBayes makes its header a comment.
            header = next((text.lstrip("# ") for at, text in reversed(every) if at < number), "")
        if not any(_is_row(_split(line, separator)) for separator in _SEPARATORS):
            continue
        for separator in _SEPARATORS:
            cells = _split(line, separator)
            if (layout := _layout(header, line, separator, index)) and _is_row(cells):
                return layout
        if re.fullmatch(r'\s*"?[^\W\d][^\s,;|]*\s*', header) and is_number(line.strip()):
            return _Layout("\t", _split(header, "\t"), index)
        if not is_number(re.split(r"[\s,;|]", line.strip())[0].strip('"')):
            continue
        if index and (names := _split(header, "\t"))[1:]:
            # Once a burn-in is removed, the first row of a vector of varying length need not fit the header.
            if has_vector(names) and find_ragged(names, [_split(text, "\t") for _, text in lines[index:-1]]):
                return _Layout("\t", names, index)
            problem = f"The header has {len(names)} columns, but the first row has {len(_split(line, chr(9)))}."
            raise document.error(problem, "Correct whichever is damaged.", line=number)
        if len(re.findall(r"[^\s,;|]+", line)) > 1:
            problem = "The table has no header that fits its rows."
            raise document.error(problem, "Put the names of the columns on the line above.", line=number)
    raise document.error("The trace has no rows of numbers.", "If a run is writing it, wait for a sample.")


def _is_row(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_number, cells[:50])) >= len([cell for cell in cells[:50] if cell]) > 0 or (
        len(cells) > 1 and is_number(cells[0])
    )


def _layout(header: str, row: str, separator: str, first_row: int) -> _Layout | None:
    names, cells = _split(header, separator), _split(row, separator)
    if separator != " " and row.endswith(separator) and row.count(separator) >= len(names) - 1:
        cells += [""] * (len(names) - len(cells))
    if separator == "," and len(names) > len(cells):  # MrBayes has commas in names: alpha{1,2}.
        names = [name.strip() for name in re.findall(r"(?:\{[^{}]*\}|\([^()]*\)|[^,])+", header)]
    if len(names) < 2 or is_number(names[0]):
        return None
    if not names[0] and len(names) == len(cells):
        empty = next(place for place, name in enumerate(names) if name)
        return _Layout(separator, names[empty:], first_row, empty)
    if len(cells) == len(names) + 1 and re.fullmatch(r"\d+", cells[0]) and header.lstrip().startswith('"'):
        return _Layout(separator, names, first_row, 1)
    if len(cells) == len(names) + 1 and cells[0] == "1" and re.fullmatch(r"\d+", cells[1]):
        return _Layout(separator, names, first_row, 1)
    return _Layout(separator, names, first_row) if len(cells) == len(names) else None


def _is_cut(document: Document, rows: list[Line], layout: _Layout) -> bool:
    """A run may stop in the middle of its last number, so without a line end that must look like those above."""
    last = layout.cells(rows[-1][1])
    above = [layout.cells(line) for _, line in rows[-101:-1]]
    if len(last) < len(layout.names):
        return len(last) < len(above[-1])
    ends = [cells[-1] for cells in above if len(cells) == len(last)]
    return document.text.endswith(last[-1]) and _ends_short(last[-1], ends)


def _ends_short(last: str, ends: list[str]) -> bool:
    """Tell whether the last cell of a file is plainly less than the last cells of the rows above."""
    if not ends or not all(map(is_number, ends)):
        return False
    if not is_number(last):
        return True
    widths = {len(cell.lstrip("-")) for cell in ends}
    fixed_width = len(widths) == 1 and all("e" in cell for cell in ends)
    slack = 0 if fixed_width else 4 if len(ends) >= 10 else 8
    lost_exponent = len(ends) >= 10 and all("e" in cell.lower() for cell in ends) and "e" not in last.lower()
    return len(last.lstrip("-")) < min(widths) - slack or lost_exponent


def _plain_columns(rows: list[Line], layout: _Layout) -> list[NDArray[Any]] | None:
    """Read a table of nothing but plain numbers, as nearly all are, without a Python object for each."""
    if layout.separator != "\t" or layout.skipped:
        return None
    try:
        table = np.loadtxt([line.rstrip() for _, line in rows], delimiter="\t", comments=None, ndmin=2)
    except ValueError:
        return None
    return list(np.ascontiguousarray(table.T)) if table.shape[1] == len(layout.names) else None


def _columns(document: Document, rows: list[Line], layout: _Layout) -> list[NDArray[Any]]:
    width, table, numbers = len(layout.names), [], []
    for number, line in rows:
        cells = layout.cells(line)
        if not _is_data(cells, layout):
            continue
        if len(cells) > width or (len(cells) < width and line.count(layout.separator) < width - 1 + layout.skipped):
            raise _misfit(document, number, cells, layout)
        table.append(cells + [""] * (width - len(cells)))
        numbers.append(number)
    if not table:
        raise document.error("The trace has no rows of numbers.", "If a run is writing it, wait for a sample.")
    return read_numbers(document, layout.names, list(zip(*table, strict=True)), numbers)


def _distinct(document: Document, names: list[str]) -> list[str]:
    distinct: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        if not name or name in distinct:
            while not name or name in distinct:
                name = f"{name} (column {place})".lstrip()
            document.warn(f"A column has no name of its own and is called {name}.")
        distinct[name] = None
    return list(distinct)


def write_trace(trace: Trace) -> str:
    """Return a trace as MrBayes writes its `.p`, with every digit that the numbers have."""
    return "".join(stream_trace(trace))


def stream_trace(trace: Trace) -> Iterator[str]:
    """Yield the text of `write_trace` in pieces, since it is several times as large as the trace."""
    yield "[ID: 0]\n" + "\t".join(map(_quoted, trace.columns)) + "\n"
    step = 1 + _CELLS_AT_ONCE // max(len(trace.columns), 1)
    are_floats = all(column.dtype.kind == "f" for column in trace.columns.values())
    for first in range(0, len(trace), step):
        columns = [column[first : first + step] for column in trace.columns.values()]
        if are_floats:
            yield _float_rows(np.array(columns, np.float64).T)
        else:
            yield "".join("\t".join(row) + "\n" for row in zip(*map(_cells, columns), strict=True))


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind in "fiu":
        return [repr(value).removesuffix(".0") for value in column.tolist()]
    return [_quoted(str(value)) for value in column.tolist()]


def _float_rows(table: NDArray[np.float64]) -> str:
    """Pydantic's JSON has the digits of `repr` in a fraction of the time, but writes exponents and wholes otherwise."""
    rows = table.tolist()
    differs = ~(np.abs(table) >= 1e-4) | (table == np.floor(table))
    for (row, column), cell in zip(np.argwhere(differs).tolist(), _cells(table[differs]), strict=True):
        rows[row][column] = cell
    return b"".join(to_json(row).translate(_TABS, b'["]') + b"\n" for row in rows).decode()


def _quoted(text: str) -> str:
    text = " ".join(text.splitlines())
    return '"' + text.replace('"', '""') + '"' if '"' in text or "\t" in text else text
