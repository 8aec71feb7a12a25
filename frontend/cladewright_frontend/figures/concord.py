"""The charts of a concordance analysis. Those of one family are keyed "FAMILY:what the menu calls it"."""

from collections.abc import Sequence
from random import Random
from typing import Any

from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import COLOURS, SHARE_AGAINST_SHARE, Figure, Json, jittered, literal

MOST_CONFLICTS = 24
_MOST_DISTRIBUTIONS = 100
_BLUE, _ORANGE = COLOURS[0], COLOURS[5]
_SQUARE = {**SHARE_AGAINST_SHARE, "height": 380}


def figures(result: Json) -> dict[str, Figure]:
    charts = {"rivals": _rivals(result), "distinct": _distinct(result), "map": _map(result), "loci": _loci(result)}
    threshold = result["provenance"]["config"]["min_factor"]
    conflicts = [each for each in result["splits"] if not each["in_tree"] and each["sample_wide"]["mean"] >= threshold]
    if conflicts:
        charts["conflicts"] = _conflicts(result, conflicts)
    if len(result["alphas"]) > 1:
        charts["alphas"] = _alphas(result)
    for place, split in enumerate(result["splits"], 1):
        if place <= _MOST_DISTRIBUTIONS or split["by_locus"]:
            name = f"{place}. {list_names(split['taxa'], 4)} ({split['sample_wide']['mean']:.2f})"
            charts[f"split:{name}"] = _distribution(split, len(result["loci"]), "a split's factor")
    for place, topology in enumerate(result["topologies"], 1):
        name = f"{place} ({topology['sample_wide']['mean']:.0%} of loci)"
        charts[f"topology:{name}"] = _distribution(topology, len(result["loci"]), "a gene tree's share of the loci")
    return charts


def _label(result: Json, place: int) -> str:
    """Name a split of the result with its number in the table, since the first few taxa may not tell it apart."""
    return f"Split {place + 1}: {list_names(result['splits'][place]['taxa'], 4)}"


def _bars(intervals: Sequence[Json]) -> dict[str, Any]:
    """An equal-tailed interval need not hold the mean."""
    return {
        "array": [max(each["high"] - each["mean"], 0) for each in intervals],
        "arrayminus": [max(each["mean"] - each["low"], 0) for each in intervals],
        "thickness": 1,
        "width": 0,
    }


def _rivals(result: Json) -> Figure:
    places = [place for place, split in enumerate(result["splits"]) if split["in_tree"]]
    splits = [result["splits"][place] for place in places]
    against = ["no split above 0.01" if each["rival"] is None else _label(result, each["rival"]) for each in splits]
    rivals = [None if split["rival"] is None else result["splits"][split["rival"]] for split in splits]
    own = [split["sample_wide"] for split in splits]
    other = [rival["sample_wide"] if rival else {"mean": 0, "low": 0, "high": 0} for rival in rivals]
    points = {
        "x": [each["mean"] for each in other],
        "y": [each["mean"] for each in own],
        "error_x": _bars(other),
        "error_y": _bars(own),
        "text": [
            f"{literal(_label(result, place))}<br>against {literal(rival)}"
            for place, rival in zip(places, against, strict=True)
        ],
        "mode": "markers",
        "marker": {"size": 9, "opacity": 0.75},
        "hovertemplate": "%{text}<br>%{y:.3f} against %{x:.3f}<extra></extra>",
    }
    return Figure(
        "Factors against their strongest rivals",
        "Each point is an edge of the tree, with 95% intervals. Near the dotted line, a conflicting split has about "
        "as much of the genome, and the edge could as well have gone the other way.",
        [points],
        "Factor of the strongest conflicting split",
        "Factor of the edge",
        _SQUARE,
    )


def _distribution(factor: Json, n_loci: int, subject: str) -> Figure:
    sample = factor["distribution"]
    shares = [(sample["first"] + step) / n_loci for step in range(len(sample["probabilities"]))]
    heights = [probability * n_loci for probability in sample["probabilities"]]
    data: list[Json] = [{"type": "bar", "name": "Sample-wide", "x": shares, "y": heights, "width": 0.85 / n_loci}]
    span = [shares[0] - 0.5 / n_loci, shares[-1] + 0.5 / n_loci]
    if genome := factor["genome_distribution"]:
        span = [min(span[0], genome["low"]), max(span[1], genome["high"])]
        width = (genome["high"] - genome["low"]) / len(genome["probabilities"])
        middles = [genome["low"] + (step + 0.5) * width for step in range(len(genome["probabilities"]))]
        densities = [probability / width for probability in genome["probabilities"]]
        data.append({"name": "Genome-wide", "x": middles, "y": densities, "mode": "lines"})
    reading = (
        f"The bars are for the {n_loci:,} sampled loci. The curve is for the genome, if they are a random sample of it."
    )
    return Figure(
        f"The posterior of {subject}", reading, data, "Concordance factor", "Density", {"xaxis": {"range": span}}
    )


def _distinct(result: Json) -> Figure:
    data = []
    for name, key, look in (
        ("Posterior", "distribution", {"type": "bar", "width": 0.8}),
        ("Prior", "prior", {"mode": "lines+markers", "marker": {"size": 4}}),
    ):
        counts = result["distinct_trees"][key]
        shown = [(counts["first"] + step, p) for step, p in enumerate(counts["probabilities"]) if p > 1e-4]
        data.append({"name": name, "x": [count for count, _ in shown], "y": [p for _, p in shown], **look})
    reading = (
        "How many different topologies the loci have. A posterior far from the prior suggests trying another alpha."
    )
    layout = {"height": 380, "xaxis": {"tickformat": ",d"}}
    return Figure("The number of distinct trees", reading, data, "Distinct trees", "Probability", layout)


def _conflicts(result: Json, conflicts: Sequence[Json]) -> Figure:
    """The concordance tree on the left of 0, and on the right a column of dots for each conflicting split."""
    tree = read_trees(Source("the concordance tree", result["concordance_tree"].encode()))[0].tree(0)
    children = tree.children()
    rows: list[float] = list(range(len(tree.taxa)))
    heights = [0] * len(tree.taxa)
    for below in children[len(tree.taxa) :]:
        rows.append((min(rows[child] for child in below) + max(rows[child] for child in below)) / 2)
        heights.append(1 + max(heights[child] for child in below))
    x: list[float | None] = []
    y: list[float | None] = []
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        x += [-heights[node], -heights[parent], -heights[parent], None]
        y += [rows[node], rows[node], rows[parent], None]
    data: list[Json] = [{"x": x, "y": y, "xaxis": "x2", "mode": "lines", "line": {"width": 1.5}, "hoverinfo": "skip"}]
    shown, row_of = conflicts[:MOST_CONFLICTS], {name: row for row, name in enumerate(tree.taxa)}
    for column, split in enumerate(shown):
        dots = {"x": [column] * len(split["taxa"]), "y": sorted(row_of[name] for name in split["taxa"])}
        look = {"marker": {"size": 10, "color": _ORANGE}, "line": {"width": 1, "color": _ORANGE}}
        text = f"{literal(list_names(split['taxa'], 4))}: {split['sample_wide']['mean']:.3f}"
        data.append({**dots, **look, "mode": "lines+markers", "text": text, "hoverinfo": "text"})
    layout = {
        "height": 110 + len(tree.taxa) * (26 if len(tree.taxa) < 16 else 17),
        "showlegend": False,
        "xaxis2": {"domain": [0, 0.33], "visible": False},
        "xaxis": {
            "domain": [0.34, 1],
            "side": "top",
            "range": [-0.6, len(shown) - 0.4],
            "tickvals": list(range(len(shown))),
            "ticktext": [f"{split['sample_wide']['mean']:.2f}" for split in shown],
            "zeroline": False,
        },
        "yaxis": {
            "side": "right",
            "range": [len(tree.taxa) - 0.4, -0.6],
            "tickvals": list(range(len(tree.taxa))),
            "ticktext": [literal(name) for name in tree.taxa],
            "zeroline": False,
        },
    }
    cut = f" The strongest {len(shown)} of {len(conflicts):,} are shown." if len(shown) < len(conflicts) else ""
    reading = (
        "Each column is a split that the tree cannot hold: its dots mark the taxa on one side. Open network.nex in "
        f"SplitsTree to see them as a network.{cut}"
    )
    title = "Conflicting splits, against the concordance tree"
    table = [["Taxa on one side", "Sample-wide factor"]]
    table += [[", ".join(split["taxa"]), split["sample_wide"]["mean"]] for split in shown]
    return Figure(title, reading, data, "Sample-wide factor", "Taxon", layout, table)


def _alphas(result: Json) -> Figure:
    places = [place for place, split in enumerate(result["splits"]) if split["in_tree"]]
    data = []
    for number, alpha in enumerate(result["alphas"]):
        factors = [alpha["factors"][place] for place in places]
        shift = 0.5 * ((number + 0.5) / len(result["alphas"]) - 0.5)
        data.append(
            {
                "name": literal(f"alpha {alpha['alpha']}"),
                "x": [place + 1 + shift for place in places],
                "y": [factor["mean"] for factor in factors],
                "error_y": _bars(factors),
                "text": [literal(_label(result, place)) for place in places],
                "mode": "markers",
                "hovertemplate": "%{text}: %{y:.3f}",
            }
        )
    reading = (
        "The tree's splits under each alpha, with 95% intervals. Where they differ, the prior matters: report that."
    )
    layout = {"xaxis": {"dtick": 1 + len(places) // 25, "tick0": 1}}
    across, up = "Split, as numbered in the table", "Sample-wide factor"
    table: list[list[Any]] = [["Series", "Label", across, up, f"{up}, low", f"{up}, high"]]
    for alpha in result["alphas"]:
        for place in places:
            numbers = (alpha["factors"][place][key] for key in ("mean", "low", "high"))
            table.append([f"alpha {alpha['alpha']}", _label(result, place), place + 1, *numbers])
    return Figure("Factors under each alpha", reading, data, across, up, layout, table)


def _by_outlier(loci: Sequence[Json], x: Sequence[float], y: Sequence[float]) -> list[Json]:
    data: list[Json] = []
    for outlier, name, colour, symbol in ((False, "Loci", _BLUE, "circle"), (True, "Outliers", _ORANGE, "diamond")):
        if rows := [row for row, locus in enumerate(loci) if locus["outlier"] == outlier]:
            points = {"x": [x[row] for row in rows], "y": [y[row] for row in rows]}
            look = {"mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 8, "opacity": 0.65}}
            names = [literal(loci[row]["name"]) for row in rows]
            data.append({"name": name, **points, **look, "text": names, "hoverinfo": "text"})
    return data


def _map(result: Json) -> Figure:
    found = result["locus_map"]
    width = max(max(found["x"]) - min(found["x"]), 0.1)
    loci, points = [result["loci"][locus] for locus in found["loci"]], list(zip(found["x"], found["y"], strict=True))
    data = _by_outlier(loci, *jittered(points, 0.03 * width, Random(0)))
    table = [["Locus", "First axis", "Second axis"]]
    table += [[locus["name"], *point] for locus, point in zip(loci, points, strict=True)]
    reading = (
        "Each point is a locus, slightly jittered; near ones probably share a tree. Point at one for its name. The two "
        f"axes show {found['explained']:.0%} of the variation."
    )
    if found["sampled"]:
        reading += f" Only {len(found['loci'])} loci are shown: those that share least, and others at random."
    layout = {"height": 380, "yaxis": {"scaleanchor": "x"}}
    return Figure("The map of loci", reading, data, "First axis", "Second axis", layout, table)


def _loci(result: Json) -> Figure:
    loci = [locus for locus in result["loci"] if locus["before"]["agreement"] is not None]
    x, y = ([locus[stage]["agreement"] for locus in loci] for stage in ("before", "after"))
    reading = (
        "A locus's agreement is its mean probability of the concordance tree's splits. Above the dotted line, the "
        "other loci have drawn it towards the tree."
    )
    return Figure(
        "Each locus before and after",
        reading,
        _by_outlier(loci, x, y),
        "Agreement on its own",
        "Agreement after",
        _SQUARE,
    )
