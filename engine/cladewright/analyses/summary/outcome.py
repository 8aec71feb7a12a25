"""From runs of trees and traces to a result's fields, files and terminal lines, for `infer` and `summarize`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cladewright.analyses.summary.options import Rooting, SummaryOptions
from cladewright.analyses.summary.plots import choose_tracks, linked_splits, parameter_plots, split_visits, tree_plots
from cladewright.analyses.summary.result import RunRecord
from cladewright.analyses.summary.text import table_files, terminal_summary
from cladewright.analyses.summary.trees import SPLIT_FLOOR, TreeSummary
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.trace import Trace
from cladewright.posterior.conditions import UNKNOWN, Conditions
from cladewright.posterior.convergence import Assessment, assess
from cladewright.posterior.parameters import Parameter
from cladewright.posterior.series import is_constant, spread
from cladewright.posterior.verdict import split_faults, verdict_of

_TREES = {
    "consensus": ("consensus", "the consensus"),
    "greedy_consensus": ("greedy", "the greedy consensus"),
    "map_tree": ("map", "the MAP tree"),
    "mcc_tree": ("mcc", "the MCC tree"),
}
"""The stem of each summary tree's files, and its name in a sentence."""


@dataclass(frozen=True)
class Summary:
    fields: dict[str, Any]
    """The keys of `PosteriorResult`, but for `moves` and those of `BaseResult`."""
    files: dict[str, Callable[[], str]]
    text: str
    warnings: list[str]


def summarize_runs(
    trees: Sequence[TreeSample],
    traces: Sequence[Trace],
    options: SummaryOptions,
    *,
    burnin: float,
    rooted: bool = False,
    conditions: Conditions = UNKNOWN,
    tree_records: Sequence[RunRecord] | None = None,
    trace_records: Sequence[RunRecord] | None = None,
) -> Summary:
    """Summarize runs of a sample or more each, whose burn-in is already cut. Either list may be empty.

    `burnin` is the fraction that was cut, and the records name the runs; these are only shown.
    """
    found = assess(trees, traces, options.precision, rooted=rooted, floor=SPLIT_FLOOR, conditions=conditions)
    trace_records = trace_records or _numbered(traces)
    fields: dict[str, Any] = {
        "burnin": burnin,
        "runs": [record.model_dump() for record in tree_records or _numbered(trees)],
        "traces": [record.model_dump() for record in trace_records],
        "convergence": _convergence(found, len(traces)),
        "parameters": {parameter.name: _parameter(parameter) for parameter in found.parameters},
        "plots": parameter_plots(traces, [record.name for record in trace_records], found.parameters),
    }
    files: dict[str, Callable[[], str]] = {}
    warnings = []
    if found.index is not None:
        summary = TreeSummary(found.index, found.errors, Rooting.of(options, found.index.taxa, rooted=rooted))
        tracks = choose_tracks(summary, found, options.track)
        fields |= summary.fields([track.rank for track in tracks if track.kind == "topology" and track.rank])
        fields["plots"] |= tree_plots(summary, tracks)
        fields["plots"]["visits"] = split_visits(found.index, linked_splits(summary, found, fields["sojourns"]))
        for key, (stem, _) in _TREES.items():
            files[f"{stem}.nwk"] = partial("{}\n".format, fields[key])
            files[f"{stem}.nex"] = partial(summary.edges.nexus, summary.trees[key], stem)
        if summary.misrooted:
            where = " or ".join(_TREES[key][1] for key in summary.misrooted)
            warnings.append(f"No edge of {where} parts the outgroup from the rest. The nearest edge was taken as root.")
        warnings += [f"{track.label} was never sampled." for track in tracks if track.number is None]
        if options.track and found.errors is None:
            warnings.append("Nothing was tracked, since weighted trees have no order.")
    return Summary(fields, files | table_files(fields), terminal_summary(fields), warnings)


def _numbered(runs: Sequence[TreeSample | Trace]) -> list[RunRecord]:
    return [RunRecord(name=f"Run {number}", samples=len(run)) for number, run in enumerate(runs, 1)]


def _parameter(parameter: Parameter) -> dict[str, Any]:
    pooled = np.concatenate(parameter.runs)
    ess, psrf = parameter.mixing or (None, None)
    return {
        **spread(pooled)._asdict(),
        "sd": 0.0 if is_constant(pooled) else float(pooled.std(ddof=1)),
        "by_run": [float(run.mean()) for run in parameter.runs],
        "ess": ess,
        "psrf": psrf,
        "note": parameter.note,
    }


def _convergence(found: Assessment, n_traces: int) -> dict[str, Any]:
    verdict = verdict_of(found, n_traces)
    faults = []
    if found.index is not None:
        splits = found.splits_at_fault
        columns = found.index.names(splits), found.index.run_probabilities(splits).T.tolist(), split_faults(found)
        faults = [
            {"taxa": taxa, "by_run": by_run, "fault": fault} for taxa, by_run, fault in zip(*columns, strict=True)
        ]
    return {
        "converged": verdict.converged,
        "asdsf": found.asdsf,
        "max_sdsf": found.max_sdsf,
        "precision": found.precision,
        "largest_error": found.largest_error,
        "topology_ess": found.errors and found.errors.topology_ess(),
        "shortfall": found.shortfall,
        "verdict": verdict.headline,
        "reasons": verdict.reasons,
        "advice": verdict.advice,
        "splits_at_fault": faults,
        "parameters_at_fault": found.parameters_at_fault,
    }
