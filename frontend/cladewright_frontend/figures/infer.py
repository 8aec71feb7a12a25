"""`infer` has the charts of `summarize`, and two more under the no-common-mechanism model."""

from collections.abc import Mapping
from typing import Any

from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import Figure, literal
from cladewright_frontend.figures import summarize

EDGES_SHOWN = 6


def figures(result: Mapping[str, Any]) -> dict[str, Figure]:
    charts = summarize.figures(result)
    if ncm := result["ncm"]:
        charts["parsimony"] = Figure(
            "Likelihood against parsimony",
            "Each point is a sampled tree. The nearer they lie to a line, the more this model is parsimony.",
            [{"x": ncm["parsimony"], "y": ncm["log_likelihood"], "mode": "markers", "marker": {"opacity": 0.4}}],
            "Parsimony steps",
            "Log-likelihood",
        )
        if ncm["site"]:
            charts["site"] = _site(ncm["site"])
    return charts


def _site(site: Mapping[str, Any]) -> Figure:
    lines = [{"y": site["prior"], "name": "Prior", "line": {"dash": "dot", "color": "#8a8f98"}}]
    for number, edge in enumerate(site["edges"]):
        shown = True if number < EDGES_SHOWN else "legendonly"
        lines.append({"y": edge["density"], "name": literal(list_names(edge["taxa"], 2)), "visible": shown})
    return Figure(
        f"Edge lengths at site {site['site']}",
        "A line for each edge of the most probable tree, longest first. One that leaves the prior has a change.",
        [{"x": site["lengths"], "mode": "lines", **line} for line in lines],
        "Length at this site",
        "Posterior density",
        {"height": 400, "legend": {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}},
    )
