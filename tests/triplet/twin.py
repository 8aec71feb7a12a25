"""Plain twins of the three-species posterior, written from the paper's equations as printed."""

import numpy as np
from scipy import special, stats


def pattern_probabilities(t0, t1):
    """Equation 2: those of xxx, xxy, yxx and xyx under the first tree."""
    a, c = np.exp(-4 * t1), np.exp(-4 * (t0 + t1))
    return np.stack(np.broadcast_arrays((1 + a + 2 * c) / 4, (1 + a - 2 * c) / 4, (1 - a) / 4, (1 - a) / 4), axis=-1)


def _nodes(count, end):
    """Gauss-Legendre nodes and weights for lengths up to `end`, crowded towards 0."""
    x, weights = special.roots_sh_legendre(count)
    return end * x**3, 3 * end * x**2 * weights


def log_marginals(counts, densities, ends=(6.0, 5.0), nodes=(80, 160)):
    """Integrate on one fixed grid, which serves up to about 1000 sites.

    Each of `densities` is a joint density of t0 and t1. The result's axes are density, data set and tree.
    """
    (t0, w0), (t1, w1) = map(_nodes, nodes, ends)
    t0, t1 = (grid.ravel() for grid in np.meshgrid(t0, t1, indexing="ij"))
    weights = np.column_stack([np.outer(w0, w1).ravel() * density(t0, t1) for density in densities])
    logs = np.log(pattern_probabilities(t0, t1)[:, :3]).T
    counts = np.atleast_2d(counts)
    by_tree = np.broadcast_arrays(counts[:, :1], counts[:, 1:], counts[:, 1:].sum(axis=1)[:, None] - counts[:, 1:])
    distinct, places = np.unique(np.stack(by_tree, axis=-1).reshape(-1, 3), axis=0, return_inverse=True)
    found = []
    for some in np.array_split(distinct.astype(float), len(distinct) // 16 + 1):
        heights = some @ logs
        top = heights.max(axis=1, keepdims=True)
        found.append(top + np.log(np.exp(np.maximum(heights - top, -300)) @ weights))
    return np.concatenate(found)[places.ravel()].T.reshape(len(densities), -1, 3)


def exponentials(internal, external):
    return lambda t0, t1: stats.expon.pdf(t0, scale=internal) * stats.expon.pdf(t1, scale=external)


def posteriors(counts, internal_means, external_mean):
    found = log_marginals(counts, [exponentials(mean, external_mean) for mean in internal_means])
    return special.softmax(found, axis=-1)


def limiting_posterior(counts):
    """The posterior near the star tree as the sites grow without bound, under any prior that is level near t0 = 0.

    Each tree's likelihood becomes a normal curve in t0, cut off at 0, whose top lies z standard errors out.
    """
    variable = np.asarray(counts)[..., 1:]
    total = variable.sum(axis=-1, keepdims=True)
    z = (variable - total / 3) / np.sqrt(2 * total / 9)
    return special.softmax(z**2 / 2 + special.log_ndtr(z), axis=-1)
