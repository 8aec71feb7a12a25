"""The table that SNaQ reads: a concordance analysis of its own for each four taxa, on every locus that has them."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from cladewright.concordance import _quartets
from cladewright.concordance.factors import Counts
from cladewright.concordance.loci import Loci
from cladewright.concordance.locus import Locus
from cladewright.concordance.maps import Maps
from cladewright.concordance.prior import Alpha
from cladewright.concordance.sampler import Records, Run

EXACT_LOCI = 1500
"""Up to this many loci the posterior is summed exactly, at a cost that can grow with their cube. Then it is sampled."""
_SWEEPS = 4096
_RESOLUTIONS = np.array(
    [[[0, other], [4, rest[0]], [5, rest[1]]] for other, *rest in ((1, 2, 3), (2, 1, 3), (3, 1, 2))]
)


def choose_quartets(n_taxa: int, most: int, seed: int) -> NDArray[np.int32]:
    """Return all sets of four taxa, or `most` of them at random, in rising order."""
    total = math.comb(n_taxa, 4)
    if total <= most:
        return np.array(list(itertools.combinations(range(n_taxa), 4)), np.int32)
    ranks = np.random.default_rng(seed).choice(total, most, replace=False)
    quartets = np.empty((most, 4), np.int32)
    # The set a < b < c < d has the rank C(a, 1) + C(b, 2) + C(c, 3) + C(d, 4).
    for place in (3, 2, 1, 0):
        below = np.array([math.comb(taxon, place + 1) for taxon in range(n_taxa)])
        quartets[:, place] = np.searchsorted(below, ranks, side="right") - 1
        ranks -= below[quartets[:, place]]
    return quartets[np.lexsort(quartets.T[::-1])]


def resolution_probabilities(loci: Loci, locus: int, quartets: NDArray[np.int32]) -> NDArray[np.float64]:
    """Return for each quartet the locus's probabilities of 12|34, 13|24 and 14|23; zeros if it lacks a taxon."""
    probabilities = np.zeros((len(quartets), 3))
    has = loci.present[locus, quartets].all(axis=1)
    if has.any():
        trees = loci.joins(locus), loci.each[locus].probabilities
        probabilities[has] = _quartets.resolutions(*trees, len(loci.taxa), quartets[has])
    return probabilities


def quartet_row(probabilities: NDArray[np.float64], alpha: float, seed: int) -> list[float]:
    """Return the mean, low and high sample-wide factor of each resolution in turn, and then the number of loci."""
    informative = probabilities[probabilities.any(axis=1)]
    if not len(informative):
        return [0.0] * 10
    counts = _summed(informative, alpha, seed) if len(informative) <= EXACT_LOCI else _sampled(informative, alpha, seed)
    return [*(value for each in counts for value in each.estimate(len(informative))), len(informative)]


def _summed(probabilities: NDArray[np.float64], alpha: float, seed: int) -> list[Counts]:
    # In a random order, the counts that are negligible after some loci stay so after all.
    shuffled = np.random.default_rng(seed).permutation(probabilities)
    table, first, second = _quartets.count_posterior(shuffled, *((1, 0) if alpha == math.inf else (alpha / 3, 1)))
    both = np.bincount(np.indices(table.shape).sum(axis=0).ravel(), table.ravel())
    third = len(probabilities) - first - second - len(both) + 1
    return [
        Counts(first, table.sum(axis=1)),
        Counts(second, table.sum(axis=0)),
        Counts(third, both[::-1].astype(float)),
    ]


def _sampled(probabilities: NDArray[np.float64], alpha: float, seed: int) -> list[Counts]:
    joins = _RESOLUTIONS.astype(np.uint16)
    loci = Loci([Locus("", tuple("1234"), joins[row > 0], row[row > 0] / row.sum()) for row in probabilities])
    maps = Maps([Records.stored_in(Run(loci, Alpha("", alpha), seed).advance(None, _SWEEPS))])
    numbers = range(len(maps.split_factors))
    series = dict(zip(maps.splits(numbers), maps.split_series(numbers), strict=True))
    return [Counts.of(series.get(split, np.zeros(1, np.int32))) for split in (0b1100, 0b1010, 0b0110)]
