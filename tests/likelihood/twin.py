"""A slow, plain likelihood that shares no code with the kernel: matrix exponentials, and every site on its own."""

from dataclasses import replace

import numpy as np
from scipy import linalg, special, stats


def gamma_means(shape, count):
    cuts = stats.gamma.ppf(np.arange(count + 1) / count, shape)
    return count * np.diff(special.gammainc(shape + 1, cuts))


def rate_matrix(model):
    frequencies = np.array(model.frequencies)
    exchanges = np.zeros((len(frequencies),) * 2)
    exchanges[np.triu_indices(len(frequencies), 1)] = [model.rates[k] for k in model.rate_classes] or 1
    matrix = (exchanges + exchanges.T) * frequencies
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix / -(frequencies @ matrix.diagonal())


def transitions(matrix, length, model):
    if model.ncm:
        shape, rate = model.ncm
        assert shape.is_integer()
        return np.linalg.matrix_power(np.eye(len(matrix)) - matrix / rate, -int(shape))
    return linalg.expm(matrix * length)


def site_log_likelihoods(tree, cells, model):
    frequencies, matrix = np.array(model.frequencies), rate_matrix(model)
    allowed = (cells[:, :, None] >> np.arange(len(frequencies)) & 1 == 1) | (cells[:, :, None] == 0)
    rates = [*gamma_means(model.shape, model.categories) / (1 - model.invariable), 0.0]
    shares = [(1 - model.invariable) / model.categories] * model.categories + [model.invariable]
    by_rate = []
    with np.errstate(divide="ignore"):
        for rate in rates:
            logs = {node: np.log(tip.astype(float)) for node, tip in enumerate(allowed)}
            for node, parent in enumerate(tree.parents[:-1]):
                below = logs.pop(node)
                top = np.nan_to_num(below.max(axis=1, keepdims=True), neginf=0)
                passed = np.log(np.exp(below - top) @ transitions(matrix * rate, tree.lengths[node], model).T) + top
                logs[parent] = logs.get(parent, 0) + passed
            by_rate.append(special.logsumexp(logs[tree.root], b=frequencies, axis=1))
        return special.logsumexp(np.array(by_rate) + np.log(shares)[:, None], axis=0)


def log_likelihood(tree, alignment, model):
    return site_log_likelihoods(tree, alignment.states, model).sum()


def with_ambiguities(alignment, rng, share=0.1, states=4):
    """Replace some cells by gaps and by ambiguity codes that include the state."""
    cells = alignment.states.copy()
    cells |= (rng.integers(1 << states, size=cells.shape) * (rng.random(cells.shape) < share / 2)).astype(cells.dtype)
    cells[rng.random(cells.shape) < share / 2] = 0
    return replace(alignment, states=cells)
