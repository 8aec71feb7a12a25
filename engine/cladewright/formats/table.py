"""Tables for spreadsheets."""

import csv
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from types import SimpleNamespace

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return comma-separated values. Pass numbers as numbers; None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which marks it as text there.
    """
    lines: list[str] = []
    as_text = cache(_as_text)
    # With both line ends in the terminator, a cell that holds either is quoted. The writer sends a row at a time.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(
        # Only NaN differs from itself.
        [as_text(cell) if isinstance(cell, str) else cell if cell == cell else None for cell in row]
        for row in chain([header], rows)
    )
    return "".join([line[:-2] + "\n" for line in lines])


def _as_text(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text
