"""Numbers as a page shows them, and the rows of its tables, which a template would take several times as long over."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import accumulate
from typing import Any

from markupsafe import Markup

from cladewright.phylo.taxa import list_names

_NAMES_WIDTH = 56
"""A list shows two names, and more if they fit in so many letters."""
_SENTENCE_FROM = 60


def number(value: Any, digits: int = 4) -> str:
    """Show a number to `digits` significant figures, but never round its whole part. Anything else stays as it is."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and 10**digits - 0.5 <= abs(value) < 1e15):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def span(counts: Sequence[int]) -> str:
    """Show a count that all runs share, or the least and the most."""
    return " to ".join(dict.fromkeys(number(count) for count in (min(counts), max(counts))))


def fixed(value: float | None, decimals: int = 2) -> dict[str, Any] | None:
    """Return the cell of a number with so many decimals."""
    return None if value is None else {"text": f"{value:.{decimals}f}", "value": value}


def shares(values: Sequence[float]) -> str:
    return "\u00a0·\u00a0".join(f"{value:.2f}" for value in values[:8]) + (" …" if len(values) > 8 else "")


def interval(spread: Mapping[str, float] | None, digits: int = 3) -> str:
    return f"{number(spread['low'], digits)}\u00a0to\u00a0{number(spread['high'], digits)}" if spread else "–"


def estimate(spread: Mapping[str, float], decimals: int = 3) -> str:
    """Show a mean with its interval."""
    return "{mean:.{0}f} ({low:.{0}f}–{high:.{0}f})".format(decimals, **spread)


def table_rows(rows: Iterable[Sequence[Any]], digits: int) -> Markup:
    """A cell is a number, text, markup, a list of names, or a mapping.

    A mapping has the "text" that is shown and the "value" that it sorts by. One with "split" is that
    number, and shows its split in the tree viewer when it is pressed.
    """
    return Markup("".join(f"<tr>{''.join([_cell(cell, digits) for cell in row])}</tr>" for row in rows))


def _cell(cell: Any, digits: int) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f'<td data-value="{cell}">{number(cell, digits)}</td>'
    if isinstance(cell, list):
        return _list_cell(cell)
    if not isinstance(cell, Mapping):
        wide = ' class="sentence"' if type(cell) is str and len(cell) >= _SENTENCE_FROM else ""
        return f"<td{wide}>{_text(cell)}</td>"
    if "split" in cell:
        rank = int(cell["split"])
        button = f'class="quiet small" data-split="{rank}" aria-label="Show split {rank} in the tree"'
        return f'<td data-value="{rank}"><button type="button" {button}>{rank}</button></td>'
    return f'<td data-value="{float(cell["value"])}">{_text(cell["text"])}</td>'


def _list_cell(items: Sequence[Any]) -> str:
    names = list(map(str, items))
    most = max(sum(total <= _NAMES_WIDTH for total in accumulate(len(name) + 2 for name in names[:8])), 2)
    if len(names) == most + 1:  # "and 1 more" would save no room.
        most += 1
    full = f' data-full="{escape(", ".join(names))}"' if len(names) > most else ""
    wide = ' class="names"' if items and isinstance(items[0], str) else ""
    return f"<td{wide}{full}>{escape(list_names(names, most))}</td>"


def _text(value: Any) -> str:
    return str(value) if isinstance(value, Markup) else escape(number(value))
