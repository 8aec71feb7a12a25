"""The charts of three species: the posterior against the prior mean, and the ternary plot."""

import math
from collections.abc import Sequence
from typing import Any

from cladewright_frontend.figure import (
    COLOURS,
    GREY,
    SHARE_AXIS,
    Figure,
    Json,
)

_FORMS = {"exp": "an exponential prior", "uniform": "a uniform prior", "gamma": "a gamma prior of the same shape"}


def figures(result: Json) -> dict[str, Figure]:
    return {"curve": _curve(result), "ternary": _ternary(result)}


def _curve(result: Json) -> Figure:
    """Yang & Rannala (2005), Figure 4."""
    points, shapes = result["curve"]["points"], []
    data: list[Json] = []
    means = [point["internal_mean"] for point in points]
    for tree, colour in enumerate(COLOURS[:3]):
        look = {"name": f"T{tree + 1}", "legendgroup": f"T{tree + 1}", "hovertemplate": "%{y:.4f} at %{x:.3g}"}
        shares = [round(point["posterior"][tree], 5) for point in points]
        data += [
            {**look, "x": means, "y": shares, "mode": "lines", "line": {"color": colour}},
            {
                **look,
                "x": [result["internal_mean"]],
                "y": [result["posterior"][tree]],
                "mode": "markers",
                "marker": {"color": colour, "size": 9},
                "showlegend": False,
            },
        ]
        share, line = result["bootstrap"]["proportions"][tree], {"color": colour, "width": 1, "dash": "dot"}
        shapes.append({"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": share, "y1": share, "line": line})
    layout = {
        "height": 400,
        "shapes": shapes,
        "xaxis": {"type": "log", "exponentformat": "power", "dtick": 1 + len(points) // 70},
        "yaxis": SHARE_AXIS,
    }
    reading = (
        f"The curves are for {_FORMS[result['curve']['form']]} on the internal edge. The dots are your prior's "
        "posterior, and the dotted lines are the bootstrap proportions."
    )
    across = "Prior mean of the internal edge"
    return Figure("Posterior against the prior", reading, data, across, "Probability", layout, _curve_table(result))


def _curve_table(result: Json) -> list[list[Any]]:
    """The curves, the dots and the dotted lines are series of their own. The bootstrap has no prior."""
    table: list[list[Any]] = [["Series", "Prior mean of the internal edge", "T1", "T2", "T3"]]
    table += [["Curve", point["internal_mean"], *point["posterior"]] for point in result["curve"]["points"]]
    table += [["Your prior", result["internal_mean"], *result["posterior"]]]
    return [*table, ["Bootstrap", None, *result["bootstrap"]["proportions"]]]


def _place(shares: Sequence[Sequence[float]]) -> dict[str, Any]:
    """T1 is the left corner, T2 the right and T3 the top. Plain axes, unlike ternary ones, follow the theme."""
    return {
        "x": [round(second + third / 2, 5) for _, second, third in shares],
        "y": [round(third * math.sqrt(3) / 2, 5) for _, _, third in shares],
        "text": [" · ".join(f"{share:.3f}" for share in three) for three in shares],
    }


def _guide(paths: Sequence[Sequence[Sequence[float]]], **line: Any) -> list[dict[str, Any]]:
    look = {"mode": "lines", "line": {"color": GREY, "width": 1, **line}, "showlegend": False, "hoverinfo": "skip"}
    return [{**_place(path), **look} for path in paths]


def _ternary(result: Json) -> Figure:
    """Their Figure 3 explains the triangle."""
    corners = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
    borders = [[(1 / 3, 1 / 3, 1 / 3), [(1 - share) / 2 for share in corner]] for corner in corners]
    high = [[(0.95, 0.05, 0), (0.95, 0, 0.05)], [(0.05, 0.95, 0), (0, 0.95, 0.05)], [(0.05, 0, 0.95), (0, 0.05, 0.95)]]
    data = [*_guide([[*corners, corners[0]]], width=1.5), *_guide(borders, dash="dot"), *_guide(high)]
    points = result["curve"]["points"]
    path = _place([point["posterior"] for point in points])
    path["text"] = [f"{text} at {point['internal_mean']:.3g}" for text, point in zip(path["text"], points, strict=True)]
    data.append(
        {**path, "name": "Prior mean varied", "mode": "lines", "line": {"color": COLOURS[4]}, "hoverinfo": "text"}
    )
    marks = [
        ("Posterior", result["posterior"], "circle", COLOURS[0]),
        ("Empirical Bayes", (result["empirical_bayes"] or {}).get("posterior"), "diamond-open", COLOURS[5]),
        ("Bootstrap", result["bootstrap"]["proportions"], "square-open", COLOURS[3]),
    ]
    for name, shares, symbol, colour in marks:
        if shares:
            marker = {"symbol": symbol, "color": colour, "size": 10, "line": {"width": 2 if "open" in symbol else 0}}
            data.append({**_place([shares]), "name": name, "mode": "markers", "marker": marker, "hoverinfo": "text"})
    labels = [("P(T1) = 1", 0.04, -0.045), ("P(T2) = 1", 0.96, -0.045), ("P(T3) = 1", 0.5, 0.91)]
    layout = {
        "height": 400,
        "margin": {"l": 8, "r": 8, "t": 32, "b": 8},
        "xaxis": {"visible": False, "range": [-0.08, 1.08]},
        "yaxis": {"visible": False, "range": [-0.08, 0.96], "scaleanchor": "x"},
        "annotations": [{"text": text, "x": x, "y": y, "showarrow": False} for text, x, y in labels],
    }
    reading = (
        "The nearer a corner, the more probable its tree; past the short line it is over 0.95. At the centre each "
        "has a third."
    )
    table: list[list[Any]] = [["Point", "Prior mean of the internal edge", "T1", "T2", "T3"]]
    table += [[name, None, *shares] for name, shares, _, _ in marks if shares]
    table += [["Prior mean varied", point["internal_mean"], *point["posterior"]] for point in points]
    return Figure("Ternary plot", reading, data, "", "", layout, table)
