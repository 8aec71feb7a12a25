"""A tree with any number of children at a node."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.split import Split, is_trivial, unrooted

NO_NODE = -1


@dataclass(frozen=True, eq=False)
class Tree:
    """Node i is the tip of taxon i, and the internal nodes follow the tips.

    Every node comes before its parent, so a loop over the nodes runs from the tips to the root, which is last and
    whose parent is `NO_NODE`. Every internal node has two children or more. `lengths[i]` is that of the edge above
    node i: NaN where none is known, and at the root. An unrooted tree is held from an arbitrary root; if that has
    two children, their two edges are one.
    """

    taxa: tuple[str, ...]
    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]

    @property
    def root(self) -> int:
        return len(self.parents) - 1

    def children(self) -> list[list[int]]:
        """Return each node's children, rising."""
        children: list[list[int]] = [[] for _ in self.parents]
        for node, parent in enumerate(self.parents[:-1].tolist()):
            children[parent].append(node)
        return children

    def clades(self) -> list[Split]:
        """Return the taxa below each node."""
        clades = [1 << node if node < len(self.taxa) else 0 for node in range(len(self.parents))]
        for node, parent in enumerate(self.parents[:-1].tolist()):
            clades[parent] |= clades[node]
        return clades

    def splits(self) -> frozenset[Split]:
        """Return the non-trivial splits, which identify the unrooted topology."""
        n_taxa = len(self.taxa)
        return frozenset(unrooted(clade, n_taxa) for clade in self.clades() if not is_trivial(clade, n_taxa))
