"""Tables for spreadsheets."""

import csv
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from types import SimpleNamespace

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return comma-separated values. Pass numbers as numbers; None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which marks it as text there.
    """
    lines: list[str] = []
    # With both line ends in the terminator, a cell that holds either is quoted. The writer sends a row at a time.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(_cell, row) for row in chain([header], rows))
    return "".join([line[:-2] + "\n" for line in lines])


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r")) else value
    return _float_cell(value) if isinstance(value, float) else value


# The large tables repeat a few thousand values, and writing a float out is slow.
@lru_cache(maxsize=2**14, typed=True)
def _float_cell(value: float) -> str | None:
    return None if math.isnan(value) else str(value + 0.0)
