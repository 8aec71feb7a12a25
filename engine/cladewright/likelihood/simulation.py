"""Sequences that evolve along a tree."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.likelihood._spectrum import gamma_rates
from cladewright.likelihood.evaluate import log_likelihood
from cladewright.likelihood.layout import lay_out
from cladewright.likelihood.models import Model
from cladewright.likelihood.transitions import Spectrum
from cladewright.phylo.alignment import Alignment, DataType
from cladewright.phylo.tree import Tree

SYMBOLS = "0123456789ABCDEFGHIJKLMNOPQRSTUV"
RAREST_VARIABLE = 0.001
"""Under +ASC, a smaller share of variable sites would take too many draws."""
FEWEST_DRAWN = 1000


def check_simulable(model: Model) -> None:
    model.require_fixed()
    if model.datatype == DataType.STANDARD and not model.states:
        remedy = "Give the number of states, as in MK2 or MK3+ASC."
        raise InputError(f"The model {model.name} cannot be simulated.", remedy=remedy)


def kept_share(tree: Tree, model: Model) -> float:
    """Return the share of the drawn sites that are kept. +ASC needs a symmetric model, so one constant site tells."""
    if not model.ascertained:
        return 1.0
    constant = _alignment(tree, model, np.zeros((len(tree.taxa), 1), np.uint8))
    share = 1 - model.states * math.exp(log_likelihood(tree, lay_out(constant, replace(model, ascertained=False))))
    if share < RAREST_VARIABLE:
        problem = (
            f"Fewer than one site in {1 / RAREST_VARIABLE:,.0f} would vary on this tree, which is too few for +ASC."
        )
        raise InputError(problem, remedy="Make its edges longer.")
    return share


def simulate(tree: Tree, model: Model, sites: int, rng: np.random.Generator) -> Alignment:
    """Draw an alignment under a model with fixed values. Every edge needs a length, except under NCM.

    Under +ASC a constant site is drawn afresh, with its rate.
    """
    check_simulable(model)
    kept_share(tree, model)
    model = model.for_data(DataType.DNA)
    if not model.ascertained:
        return _alignment(tree, model, _tip_states(tree, model, sites, rng))
    batches, found = [], 0
    while found < sites:
        tips = _tip_states(tree, model, max(sites, FEWEST_DRAWN), rng)
        batches.append(tips[:, (tips != tips[0]).any(axis=0)][:, : sites - found])
        found += batches[-1].shape[1]
    return _alignment(tree, model, np.concatenate(batches, axis=1))


def _tip_states(tree: Tree, model: Model, sites: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    frequencies, invariable = np.array(model.frequencies), model.invariable or 0.0
    speeds = np.array([*gamma_rates(model.shape or 1.0, model.categories), 0.0]) / (1 - invariable)
    shares = [(1 - invariable) / model.categories] * model.categories + [invariable]
    categories = rng.choice(len(speeds), sites, p=shares)
    spectrum = Spectrum.of(model)

    first_rows = categories * len(frequencies)
    states = np.zeros((len(tree.parents), sites), np.uint8)
    states[tree.root] = rng.choice(len(frequencies), sites, p=frequencies)
    for node in reversed(range(tree.root)):
        matrices = [spectrum.averaged(*model.ncm)] if model.ncm else spectrum.transitions(speeds * tree.lengths[node])
        cumulative = np.cumsum(matrices, axis=2).reshape(-1, len(frequencies))
        rows, draws = first_rows + states[tree.parents[node]], rng.random(sites)
        for bounds in cumulative.T[:-1]:
            states[node] += bounds.take(rows) < draws
    return states[: len(tree.taxa)]


def _alignment(tree: Tree, model: Model, tips: NDArray[np.uint8]) -> Alignment:
    bits = (1 << np.arange(model.states)).astype(np.min_scalar_type(1 << model.states - 1))
    symbols = SYMBOLS[: model.states] if model.datatype == DataType.STANDARD else ""
    return Alignment(tree.taxa, bits[tips], np.full(tips.shape[1], model.datatype, np.uint8), symbols)
