"""Sites compressed into distinct patterns with weights, laid out for the kernel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.alignment import MISSING

WIDEST_VECTOR = 16


@dataclass(frozen=True, eq=False)
class Patterns:
    """The arrays are padded to whole vectors with patterns of weight 0, in which every state is allowed."""

    states: int
    tips: NDArray[np.uint32]
    """State sets, as taxa by patterns."""
    weights: NDArray[np.float64]
    shared: NDArray[np.uint32]
    """The states that every taxon allows. Where there are any, the site may be invariable."""


def compress(cells: NDArray[np.unsignedinteger], states: int) -> Patterns:
    """Find the distinct columns of a matrix of state sets, taxa by sites."""
    anything = (1 << states) - 1
    columns = cells.T.astype(np.min_scalar_type(anything), order="C")
    columns[columns == MISSING] = anything
    as_bytes = columns.view(f"V{columns.shape[1] * columns.itemsize}").ravel()
    _, firsts, counts = np.unique(as_bytes, return_index=True, return_counts=True)
    # Variable patterns need rescaling sooner. Sorted by variety, they share vectors and spare the others.
    order = np.argsort(_variety(columns[firsts], states), kind="stable")
    width = -(-len(order) // WIDEST_VECTOR) * WIDEST_VECTOR
    tips = np.full((len(cells), width), anything, np.uint32)
    tips[:, : len(order)] = columns[firsts[order]].T
    weights = np.zeros(width)
    weights[: len(order)] = counts[order]
    return Patterns(states, tips, weights, np.bitwise_and.reduce(tips, axis=0))


def _variety(columns: NDArray[np.unsignedinteger], states: int) -> NDArray[np.intp]:
    """Count the taxa that lack a pattern's most common state."""
    lacking: NDArray[np.intp] = np.min([(columns & (1 << i) == 0).sum(axis=1) for i in range(states)], axis=0)
    return lacking
