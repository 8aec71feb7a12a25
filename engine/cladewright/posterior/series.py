"""Statistics of one number logged along one or more runs.

ESS and PSRF follow Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021): each run is cut in half, and values are
replaced by the normal scores of their ranks, so drift, runs that disagree and heavy tails all count against a chain.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.posterior import _series

HPD_MASS = 0.95
FEWEST_SAMPLES = 8
"""A run shorter than this says nothing about its own autocorrelation."""
LARGEST_PSRF = 100.0
"""Stands for infinity: runs that never move, at different values."""
ROUNDING = 1e-12
"""Values that differ by less than this share of their size are one constant, with the rounding of its arithmetic."""


class Mixing(NamedTuple):
    ess: float
    psrf: float


class Spread(NamedTuple):
    """`low` and `high` bound the highest posterior density interval: the shortest that holds `HPD_MASS`."""

    mean: float
    median: float
    low: float
    high: float


def is_constant(values: NDArray[np.float64]) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def mixing(runs: Sequence[NDArray[np.float64]]) -> Mixing | None:
    """Return the pooled ESS and the PSRF, or None if the values are constant or too few.

    Longer runs are thinned evenly to the length of the shortest, so that all of each is compared.
    """
    length = min(map(len, runs))
    if length < FEWEST_SAMPLES:
        return None
    even = np.array([run if len(run) == length else run[np.arange(length) * len(run) // length] for run in runs])
    halves = even[:, length % 2 :].reshape(2 * len(runs), length // 2)
    order = np.argsort(halves, axis=None)
    rising = halves.ravel()[order]
    if is_constant(rising[[0, -1]]):
        return None
    scores = _normal_scores(rising, order).reshape(halves.shape)
    # Distances from the median fall and then rise, which a stable sort merges in one pass.
    distances = np.abs(rising - (rising[len(rising) // 2 - 1] + rising[len(rising) // 2]) / 2)
    outward = np.argsort(distances, kind="stable")
    folded = _normal_scores(distances[outward], order[outward]).reshape(halves.shape)
    variances = _variances(scores)
    return Mixing(_ess(scores, *variances), max(_psrf(*variances), _psrf(*_variances(folded))))


def spread(values: NDArray[np.float64]) -> Spread:
    ends = np.array([0, len(values)])
    return Spread(*_series.spreads(np.sort(values), None, ends[:1], ends[1:], HPD_MASS)[0].tolist())


def density(values: NDArray[np.float64], grid: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a kernel estimate at the centres of the even cells whose edges are `grid`.

    The kernel is reflected at the ends, where a parameter's bounds often lie.
    """
    cell = grid[1] - grid[0]
    rising = np.sort(values)
    counts = np.diff(np.append(rising.searchsorted(grid[:-1]), rising.searchsorted(grid[-1], side="right")))
    lower, upper = rising[len(rising) // 4], rising[3 * len(rising) // 4]
    width = 0.9 * min((np.clip(values, grid[0], grid[-1]) / cell).std(), (upper - lower) / cell / 1.34)
    width *= len(values) ** -0.2
    reach = len(counts) // 2
    kernel = np.exp(-0.5 * np.minimum(np.abs(np.arange(-reach, reach + 1)) / max(width, 0.3), 30) ** 2)
    mirrored = np.concatenate([counts[:reach][::-1], counts, counts[::-1][:reach]])
    smooth = np.convolve(mirrored, kernel / kernel.sum(), mode="valid")
    return np.asarray(smooth / (len(values) * cell), dtype=float)


@cache
def _normal_table() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    deviates = np.linspace(-6, 6, 1201)
    return np.array([math.erfc(-deviate / math.sqrt(2)) / 2 for deviate in deviates.tolist()]), deviates


@lru_cache(maxsize=1)
def _scores_of_ranks(size: int) -> NDArray[np.float64]:
    """Return the normal scores of the ranks 1, 1.5, 2 and so on. All columns of a trace share them."""
    ranks = np.arange(2, 2 * size + 1) / 2
    return np.asarray(np.interp((ranks - 3 / 8) / (size + 1 / 4), *_normal_table()))


def _normal_scores(rising: NDArray[np.float64], order: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return the normal score of each value's rank, in the original order. Ties share their mean rank."""
    edges = np.flatnonzero(np.concatenate([[True], rising[1:] != rising[:-1], [True]]))
    scores = np.empty(len(rising))
    scores[order] = np.repeat(_scores_of_ranks(len(rising))[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores


def _variances(chains: NDArray[np.float64]) -> tuple[float, float]:
    """Return the variance within chains, and the estimate of the posterior's, which adds that between them."""
    length = chains.shape[1]
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (length - 1) / length + float(chains.mean(axis=1).var(ddof=1))


def _psrf(within: float, overall: float) -> float:
    if overall < 1e-20:
        return 1.0
    return math.sqrt(overall / max(within, overall / LARGEST_PSRF**2))


def _ess(chains: NDArray[np.float64], within: float, overall: float) -> float:
    """Sum the autocorrelations by Geyer's initial monotone sequence."""
    length = chains.shape[1]
    size = 1 << (2 * length - 1).bit_length()
    size = size * 3 // 4 if size * 3 // 4 >= 2 * length else size
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)
    covariances = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0), size)[:length] / length
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1
    pairs = np.minimum.accumulate(correlations[: length - length % 2].reshape(-1, 2).sum(axis=1))
    time = 2 * float(pairs[pairs > 0].sum()) - 1
    return chains.size / max(time, 1 / math.log10(max(chains.size, 10)))
