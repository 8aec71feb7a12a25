"""Empirical Bayes for the mean of the internal edges' prior (Yang & Rannala 2005), by Monte Carlo EM in the burn-in.

The mean that maximises the marginal likelihood equals the posterior mean length of an internal edge under that very
mean. So each stretch of the runs sets it to what they sampled. Once it stops moving one way, it is frozen.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cladewright.analyses.protocol import Json
from cladewright.mcmc.densities import SMALLEST
from cladewright.mcmc.priors import EdgePrior
from cladewright.mcmc.schedule import TUNING_SWEEPS
from cladewright.mcmc.target import Target
from cladewright.phylo.sample import TreeSample

FIRST_MEAN = 0.1
STRETCH_SWEEPS = TUNING_SWEEPS
MOST_STRETCHES = 30


def is_open(target: Target, memo: Json) -> bool:
    inner = target.priors.internal_edges
    return inner is not None and inner.form == "empirical" and "frozen" not in memo


def next_estimate(target: Target, memo: Json, runs: Sequence[TreeSample], reached: int) -> Json:
    """Return the memo with the mean for the next stretch, which ends at `estimated_until`."""
    stretch = STRETCH_SWEEPS * target.sweep
    if reached < memo.get("estimated_until", 0):
        return memo
    if not runs:
        return {**memo, "internal_mean": FIRST_MEAN, "estimated_until": stretch}
    old, since = memo["internal_mean"], reached - (stretch if reached > stretch else stretch // 2)
    lengths = np.concatenate([_internal_lengths(run, since) for run in runs])
    new = max(float(lengths.mean()), SMALLEST) if len(lengths) else old
    if (new - old) * memo.get("last_change", new - old) <= 0 or reached >= MOST_STRETCHES * stretch:
        return {**memo, "internal_mean": (old + new) / 2, "frozen": reached < MOST_STRETCHES * stretch}
    return {**memo, "internal_mean": new, "last_change": new - old, "estimated_until": reached + stretch}


def has_settled(memo: Json) -> bool:
    return bool(memo.get("frozen"))


def with_mean(target: Target, mean: float | None) -> Target:
    if mean is None:
        return target
    return replace(target, priors=replace(target.priors, internal_edges=EdgePrior.parse(f"exp:{mean!r}")))


def _internal_lengths(run: TreeSample, since: int) -> np.ndarray:
    assert run.lengths is not None
    assert run.generations is not None
    lengths = run.lengths[run.generations > since, len(run.taxa) :]
    return np.asarray(lengths[np.isfinite(lengths)])
