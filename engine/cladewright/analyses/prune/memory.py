"""An estimate of the memory that `prune` takes, beyond its trees. It errs on the high side."""

import numpy as np

from cladewright.agreement.search import Search
from cladewright.analyses.summary.memory import name_bytes, of_index
from cladewright.posterior.building import build_trees
from cladewright.posterior.index import SplitIndex

_SUBTREES_OF_STEP = 3
_EDGE_BYTES = 24
"""For the two lengths that each taxon brings to a subtree's Newick."""
_TEXT_COPIES = 4
"""Of the subtrees, while they are written out. Measured on ladders of 400 and 1,250 taxa."""
_REMOVED_BYTES = 40
"""For each taxon of each set that a step keeps."""
_FRONTS = 32
"""Each round of regrowing leaves its own."""


def of_search(search: Search) -> int:
    """Each step lists subtrees of its own, and there may be a step for nearly every taxon."""
    landscape, index = search.landscape, search.landscape.index
    steps = search.goal.most_removed
    if landscape.weights.max() >= search.goal.probability:
        steps = 0
    elif not landscape.protected:
        steps = min(steps, len(index.taxa) - _surely_agreed(index))
    subtrees = _SUBTREES_OF_STEP * len(index.taxa) * (name_bytes(index.taxa) + _EDGE_BYTES) * _TEXT_COPIES
    sets = landscape.room * (steps / 2 * _REMOVED_BYTES + _FRONTS * len(landscape.sizes))
    return round(2 * of_index(index) + (steps + 1) * (subtrees + sets))


def _surely_agreed(index: SplitIndex) -> int:
    """Return the size of a subtree that every tree has: the strict consensus, less all but two clades of each node."""
    strict = np.flatnonzero(index.probabilities >= 1)
    sizes: list[int] = []
    for children in build_trees(index.taxa, index.bits, strict[None, :])[0].tree(0).children():
        sizes.append(sum(sorted(sizes[child] for child in children)[-2:]) or 1)
    return sizes[-1]
