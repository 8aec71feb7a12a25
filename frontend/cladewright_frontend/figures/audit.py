"""The charts of an audit: each split under each check, the agreement subtrees, and the conventional traces."""

from typing import Any

from cladewright.analyses.audit.result import COLOURS as VERDICT_COLOURS
from cladewright.analyses.audit.result import Verdict
from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import Figure, Json, guide, literal
from cladewright_frontend.figures.summarize import parameter_figures

_SYMBOLS = {
    Verdict.ROBUST: "circle",
    Verdict.WEAK: "circle-open",
    Verdict.UNCLEAR: "cross",
    Verdict.ROGUE: "star",
    Verdict.LOCI: "square",
    Verdict.PRIOR: "diamond",
    Verdict.POLYTOMY: "triangle-up",
}
_UNCHANGED = guide((0.5, 1), (0.5, 1))
_FALLEN = "Each point is a split. On the dotted line nothing changed; under the dashed one, its support fell."


def figures(result: Json) -> dict[str, Figure]:
    fall, charts = result["provenance"]["config"]["min_fall"], parameter_figures(result["plots"])
    fallen = [_UNCHANGED, guide((0.5, 1), (0.5 - fall, 1 - fall), "dash")]
    checks = {
        "polytomies": _against(
            result, "When polytomies are allowed", _FALLEN, "Probability with polytomies", "with_polytomies", fallen
        ),
        "short edges": _against(
            result,
            "When edges may be very short",
            _FALLEN,
            "Probability with short edges",
            "with_short_edges",
            fallen,
        ),
        "loci": _against(
            result,
            "Among the loci",
            "Each point is a split. Under the dashed line, too many loci have another history.",
            "Share of loci (concordance factor)",
            "concordance",
            [guide((0.5, 1), (1 - fall, 1 - fall), "dash")],
        ),
        "bootstrap": _against(
            result,
            "Against the bootstrap",
            "Each point is a split. Bootstrap proportions are usually the lower of the two.",
            "Bootstrap proportion",
            "bootstrap",
            [_UNCHANGED],
        ),
    }
    charts |= {key: chart for key, chart in checks.items() if chart.data}
    if len(result["agreement"] or []) > 1:
        charts["agreement"] = _agreement(result["agreement"])
    return charts


def _value(check: Any) -> float:
    return round(check if isinstance(check, int | float) else check.get("probability", check.get("mean")), 4)


def _against(result: Json, title: str, reading: str, axis: str, key: str, guides: list[dict[str, Any]]) -> Figure:
    """Plot one check against the conventional probability."""
    data = []
    for verdict, symbol in _SYMBOLS.items():
        numbered = enumerate(result["splits"], 1)
        if splits := {rank: each for rank, each in numbered if each["verdict"] == verdict and each[key] is not None}:
            data.append(
                {
                    "name": verdict.capitalize(),
                    "x": [round(split["probability"], 4) for split in splits.values()],
                    "y": [_value(split[key]) for split in splits.values()],
                    "text": [literal(f"Split {rank}: {list_names(each['taxa'], 3)}") for rank, each in splits.items()],
                    "mode": "markers",
                    "marker": {"symbol": symbol, "color": VERDICT_COLOURS[verdict], "size": 10},
                    "hoverinfo": "text+x+y",
                }
            )
    layout = {"shapes": guides, "showlegend": True, "xaxis": {"range": [0.48, 1.02]}, "yaxis": {"range": [-0.04, 1.05]}}
    return Figure(title, reading, data, "Conventional probability", axis, {**layout, "height": 360})


def _agreement(steps: list[Json]) -> Figure:
    points = {
        "x": [step["k"] for step in steps],
        "y": [round(step["probability"], 4) for step in steps],
        "text": [literal(list_names(step["removed"], 4)) for step in steps],
        "mode": "lines+markers",
        "line": {"shape": "hv"},
        "hoverinfo": "text+x+y",
    }
    reading = (
        "The probability of the best subtree as taxa are removed. A jump shows rogues; point at it for their names."
    )
    layout = {"height": 360, "xaxis": {"dtick": 1 + steps[-1]["k"] // 12}, "yaxis": {"range": [-0.04, 1.05]}}
    return Figure("Agreement subtrees", reading, [points], "Taxa removed", "Probability", layout)
