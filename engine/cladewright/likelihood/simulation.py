"""Sequences that evolve along a tree."""

import numpy as np

from cladewright.errors import InputError
from cladewright.likelihood._spectrum import gamma_rates
from cladewright.likelihood.models import Model
from cladewright.likelihood.transitions import Spectrum
from cladewright.phylo.alignment import Alignment, DataType
from cladewright.phylo.tree import Tree

SYMBOLS = "0123456789ABCDEFGHIJKLMNOPQRSTUV"


def check_simulable(model: Model) -> None:
    model.require_fixed()
    if model.ascertained or (model.datatype == DataType.STANDARD and not model.states):
        raise InputError(f"The model {model.name} cannot be simulated.", remedy="Leave out +ASC, and write MK2 or MK3.")


def simulate(tree: Tree, model: Model, sites: int, rng: np.random.Generator) -> Alignment:
    """Draw an alignment under a model with fixed values. Every edge needs a length, except under NCM."""
    check_simulable(model)
    model = model.for_data(DataType.DNA)
    frequencies, invariable = np.array(model.frequencies), model.invariable or 0.0
    speeds = np.array([*gamma_rates(model.shape or 1.0, model.categories), 0.0]) / (1 - invariable)
    shares = [(1 - invariable) / model.categories] * model.categories + [invariable]
    categories = rng.choice(len(speeds), sites, p=shares)
    spectrum = Spectrum.of(model)

    states = np.empty((len(tree.parents), sites), np.uint8)
    states[tree.root] = rng.choice(len(frequencies), sites, p=frequencies)
    for node in reversed(range(tree.root)):
        matrices = [spectrum.averaged(*model.ncm)] if model.ncm else spectrum.transitions(speeds * tree.lengths[node])
        cumulative = np.cumsum(matrices, axis=2)[:, :, :-1]
        states[node] = (cumulative[categories, states[tree.parents[node]]] < rng.random((sites, 1))).sum(axis=1)
    bits = (1 << np.arange(len(frequencies))).astype(np.min_scalar_type(1 << len(frequencies) - 1))
    symbols = SYMBOLS[: model.states] if model.datatype == DataType.STANDARD else ""
    return Alignment(tree.taxa, bits[states[: len(tree.taxa)]], np.full(sites, model.datatype, np.uint8), symbols)
