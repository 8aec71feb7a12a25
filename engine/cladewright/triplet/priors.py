"""Priors on one length, as densities of its logarithm u."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from cladewright.triplet.quadrature import Reals

BREAKS = np.array([-69.0, -30, -16, -10, -6, -3, 0, 3, 10, 69])
"""Lengths from 1e-30 to 1e30. The panels are narrow where the likelihood has its features."""
WIDEST_GAMMA = 1e5
"""The SD may be this many times the mean, or as many times less. Beyond that, rounding would spoil the integrals."""


@dataclass(frozen=True)
class Gamma:
    """With shape 1 it is the exponential."""

    mean: float
    shape: float = 1.0

    def log_density(self, u: Reals) -> Reals:
        shape, excess = self.shape, u - math.log(self.mean)
        if shape < 1e4:
            constant = shape * math.log(shape) - shape - math.lgamma(shape)
        else:  # By Stirling's series, as those terms all but cancel.
            constant = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape)
        return constant + shape * (excess - np.expm1(excess))


@dataclass(frozen=True)
class Uniform:
    """From 0 to twice the mean."""

    mean: float

    def log_density(self, u: Reals) -> Reals:
        return u - math.log(2 * self.mean)


@dataclass(frozen=True)
class Hierarchical:
    """An exponential whose mean is inverse gamma. With that mean integrated out it is a Lomax density."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale / (self.shape - 1)

    def log_density(self, u: Reals) -> Reals:
        return _lomax(u, self.shape, self.scale)

    def log_density_given(self, u: Reals, other: Reals) -> Reals:
        """That of a second length which shares its mean with one of length `other`."""
        return _lomax(u, self.shape + 1, self.scale + other)


def _lomax(u: Reals, shape: float, scale: float | Reals) -> Reals:
    return np.log(shape / scale) + u - (shape + 1) * np.log1p(np.exp(u) / scale)


Prior: TypeAlias = Gamma | Uniform | Hierarchical


def breaks_of(prior: Prior) -> Reals:
    if not isinstance(prior, Uniform):
        return BREAKS
    end = math.log(2 * prior.mean)
    return np.append(BREAKS[end > BREAKS], end)


def log_tail_width(prior: Prior) -> float:
    """Below the first break the density is e^(shape u), so its mass there is its height at the break over the shape."""
    return -math.log(prior.shape) if isinstance(prior, Gamma) else 0.0


def with_mean(prior: Prior, mean: float) -> Prior:
    """Stretch a prior to another mean. To fix the mean of the hierarchical prior leaves an exponential."""
    return Gamma(mean) if isinstance(prior, Hierarchical) else replace(prior, mean=mean)
