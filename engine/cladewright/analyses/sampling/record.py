"""What a job with several posteriors reports of each."""

from collections.abc import Sequence

from cladewright.analyses.config import Record
from cladewright.analyses.sampling.contrasts import FLOOR
from cladewright.analyses.sampling.runs import Run
from cladewright.analyses.summary.options import Rooting
from cladewright.analyses.summary.trees import Edges
from cladewright.posterior.conditions import Conditions
from cladewright.posterior.consensus import majority_splits
from cladewright.posterior.convergence import Assessment, assess
from cladewright.posterior.verdict import verdict_of

PRIOR_ALONE = "The data were ignored, so this says nothing about how the taxa are related."


class RunsRecord(Record):
    generations: list[int]
    trees: int
    converged: bool
    asdsf: float | None
    largest_error: float | None
    verdict: str
    reasons: list[str]
    consensus: str
    misrooted: bool
    """Whether the consensus has no edge between the outgroup and the rest, so that the nearest became its root."""


def judge_runs(
    kept: Sequence[Run], conditions: Conditions, precision: float, rooting: Rooting
) -> tuple[Assessment, RunsRecord]:
    """The runs have lost their burn-in. They are assessed far enough down for a `Support`."""
    trees, traces = [run.trees for run in kept], [run.trace for run in kept]
    found = assess(trees, traces, precision, floor=FLOOR, conditions=conditions)
    assert found.index is not None
    verdict, majority = verdict_of(found, len(kept)), majority_splits(found.index)
    edges = Edges(found.index, majority, rooting)
    tree, exact = edges.tree(majority)
    return found, RunsRecord(
        generations=list(conditions.generations),
        trees=sum(len(run.trees) for run in kept),
        converged=found.converged,
        asdsf=found.asdsf,
        largest_error=found.largest_error,
        verdict=verdict.headline,
        reasons=verdict.reasons,
        consensus=edges.newick(tree),
        misrooted=not exact,
    )
