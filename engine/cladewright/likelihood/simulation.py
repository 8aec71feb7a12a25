"""Sequences that evolve along a tree."""

import numpy as np
from numpy.typing import NDArray

from cladewright.likelihood._spectrum import gamma_rates
from cladewright.likelihood.models import Model
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.tree import Tree


def simulate(tree: Tree, model: Model, sites: int, rng: np.random.Generator) -> Alignment:
    """Draw an alignment under a model with fixed values. Every edge needs a length."""
    model.require_fixed()
    frequencies, invariable = np.array(model.frequencies), model.invariable or 0.0
    speeds = np.array([*gamma_rates(model.shape or 1.0, model.categories), 0.0]) / (1 - invariable)
    shares = [(1 - invariable) / model.categories] * model.categories + [invariable]
    categories = rng.choice(len(speeds), sites, p=shares)
    eigenvalues, left, right = _eigensystem(model, frequencies)

    states = np.empty((len(tree.parents), sites), np.uint8)
    states[tree.root] = rng.choice(len(frequencies), sites, p=frequencies)
    for node in reversed(range(tree.root)):
        decays = np.exp(np.outer(speeds * tree.lengths[node], eigenvalues))
        cumulative = np.einsum("ik,rk,kj->rij", left, decays, right).cumsum(axis=2)[:, :, :-1]
        states[node] = (cumulative[categories, states[tree.parents[node]]] < rng.random((sites, 1))).sum(axis=1)
    bits = (1 << np.arange(len(frequencies))).astype(np.min_scalar_type(1 << len(frequencies) - 1))
    return Alignment(tree.taxa, bits[states[: len(tree.taxa)]], np.full(sites, model.datatype, np.uint8))


def _eigensystem(model: Model, frequencies: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    exchanges = np.zeros((len(frequencies),) * 2)
    exchanges[np.triu_indices(len(frequencies), 1)] = np.take(model.rates, model.rate_classes) if model.rates else 1
    exchanges += exchanges.T
    leaving, roots = exchanges @ frequencies, np.sqrt(frequencies)
    symmetric = (exchanges * np.outer(roots, roots) - np.diag(leaving)) / (frequencies @ leaving)
    eigenvalues, vectors = np.linalg.eigh(symmetric)
    return np.minimum(eigenvalues, 0), vectors / roots[:, np.newaxis], vectors.T * roots
