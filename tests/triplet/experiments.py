"""The simulations of Yang & Rannala (2005), at any size: small in the tests, and the paper's in the validation."""

import math

import numpy as np
from scipy import special, stats

from cladewright.triplet.posterior import Evidence
from cladewright.triplet.priors import Gamma
from cladewright.triplet.quadrature import log_integrals
from tests.triplet import twin

RIGHT_SHORT_LONG = (0.02, 0.002, 0.2)
EXTERNAL_MEAN = 0.2


def from_the_prior(rng, replicates):
    """Figure 2's data sets. The first tree is always the true one."""
    t0, t1 = rng.exponential(RIGHT_SHORT_LONG[0], replicates), rng.exponential(EXTERNAL_MEAN, replicates)
    return rng.multinomial(500, twin.pattern_probabilities(t0, t1))


def from_the_star(rng, replicates, sites):
    """Figure 5's data sets."""
    return rng.multinomial(sites, twin.pattern_probabilities(0, 0.2), replicates)


def our_posteriors(counts, internal_means):
    """The axes are prior, data set and tree."""
    evidences = (Evidence(tuple(row), Gamma(EXTERNAL_MEAN)) for row in counts.tolist())
    found = [[each.posterior(Gamma(mean)).probabilities for mean in internal_means] for each in evidences]
    return np.swapaxes(found, 0, 1)


def checked_posteriors(counts, internal_means, checked):
    """Return the twin's posteriors, which come far faster in bulk, once ours agree on the first `checked` data sets."""
    found = twin.posteriors(counts, internal_means, EXTERNAL_MEAN)
    gap = np.abs(our_posteriors(counts[:checked], internal_means) - found[:, :checked]).max()
    print(f"largest gap between triplet and its twin in {checked} data sets: {gap:.1e}")
    assert gap < 1e-5
    return found


def calibration(shares, low, high):
    """Of the trees given a probability in this range, return its mean, the share that is true, and the gap in SEs."""
    chosen = (low < shares) & (shares <= high)
    claimed, true = shares[chosen], chosen[:, 0].sum()
    return claimed.mean(), true / len(claimed), (true - claimed.sum()) / np.sqrt((claimed * (1 - claimed)).sum())


def fair_balance(rng, replicates, sites, bias, variance):
    """Return P(theta < 0) by our quadrature, for means of `sites` measurements, under a normal prior on theta."""
    means = np.tile(rng.normal(bias, sites**-0.5, replicates), 2)
    sides = np.repeat([-1.0, 1.0], replicates)

    def log_integrand(rows, size):
        return -(size**2) / variance / 2 - sites * (sides[rows, None] * size - means[rows, None]) ** 2 / 2

    negative, positive = log_integrals(log_integrand, 2 * replicates, np.array([0.0, 1.0])).reshape(2, -1)
    return special.expit(negative - positive)


def fair_balance_cdf(sites, bias, variance):
    """The integral of equation 13, which is equation 12 for a balance without bias."""
    slope = 1 / math.sqrt(1 + 1 / (sites * variance))
    return lambda p: stats.norm.cdf(stats.norm.ppf(p) / slope + math.sqrt(sites) * bias)


def shrinking_variance(sites):
    """Figure 7's prior."""
    return 2 / sites ** math.sqrt(2)
