"""Tables for spreadsheets."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return comma-separated values. Pass numbers as numbers; None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which marks it as text there.
    """
    lines = []
    for row in (header, *rows):
        out = io.StringIO()
        # With both line ends in the terminator, a cell that holds either is quoted.
        csv.writer(out, lineterminator="\r\n").writerow(map(_cell, row))
        lines.append(out.getvalue()[:-2] + "\n")
    return "".join(lines)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r")) else value
    return None if isinstance(value, float) and math.isnan(value) else value
