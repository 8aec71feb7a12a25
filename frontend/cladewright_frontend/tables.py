"""Numbers as a page shows them, and the rows of its tables, which a template would take several times as long over."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import accumulate
from typing import Any, NamedTuple

from markupsafe import Markup

from cladewright.analyses.summary.plots import LINKED_DIFFERENCES
from cladewright.phylo.split import Split
from cladewright_frontend.taxon_sets import TaxonSet, nest

PAGE_ROWS = 100
_NAMES_WIDTH = 56
"""A list shows two names, and more if they fit in so many letters."""
_SENTENCE_FROM = 60

Cell = dict[str, Any]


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


def shares(values: Sequence[float]) -> str:
    return "\u00a0·\u00a0".join(f"{value:.2f}" for value in values[:8]) + (" …" if len(values) > 8 else "")


def interval(spread: Mapping[str, float] | None, digits: int = 3) -> str:
    return f"{number(spread['low'], digits)}\u00a0to\u00a0{number(spread['high'], digits)}" if spread else "–"


def estimate(spread: Mapping[str, float], decimals: int = 3) -> str:
    """Show a mean with its interval."""
    return "{mean:.{0}f} ({low:.{0}f}–{high:.{0}f})".format(decimals, **spread)


def fixed(value: float | None, decimals: int = 2) -> Cell | None:
    """Return the cell of a number with so many decimals."""
    return None if value is None else {"text": f"{value:{'' if decimals else ','}.{decimals}f}", "value": value}


def span_cell(counts: Sequence[int]) -> Cell:
    return {"text": span(counts), "value": min(counts), "parts": {"least": min(counts), "most": max(counts)}}


def shares_cell(by_run: Sequence[float]) -> Cell:
    """Return the cell of each run's share, which sorts by how far apart the runs are."""
    parts = {f"run {run}": share for run, share in enumerate(by_run, 1)}
    return {"text": shares(by_run), "value": max(by_run) - min(by_run), "parts": parts}


def interval_cell(spread: Mapping[str, float] | None, digits: int = 3) -> Cell | None:
    """Return the cell of an interval, which sorts by its lower end."""
    if not spread:
        return None
    parts = {"low": spread["low"], "high": spread["high"]}
    return {"text": interval(spread, digits), "value": spread["low"], "parts": parts}


def estimate_cell(spread: Mapping[str, float] | None, decimals: int = 3) -> Cell | None:
    """Return the cell of a mean with its interval, which sorts by the mean."""
    if not spread:
        return None
    parts = {"": spread["mean"], "low": spread["low"], "high": spread["high"]}
    return {"text": estimate(spread, decimals), "value": spread["mean"], "parts": parts}


class TableRows(NamedTuple):
    first: Markup
    """The first page."""
    rest: Markup
    data: dict[str, Any]
    """What static/view/table.js needs beside the rows."""


def table_rows(rows: Sequence[Sequence[Any]], digits: int) -> TableRows:
    """A cell is a number, text, markup, a list of names, or a mapping.

    A mapping has the "text" that is shown and the "value" that it sorts by and is saved as. If the text has several
    numbers, "parts" has each by the name of its column in a CSV; they are the same all down the column. A mapping with
    "split" is that number, and shows its split in the tree viewer when it is pressed. One with "splits" has several.
    """
    long = [cell for row in rows for cell in row if type(cell) is TaxonSet]
    taxa = long[0].taxa if long else []
    sets, numbers = nest((cell.split for cell in long), len(taxa))
    parts = [
        next((list(cell["parts"]) for cell in column if isinstance(cell, dict) and "parts" in cell), None)
        for column in zip(*rows, strict=True)
    ]
    lines = [f"<tr>{''.join([_cell(cell, digits, numbers) for cell in row])}</tr>" for row in rows]
    data = {"pageRows": PAGE_ROWS, "parts": parts, "taxa": taxa, "sets": sets}
    return TableRows(Markup("".join(lines[:PAGE_ROWS])), Markup("".join(lines[PAGE_ROWS:])), data)


def _cell(cell: Any, digits: int, numbers: Mapping[Split, int]) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f'<td data-value="{cell}">{number(cell, digits)}</td>'
    if isinstance(cell, list | TaxonSet):
        return _list_cell(cell, numbers)
    if not isinstance(cell, Mapping):
        wide = ' class="sentence"' if type(cell) is str and len(cell) >= _SENTENCE_FROM else ""
        return f"<td{wide}>{_text(cell)}</td>"
    if "split" in cell:
        return f'<td data-value="{int(cell["split"])}">{_split_button(cell["split"])}</td>'
    if "splits" in cell:
        ranks = [int(rank) for rank in cell["splits"]]
        shown = ", ".join(map(_split_button, ranks[:LINKED_DIFFERENCES]))
        return f'<td data-full="{", ".join(map(str, ranks))}">{shown}{_more(len(ranks) - LINKED_DIFFERENCES)}</td>'
    value = str(float(cell["value"])).replace("inf", "Infinity")
    parts = f' data-parts="{" ".join(str(float(part)) for part in cell["parts"].values())}"' if "parts" in cell else ""
    return f'<td data-value="{value}"{parts}>{_text(cell["text"])}</td>'


def _split_button(rank: int) -> str:
    return f'<button type="button" data-split="{int(rank)}" aria-label="Show split {int(rank)}">{int(rank)}</button>'


def _list_cell(items: Sequence[Any], numbers: Mapping[Split, int]) -> str:
    names = list(map(str, items[:9]))
    most = max(sum(total <= _NAMES_WIDTH for total in accumulate(len(name) + 2 for name in names[:8])), 2)
    if len(items) == most + 1:  # "and 1 more" would save no room.
        most += 1
    if isinstance(items, TaxonSet):
        whole = f' data-set="{numbers[items.split]}"'
    else:
        whole = f' data-full="{escape(", ".join(map(str, items)))}"' if len(items) > most else ""
    return f'<td class="names"{whole}>{escape(", ".join(names[:most]))}{_more(len(items) - most)}</td>'


def _more(count: int) -> str:
    return f' <button type="button" data-more>and {count:,} more</button>' if count > 0 else ""


def _text(value: Any) -> str:
    return str(value) if isinstance(value, Markup) else escape(number(value))
