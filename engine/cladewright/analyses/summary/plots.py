"""What the charts need, thinned so that its size does not grow with the length of the runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.summary.options import parse_track
from cladewright.analyses.summary.result import SplitVisits, Visits
from cladewright.analyses.summary.trees import TreeSummary
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names
from cladewright.phylo.trace import Trace
from cladewright.posterior.convergence import Assessment
from cladewright.posterior.index import SplitIndex, index_trees
from cladewright.posterior.parameters import Parameter, counter_of, is_usable
from cladewright.posterior.series import density, is_constant
from cladewright.posterior.split_errors import follow_splits
from cladewright.posterior.topologies import tree_space

MOST_PARAMETERS = 40
TRACE_POINTS = 1000
TRACK_POINTS = 400
SPACE_POINTS = 200
VISIT_BATCHES = 128
"""These four are shared out among the runs."""
FEWEST_BATCHES = 8
DENSITY_POINTS = 64
OWN_TOPOLOGIES = 3
OWN_SPLITS = 12
TABLE_FLOOR = 0.01
LINKED_DIFFERENCES = 8
"""Of the splits that a topology lacks, and of those that it adds, the page links so many to their plots."""
_FEWEST_TABLE_ROWS = 500


class Followed(NamedTuple):
    kind: str
    rank: int | None
    label: str
    number: int | None
    """In the index; None for something that no tree has."""


def parameter_plots(traces: Sequence[Trace], names: Sequence[str], parameters: list[Parameter]) -> dict[str, Any]:
    """Return the traces and densities of the parameters that vary: of too many, the first few and the worst."""
    varying = [parameter for parameter in parameters if not is_constant(np.concatenate(parameter.runs))] or parameters[
        :1
    ]
    kept = set(varying[:4] + sorted(varying[4:], key=lambda parameter: -parameter.shortfall)[: MOST_PARAMETERS - 4])
    shown = [parameter for parameter in varying if parameter in kept]
    plots = []
    for name, trace in zip(names, traces, strict=True):
        rows = _evenly(len(trace), TRACE_POINTS, len(traces))
        counter = counter_of(trace)
        columns = {each.name: _numbers(trace, each.name) for each in shown}
        values = {key: _brief(column[rows]) for key, column in columns.items() if column is not None}
        generations = rows + 1 if counter is None else counter[rows]
        plots.append({"name": name, "generations": generations.tolist(), "values": values})
    densities = {parameter.name: _densities(parameter, traces) for parameter in shown}
    return {"traces": plots, "densities": {name: plot for name, plot in densities.items() if plot}}


def choose_tracks(summary: TreeSummary, found: Assessment, wanted: Sequence[str]) -> list[Followed]:
    """Return what the user asked to follow, then the likeliest topologies and the least precise splits."""
    if found.errors is None:
        return []
    tracks = [_asked(summary, text) for text in wanted]
    tracks += [_topology(summary, rank) for rank in range(1, min(OWN_TOPOLOGIES, len(summary.topologies)) + 1)]
    errors = found.errors.errors
    worst = np.argsort(-errors, kind="stable")[: min(OWN_SPLITS, np.count_nonzero(errors))]
    tracks += [_split(summary, split) for split in found.errors.splits[worst].tolist()]
    return list(dict.fromkeys(tracks))


def tree_plots(summary: TreeSummary, tracks: list[Followed]) -> dict[str, Any]:
    index = summary.index
    if index.weighted:
        return {}
    splits = [track.number for track in tracks if track.kind == "split" and track.number is not None]
    presences = [counts for counts, _ in follow_splits(index, np.array(splits, dtype=np.intp), 1)]
    marks = [_evenly(len(run), TRACK_POINTS, len(index.runs)) for run in index.runs]

    def counts(track: Followed, run: int) -> list[int]:
        if track.kind == "split" and track.number is not None:
            present = presences[run][:, splits.index(track.number)]
        else:
            present = index.tree_topologies[index.run_rows[run]] == (-1 if track.number is None else track.number)
        reached: list[int] = np.cumsum(present)[marks[run]].tolist()
        return reached

    placed = [rows.start + _evenly(rows.stop - rows.start, SPACE_POINTS, len(marks)) for rows in index.run_rows]
    points, explained = tree_space(index, np.concatenate(placed))
    by_run = np.split(points.round(3), np.cumsum([len(rows) for rows in placed])[:-1])
    return {
        "samples": [(rows + 1).tolist() for rows in marks],
        "tracks": [
            {"kind": t.kind, "rank": t.rank, "label": t.label, "counts": [counts(t, run) for run in range(len(marks))]}
            for t in tracks
        ],
        "tree_space": {"by_run": [part.tolist() for part in by_run], "explained": round(explained, 4)},
    }


def table_room(n_taxa: int) -> int:
    """Return the most rows that a page gives to a table of splits. All splits above one half fit."""
    return max(_FEWEST_TABLE_ROWS, 2 * n_taxa)


def linked_splits(summary: TreeSummary, found: Assessment, sojourns: Sequence[Mapping[str, Any]]) -> dict[int, int]:
    """Return the rank of each split that the page draws in a tree or names in a table."""
    index, room = summary.index, table_room(len(summary.index.taxa))
    tabled = summary.splits[index.probabilities[summary.splits] >= TABLE_FLOOR][:room]
    splits = {*tabled.tolist(), *found.splits_at_fault[:room].tolist()}
    splits |= {edge - len(index.taxa) for tree in summary.trees.values() for edge in tree.edges}
    ranks = {rank for row in sojourns for key in ("lacks", "adds") for rank in row[key][:LINKED_DIFFERENCES]}
    return {split: rank for split, rank in summary.split_ranks.items() if split in splits or rank in ranks}


def split_visits(index: SplitIndex, ranks: Mapping[int, int]) -> Visits | None:
    """Return when the runs had each split, which is enough to draw its SRQ plot.

    `ranks` gives the place in the result of each wanted split of the index. Those in every tree are left out.
    """
    if index.weighted:
        return None
    splits = [split for split in ranks if index.probabilities[split] < 1]
    batches = max(VISIT_BATCHES // max(len(index.runs), 2), FEWEST_BATCHES)
    batch = max(max(map(len, index.runs)) // batches, 1)
    by_run = [counts.T.tolist() for counts, _ in follow_splits(index, np.array(splits, dtype=np.intp), batch)]
    records = [
        SplitVisits(rank=ranks[split], counts=[counts[place] for counts in by_run])
        for place, split in enumerate(splits)
    ]
    return Visits(batch=batch, splits=records)


def _asked(summary: TreeSummary, text: str) -> Followed:
    index = summary.index
    target = parse_track(text, index.taxa, rooted=index.rooted)
    if isinstance(target, int):
        known = target <= len(summary.topologies)
        return _topology(summary, target) if known else Followed("topology", None, f"Topology {target}", None)
    if isinstance(target, TreeSample):
        own = index_trees([target], rooted=index.rooted)
        splits = [index.find(own.split(split)) for split in range(own.n_splits)]
        if None not in splits:
            rows = index.tree_splits[index.first_trees[summary.topologies]]
            same = (np.isin(rows, np.array(splits)).sum(axis=1) == len(splits)) & (
                (rows >= 0).sum(axis=1) == len(splits)
            )
            if same.any():
                return _topology(summary, int(np.argmax(same)) + 1)
        return Followed("topology", None, f"Topology {text}", None)
    split = index.find(next(iter(target)))
    return Followed("split", None, f"Split {text}", None) if split is None else _split(summary, split)


def _topology(summary: TreeSummary, rank: int) -> Followed:
    label = "Topology 1 (MAP)" if rank == 1 else f"Topology {rank}"
    return Followed("topology", rank, label, int(summary.topologies[rank - 1]))


def _split(summary: TreeSummary, split: int) -> Followed:
    rank = summary.split_ranks.get(split)
    names = list_names(summary.index.names([split])[0], 3)
    return Followed("split", rank, f"Split {rank}: {names}" if rank else f"Split {names}", split)


def _evenly(size: int, points: int, n_runs: int) -> NDArray[np.intp]:
    """Return one run's share of `points` rows, at least two, with the first and the last among them."""
    return np.linspace(0, size - 1, min(size, max(points // max(n_runs, 2), 2))).round().astype(np.intp)


def _numbers(trace: Trace, name: str) -> NDArray[np.float64] | None:
    column = trace.columns.get(name)
    return np.asarray(column, dtype=float) if column is not None and column.dtype.kind in "fiub" else None


def _brief(values: NDArray[np.float64]) -> list[float | None]:
    """Round to a thousandth of the usual step between the values, which is more than a plot can show."""
    finite = is_usable(values)
    steps = np.sort(np.abs(np.diff(values[finite])))
    steps = steps[steps > 0]
    if len(steps) and abs(decimals := 3 - math.floor(math.log10(steps[len(steps) // 2]))) < 20:
        values = np.where(finite, values, 0).round(decimals)
    brief: list[float | None] = values.tolist()
    for row in np.flatnonzero(~finite):
        brief[row] = None
    return brief


def _densities(parameter: Parameter, traces: Sequence[Trace]) -> dict[str, Any] | None:
    """The grid leaves out the farthest 0.2% on each side, which in a heavy tail would flatten all the rest."""
    rising = np.sort(np.concatenate(parameter.runs))
    low, high = rising[len(rising) // 500], rising[-1 - len(rising) // 500]
    if high - low <= max(1e-9 * abs(high), 1e-100):
        return None
    grid = np.linspace(low, high, DENSITY_POINTS + 1)
    columns = (_numbers(trace, parameter.name) for trace in traces)
    runs = (np.empty(0) if column is None else column[is_usable(column)] for column in columns)
    by_run = [[float(f"{height:.4g}") for height in density(run, grid).tolist()] if len(run) else None for run in runs]
    return {"grid": _brief((grid[1:] + grid[:-1]) / 2), "by_run": by_run}
