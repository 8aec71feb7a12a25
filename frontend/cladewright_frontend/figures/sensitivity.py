"""Each split's probability against the prior, as in Figure 6b of Yang & Rannala (2005)."""

from collections.abc import Mapping, Sequence
from typing import Any

from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import (
    COLOURS,
    GREY,
    SHARE_AXIS,
    Figure,
    Json,
    literal,
)

_COLOURS = [colour for colour in COLOURS if colour != GREY]
_MOST_GREY_LINES = 600
_AXES = {
    "internal_mean": "Prior mean of internal edges",
    "branch_mean": "Mean of the branch prior",
    "polytomy_strength": "Strength C of the polytomy prior",
}


def figures(result: Json) -> dict[str, Figure]:
    points, splits = result["points"], dict(enumerate(result["splits"], 1))
    tracked = [rank for rank, split in splits.items() if split["tracked"]]
    dependent = [rank for rank, split in splits.items() if split["depends_on_prior"] and not split["tracked"]]
    chosen = sorted(tracked + dependent[: max(len(_COLOURS) - len(tracked), 0)])
    others = [rank for rank in splits if rank not in chosen]
    data = [_background(points, {rank: splits[rank] for rank in others[:_MOST_GREY_LINES]})]
    data += [_line(points, rank, splits[rank], _COLOURS[place % len(_COLOURS)]) for place, rank in enumerate(chosen)]
    values = [point["value"] for point in points]
    ticks = [f"{point['value']:g}{'' if point['converged'] else '*'}" for point in points]
    layout = {
        "height": 460,
        "showlegend": True,
        "hovermode": "closest",
        "xaxis": {"type": "log", "tickvals": values, "ticktext": ticks},
        "yaxis": SHARE_AXIS,
    }
    reading = "A level line is a split whose support does not come from the prior."
    if chosen:
        reading += " The first that depend on it, and any tracked, are in colour, with bars of two standard errors."
    if len(others) > _MOST_GREY_LINES:
        reading += f" The last {len(others) - _MOST_GREY_LINES:,} splits are not drawn."
    if not all(point["converged"] for point in points):
        reading += " An asterisk marks a prior whose runs have not converged."
    return {
        "splits": Figure("Support against the prior", reading, data, _AXES[result["varied"]], "Probability", layout)
    }


def _label(rank: int, split: Json) -> str:
    return literal(f"Split {rank}: {list_names(split['taxa'], 3)}")


def _background(points: Sequence[Json], splits: Mapping[int, Json]) -> dict[str, Any]:
    """One trace with gaps draws much faster than a trace for each split."""
    return {
        "name": "Other splits",
        "x": [*(point["value"] for point in points), None] * len(splits),
        "y": [share and round(share, 4) for split in splits.values() for share in (*split["probabilities"], None)],
        "text": [label for rank, split in splits.items() for label in [_label(rank, split)] * (len(points) + 1)],
        "mode": "lines" if len(points) > 1 else "markers",
        "line": {"color": GREY, "width": 1},
        "opacity": 0.45,
        "hovertemplate": "%{text}<br>%{y:.3f}<extra></extra>",
    }


def _line(points: Sequence[Json], rank: int, split: Json, colour: str) -> dict[str, Any]:
    return {
        "name": f"Split {rank}",
        "x": [point["value"] for point in points],
        "y": [round(share, 4) for share in split["probabilities"]],
        "error_y": {"array": [2 * error for error in split["errors"]], "thickness": 1, "width": 3},
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2},
        "marker": {"size": 7, "symbol": ["circle" if point["converged"] else "circle-open" for point in points]},
        "text": _label(rank, split),
        "hovertemplate": _label(rank, split) + "<br>%{y:.3f}<extra></extra>",
    }
