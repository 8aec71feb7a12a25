"""The charts of a posterior summary. Those of one family are keyed "FAMILY:what the menu calls it"."""

from collections.abc import Sequence
from itertools import combinations, islice
from random import Random
from typing import Any

from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import COLOURS, GREY, SHARE_AGAINST_SHARE, SHARE_AXIS, Figure, Json, jittered, literal

_MOST_SPLITS = 1500
_MOST_RUNS_IN_PAIRS = 4


def figures(result: Json) -> dict[str, Figure]:
    plots, runs = result["plots"], [run["name"] for run in result["runs"]]
    charts = parameter_figures(plots)
    for track in plots["tracks"]:
        charts[f"cumulative:{track['label']}"] = _cumulative(track, plots["samples"], runs)
        charts[f"srq:{track['label']}"] = _srq(track, plots["samples"], runs)
    ranked = ({**split, "rank": rank} for rank, split in enumerate(result["splits"], 1) if max(split["by_run"]) >= 0.01)
    splits = list(islice(ranked, _MOST_SPLITS))
    if len(runs) > 1:
        charts["runs"] = _runs_against_all(splits, runs) if len(runs) > 2 else _run_against_run(splits, runs, 0, 1)
    if 2 < len(runs) <= _MOST_RUNS_IN_PAIRS:
        for one, other in combinations(range(len(runs)), 2):
            charts[f"pair:Run {one + 1} and run {other + 1}"] = _run_against_run(splits, runs, one, other)
    if plots["tree_space"] and result["distinct_topologies"] > 1:
        charts["space"] = _tree_space(plots["tree_space"], runs)
    if len(result["resolution_classes"]) > 1:
        charts["classes"] = _classes(result["resolution_classes"], runs)
    return charts


def parameter_figures(plots: Json) -> dict[str, Figure]:
    charts = {}
    for name in dict.fromkeys(name for trace in plots["traces"] for name in trace["values"]):
        charts[f"trace:{name}"] = _trace(name, plots["traces"])
        if name in plots["densities"]:
            charts[f"density:{name}"] = _density(name, plots["densities"][name], plots["traces"])
    return charts


def _series(run: int, name: str, x: Sequence[Any], y: Sequence[Any], **look: Any) -> dict[str, Any]:
    """A run has one colour in every chart."""
    colour = COLOURS[run % len(COLOURS)]
    style = {"line": {"color": colour, "width": 1.5}, "marker": {"color": colour, "size": 7, "opacity": 0.65}}
    return {"name": literal(name), "x": x, "y": y, "mode": "lines" if len(x) > 1 else "markers", **style, **look}


def _trace(name: str, traces: Sequence[Json]) -> Figure:
    data = [
        _series(run, trace["name"], trace["generations"], trace["values"][name], opacity=0.75)
        for run, trace in enumerate(traces)
        if name in trace["values"]
    ]
    reading = "After the burn-in, thinned. Good runs overlap in one level band, without trends or long flat stretches."
    return Figure(f"Trace of {name}", reading, data, "Generation", name, {"yaxis": {"exponentformat": "none"}})


def _density(name: str, density: Json, traces: Sequence[Json]) -> Figure:
    data = [
        _series(run, trace["name"], density["grid"], heights)
        for run, (trace, heights) in enumerate(zip(traces, density["by_run"], strict=True))
        if heights
    ]
    reading = "The posterior as each run sees it. The curves of runs that have converged lie on one another."
    layout = {"xaxis": {"exponentformat": "none"}, "yaxis": {"rangemode": "tozero"}}
    return Figure(f"Density of {name}", reading, data, name, "Density", layout)


def _cumulative(track: Json, samples: Sequence[Sequence[int]], runs: Sequence[str]) -> Figure:
    data = [
        _series(run, name, marks, [round(count / mark, 4) for count, mark in zip(counts, marks, strict=True)])
        for run, (name, marks, counts) in enumerate(zip(runs, samples, track["counts"], strict=True))
    ]
    reading = f"The {track['kind']}'s share of the trees so far. The lines should level off, and at the same height."
    return Figure("Cumulative frequency", reading, data, "Trees after the burn-in", "Frequency", {"yaxis": SHARE_AXIS})


def _srq(track: Json, samples: Sequence[Sequence[int]], runs: Sequence[str]) -> Figure:
    """Lewis et al. (2005), Figure 5: T_i / T_N across and i / N up."""
    data = [
        _series(run, name, _shares(counts), _shares(marks), showlegend=len(runs) > 1)
        for run, (name, marks, counts) in enumerate(zip(runs, samples, track["counts"], strict=True))
        if counts[-1]
    ]
    reading = f"Good mixing follows the diagonal. An upright stretch is a long time spent without the {track['kind']}."
    if absent := [name for name, counts in zip(runs, track["counts"], strict=True) if not counts[-1]]:
        reading += f" It was never sampled in {list_names(absent, 4)}."
    title = "Scaled regeneration quantiles (SRQ)"
    return Figure(title, reading, data, "Share of its visits so far", "Share of the run", SHARE_AGAINST_SHARE)


def _shares(counts: Sequence[int]) -> list[float]:
    return [0, *(round(count / counts[-1], 4) for count in counts)]


def _split_points(run: int, name: str, splits: Sequence[Json], x: Sequence[float]) -> dict[str, Any]:
    names = [literal(f"Split {split['rank']}: {list_names(split['taxa'], 3)}") for split in splits]
    y = [round(split["by_run"][run], 4) for split in splits]
    return _series(run, name, [round(share, 4) for share in x], y, mode="markers", text=names, hoverinfo="text+x+y")


_AGREEMENT = "Each point is a split. Runs that agree put every point near the diagonal."


def _run_against_run(splits: Sequence[Json], runs: Sequence[str], one: int, other: int) -> Figure:
    points = _split_points(other, runs[other], splits, [split["by_run"][one] for split in splits])
    points["marker"]["color"] = COLOURS[0]
    return Figure("Run against run", _AGREEMENT, [points], runs[one], runs[other], SHARE_AGAINST_SHARE)


def _runs_against_all(splits: Sequence[Json], runs: Sequence[str]) -> Figure:
    shown = splits[: max(4 * _MOST_SPLITS // len(runs), 50)]
    data = [_split_points(run, name, shown, [split["probability"] for split in shown]) for run, name in enumerate(runs)]
    return Figure("Each run against all", _AGREEMENT, data, "All runs pooled", "One run", SHARE_AGAINST_SHARE)


def _tree_space(space: Json, runs: Sequence[str]) -> Figure:
    """Unequal trees are 1 or more apart, so the jitter mixes none up."""
    random = Random(0)
    data = [
        _series(run, name, *jittered(points, 0.12, random), mode="markers", hoverinfo="name")
        for run, (name, points) in enumerate(zip(runs, space["by_run"], strict=True))
    ]
    reading = (
        "Each point is a sampled tree, slightly jittered; near ones share more splits. An island of one colour is a "
        f"place that only one run found. The plane shows {space['explained']:.0%} of the variation."
    )
    table = [["Series", "First axis", "Second axis"]]
    table += [[name, *point] for name, points in zip(runs, space["by_run"], strict=True) for point in points]
    return Figure("Tree space", reading, data, "First axis", "Second axis", {"yaxis": {"scaleanchor": "x"}}, table)


def _classes(classes: Sequence[Json], runs: Sequence[str]) -> Figure:
    nodes = [each["internal_nodes"] for each in classes]
    data: list[Json] = [
        {"type": "bar", "name": literal(name), "x": nodes, "y": [round(each["by_run"][run], 5) for each in classes]}
        for run, name in enumerate(runs)
    ]
    reading = "A star tree has one internal node, and each resolved edge adds one."
    if classes[0]["prior"] is not None:
        look = {"mode": "lines+markers", "line": {"color": GREY, "dash": "dot"}}
        data.append({"name": "Prior", "x": nodes, "y": [round(each["prior"], 5) for each in classes], **look})
        reading += " The bars are the posterior; the further they lie from the prior, the more the data had to say."
    layout = {"xaxis": {"dtick": 1 + (nodes[-1] - nodes[0]) // 15}}
    return Figure("Resolution classes", reading, data, "Internal nodes", "Probability", layout)
