"""The likelihood of a fixed tree, and whether float32 is exact enough for an alignment."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood._pruning import Likelihood
from cladewright.likelihood.layout import Layout
from cladewright.phylo.tree import Tree

FLOAT32, FLOAT64 = 4, 8
TOLERANCE = 0.01
_STRETCHES = (1.0, 0.5, 2.0, 0.8, 1.25, 0.25)


def log_likelihood(tree: Tree, layout: Layout, real_size: int = FLOAT64) -> float:
    """Return minus infinity if the data cannot arise on this tree. Its taxa are the alignment's, in order."""
    live = LiveTree.from_tree(tree)
    if layout.ncm:
        live.set_all_lengths(1)
    return Likelihood(live, layout.parts, layout.values, real_size, keep=False).whole_pass()


def float32_error(tree: LiveTree, layout: Layout, values: ArrayLike) -> float:
    """Return the largest error in the log-likelihood ratio of any two of a few trial states.

    Each changes another edge and is evaluated there, as the chain's states are.
    """
    rough, exact = (Likelihood(tree, layout.parts, values, size, keep=False) for size in (FLOAT32, FLOAT64))
    edges = exact.edges()
    trials = [(edges[i * len(edges) // len(_STRETCHES)], stretch) for i, stretch in enumerate(_STRETCHES)]
    errors = [rough.whole_pass(*trial) - exact.whole_pass(*trial) for trial in trials]
    return float(np.ptp(errors)) if all(map(math.isfinite, errors)) else math.inf


def choose_real_size(tree: LiveTree, layout: Layout, values: ArrayLike) -> int:
    return FLOAT32 if float32_error(tree, layout, values) <= TOLERANCE else FLOAT64
