"""Subsets that say nothing, or too little of their own rate.

The free rates have a mean of 1, and their prior expects each subset to hold as much change as any other. A subset whose
data do not bound its rate therefore takes a large share, the rates of the others fall, and every edge grows to make up
for it. The question is thus whether the data tell a finite rate from an endless one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.ascertainment import may_be_constant
from cladewright.likelihood.layout import SubsetModel
from cladewright.likelihood.models import Model
from cladewright.phylo.alignment import MISSING, Alignment
from cladewright.phylo.taxa import list_names

_AMPLE_CELLS = 100
"""So many cells at variable sites, beyond each site's first two, bound a rate without a closer look."""
_FEWEST_VARIABLE_SITES = 20
"""The other subsets must have so many to give the tree a length of their own, which a weak subset could distort."""
_MARGIN = 2.0
"""The log of the odds by which a subset must favour a finite rate. It was set on simulations of 6 to 20 taxa."""
_FEWEST_FOR_A_SPLIT = 4
_DISTORTS = "A free rate that the data do not bound stretches every branch."


def without_empty_subsets(
    alignment: Alignment, subsets: Sequence[SubsetModel], *, insist: bool = False
) -> tuple[list[SubsetModel], list[str]]:
    """Leave out the subsets that have only gaps and missing data, unless all are so or the user `insist`s."""
    empty = [subset for subset in subsets if not alignment.states[:, subset.sites].any()]
    if not empty or len(empty) == len(subsets):
        return list(subsets), []
    left_out = "" if insist else ", and are left out"
    warning = f"These subsets have no data, only gaps or missing cells{left_out}: {_names(empty)}."
    return [subset for subset in subsets if insist or subset not in empty], [warning]


def with_bounded_rates(
    alignment: Alignment, subsets: Sequence[SubsetModel], *, insist: bool = False
) -> tuple[list[SubsetModel], list[str]]:
    """Keep a free rate only where the data bound it. With `insist`, the user wants every rate free, and is warned."""
    if not (weak := _weak_subsets(alignment, [subset for subset in subsets if subset.rate is None])):
        return list(subsets), []
    if insist:
        return list(subsets), [
            f"These subsets say too little of their rates: {_names(weak)}. {_DISTORTS} They are sampled as "
            "you asked, so do not trust the branch lengths."
        ]
    placed = np.any([alignment.states[:, each.sites].any(axis=1) for each in subsets if each not in weak], axis=0)
    idle = [subset for subset in weak if _is_idle(alignment.states[:, subset.sites] != MISSING, placed)]
    warnings = []
    if idle:
        warnings.append(
            f"These subsets have data for too few taxa to bear on the tree, and are left out: {_names(idle)}. "
            f"{_DISTORTS} With --subset-rates equal or fixed:R1,R2,... they are kept."
        )
    if held := [subset for subset in weak if subset not in idle]:
        warnings.append(
            f"These subsets say too little of their rates, which are fixed at 1: {_names(held)}. {_DISTORTS} Join "
            "them to other subsets, or insist with --subset-rates free."
        )
    return [replace(each, rate=1.0) if each in held else each for each in subsets if each not in idle], warnings


def _names(subsets: Sequence[SubsetModel]) -> str:
    return list_names([subset.name for subset in subsets])


def _is_idle(known: NDArray[np.bool_], placed: NDArray[np.bool_]) -> bool:
    """Tell whether a subset bears on no split, and is needed for no taxon."""
    compared = known[:, known.sum(axis=0) > 1].any(axis=1)
    return bool(known.sum(axis=0).max() < _FEWEST_FOR_A_SPLIT and placed[compared].all())


def _weak_subsets(alignment: Alignment, free: Sequence[SubsetModel]) -> list[SubsetModel]:
    if len(free) < 2:
        return []
    changes, doubted, silent = {}, [], []
    for subset in free:
        cells = alignment.states[:, subset.sites]
        taxa, variable = np.count_nonzero(cells, axis=0), ~may_be_constant(cells)
        changes[subset] = int(variable.sum())
        if taxa.max() < 2:
            silent.append(subset)
        elif (taxa[variable] - 2).sum() < _AMPLE_CELLS:
            doubted.append(subset)
    # The prior favours an endless rate by about the ratio of a usual subset's changes to this one's.
    usual = sum(changes.values()) / max(len(free) - 1, 1)
    weak = [
        subset
        for subset in doubted
        if evidence_of_a_finite_rate(alignment.states[:, subset.sites], subset.model)
        < _MARGIN + np.log1p(usual / (1 + changes[subset]))
    ]
    if sum(count for subset, count in changes.items() if subset not in weak) < _FEWEST_VARIABLE_SITES:
        weak = []
    return [subset for subset in free if subset in weak or subset in silent] if len(silent) < len(free) else []


def evidence_of_a_finite_rate(cells: NDArray[np.unsignedinteger], model: Model) -> float:
    """Return the log of the likelihood ratio between the best finite rate and an endless one, on a star tree.

    Each taxon keeps the state of the centre with some probability, and otherwise draws one afresh. At an endless rate
    none keeps it, but for the sites that the model lets stand still: any share under +I, and under +G all categories
    but the fastest.
    """
    if model.ascertained:
        cells = cells[:, ~may_be_constant(cells)]
    if not len(values := np.unique(cells[cells != MISSING])):
        return 0.0
    states = model.states or max(int(values.max()).bit_length(), 2)
    allowed = (values[:, None].astype(np.uint64) >> np.arange(states, dtype=np.uint64) & np.uint64(1)).astype(float)
    tallies, weights = np.unique([(cells == value).sum(axis=0) for value in values], axis=1, return_counts=True)
    counts = 1 + (tallies @ weights) @ (allowed / np.maximum(allowed.sum(axis=1, keepdims=True), 1))
    frequencies = np.array(model.frequencies) if model.frequencies else counts / counts.sum()
    gains = allowed / np.maximum(allowed @ frequencies, 1e-300)[:, None]

    def log_ratios(kept: float) -> NDArray[np.float64]:
        ratios = np.logaddexp.reduce(tallies.T @ np.log(kept * gains + 1 - kept) + np.log(frequencies), axis=1)
        if model.ascertained:
            moves = (1 - kept) * frequencies + kept * np.eye(states)
            constant = (moves ** tallies.sum(axis=0)[:, None, None]).sum(axis=2) @ frequencies
            ratios -= np.log1p(-constant)
        return np.asarray(ratios)

    invariable = 1.0 if model.invariable is None else model.invariable
    slow = 1 - 1 / model.categories if model.shape is None else 0.0
    most_still = 0.0 if model.ascertained else min(1 - (1 - invariable) * (1 - slow), 1 - 1 / (1 + weights.sum()))
    shares = np.clip(1 - np.geomspace(1, 1 - most_still, 12), 1e-300, None)[:, None]
    still = np.log(shares) + (0 if model.ascertained else log_ratios(1 - 1e-12))
    fits = [
        (np.logaddexp(still, np.log1p(-shares) + log_ratios(kept)) @ weights).max()
        for kept in (0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995)
    ]
    return float(max(fits) - fits[0])
