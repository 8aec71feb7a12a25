"""The one verdict on whether runs can be trusted, which is also the rule by which a chain stops."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.trace import Trace
from cladewright.posterior.conditions import UNKNOWN, Conditions
from cladewright.posterior.index import SplitIndex, index_trees
from cladewright.posterior.parameters import Parameter, judge_parameters
from cladewright.posterior.series import FEWEST_SAMPLES
from cladewright.posterior.split_errors import VISIT_FACTOR, SplitErrors, deviations, split_errors

DEFAULT_PRECISION = 0.02
LEAST_SHARE_OF_LONGEST = 0.25
"""A run that is too short to be judged alone must have this share of the longest run's samples. It is a guess."""


class ShortRun(NamedTuple):
    """A run with too few samples to confirm or contradict the others."""

    number: int
    """Counted from 1."""
    samples: int
    wanted: int


@dataclass(frozen=True, eq=False)
class Assessment:
    precision: float
    index: SplitIndex | None
    """None if there are only traces."""
    errors: SplitErrors | None
    """None unless the trees are series of draws."""
    parameters: list[Parameter]
    asdsf: float | None
    """None with fewer than two runs of trees."""
    max_sdsf: float | None
    short_runs: Sequence[ShortRun] = ()
    conditions: Conditions = UNKNOWN

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1 and (self.errors is not None or self.index is None)

    @property
    def shortfall(self) -> float:
        """By what factor the runs would have to grow to pass. They pass at 1 or less."""
        of_runs = [self.conditions.tuning_shortfall, *(run.wanted / run.samples for run in self.short_runs)]
        return max(self.split_shortfall, self.sample_shortfall, self.parameter_shortfall, *of_runs)

    @property
    def split_shortfall(self) -> float:
        return float(self.errors.shortfalls(self.precision).max(initial=0)) if self.errors else 0.0

    @property
    def sample_shortfall(self) -> float:
        """There must be trees enough that a split seen just once would pass, even if none was."""
        if self.index is None or self.errors is None:
            return 0.0
        return VISIT_FACTOR / self.precision / len(self.index.tree_splits)

    @property
    def parameter_shortfall(self) -> float:
        return max((parameter.shortfall for parameter in self.parameters), default=0.0)

    @property
    def largest_error(self) -> float | None:
        """The largest Monte Carlo standard error of a split probability."""
        return float(self.errors.errors.max(initial=0)) if self.errors else None

    @property
    def splits_at_fault(self) -> NDArray[np.intp]:
        """Numbers in `index`, worst first."""
        if self.errors is not None:
            splits, excess = self.errors.splits, self.errors.shortfalls(self.precision)
        elif self.index is not None and len(self.index.runs) > 1:
            # Weighted tables hide their autocorrelation. Only a gap too wide for precise runs can be held against them.
            splits = self.index.frequent(self.precision)
            errors = self.index.run_probabilities(splits).std(axis=0, ddof=1) / np.sqrt(len(self.index.runs))
            excess = errors / (3 * self.precision)
        else:
            return np.empty(0, dtype=np.intp)
        return splits[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 1)]]

    @property
    def parameters_at_fault(self) -> list[str]:
        """Names, worst first."""
        ranked = sorted(self.parameters, key=lambda parameter: -parameter.shortfall)
        return [parameter.name for parameter in ranked if parameter.shortfall > 1]


def assess(
    trees: Sequence[TreeSample],
    traces: Sequence[Trace],
    precision: float = DEFAULT_PRECISION,
    *,
    rooted: bool = False,
    floor: float = 1.0,
    conditions: Conditions = UNKNOWN,
) -> Assessment:
    """Judge runs whose burn-in is already cut. Either list may be empty.

    They pass when every split probability has a Monte Carlo standard error of `precision` or less, every parameter
    has a fair ESS and PSRF, and each run is long enough to count. Errors are worked out for each split that could
    fail, and for all whose probability reaches `floor`.
    """
    index = index_trees(trees, rooted=rooted) if trees else None
    errors = None
    if index is not None and not index.weighted:
        could_fail = index.probabilities >= min(precision / VISIT_FACTOR, floor - 1e-12)
        errors = split_errors(index, np.flatnonzero(could_fail))
    asdsf, max_sdsf = deviations(index) if index and len(index.runs) > 1 else (None, None)
    short = _short_runs([len(run) for run in trees] if errors else [], precision)
    short = short or _short_runs([len(run) for run in traces], precision)
    return Assessment(precision, index, errors, judge_parameters(traces), asdsf, max_sdsf, short, conditions)


def _short_runs(lengths: Sequence[int], precision: float) -> list[ShortRun]:
    """Pooling hides a run that died early: it weighs nothing, and no test can show that it disagrees."""
    longest = max(lengths, default=0)
    wanted = math.ceil(min(max(LEAST_SHARE_OF_LONGEST * longest, FEWEST_SAMPLES), VISIT_FACTOR / precision, longest))
    return [ShortRun(number, length, wanted) for number, length in enumerate(lengths, 1) if 0 < length < wanted]
