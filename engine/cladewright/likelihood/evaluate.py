"""The likelihood of a fixed tree, and whether float32 is exact enough for an alignment."""

import math
from collections.abc import Sequence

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


class Float32Check:
    """Compares float32 with float64 on a few trial states, one at a time, since each takes two whole passes.

    Each changes another edge and is evaluated there, as the chain's states are.
    """

    def __init__(self, tree: LiveTree, layout: Layout, values: ArrayLike, errors: Sequence[float] = ()) -> None:
        """`errors` are those of the states that an earlier check of the same tree got through."""
        self._rough, self._exact = (
            Likelihood(tree, layout.parts, values, size, keep=False) for size in (FLOAT32, FLOAT64)
        )
        self.errors = list(errors)

    @property
    def is_done(self) -> bool:
        return len(self.errors) == len(_STRETCHES)

    def advance(self) -> None:
        edges, number = self._exact.edges(), len(self.errors)
        trial = edges[number * len(edges) // len(_STRETCHES)], _STRETCHES[number]
        self.errors.append(self._rough.whole_pass(*trial) - self._exact.whole_pass(*trial))

    def largest_error(self) -> float:
        """Return the largest error in the log-likelihood ratio of any two states, after trying any that are left."""
        while not self.is_done:
            self.advance()
        return float(np.ptp(self.errors)) if all(map(math.isfinite, self.errors)) else math.inf

    def real_size(self) -> int:
        return FLOAT32 if self.largest_error() <= TOLERANCE else FLOAT64
