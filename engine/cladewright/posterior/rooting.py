"""Choosing where to root an unrooted tree, and rooting it there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cladewright.phylo.split import Split
from cladewright.phylo.tree import NO_NODE, Tree


class Place(NamedTuple):
    """A point on the edge above `node`, at `share` of its length from that node."""

    node: int
    share: float = 0.5


def outgroup_place(tree: Tree, outgroup: Split) -> tuple[Place, bool]:
    """Return the edge that best parts the outgroup from the other taxa, and whether it does so exactly."""
    n_taxa = len(tree.taxa)
    misplaced = [(clade ^ outgroup).bit_count() for clade in tree.clades()[:-1]]
    wrong, node = min((min(count, n_taxa - count), node) for node, count in enumerate(misplaced))
    return Place(node), wrong == 0


def midpoint_place(tree: Tree) -> Place:
    """Return the middle of the longest path between two taxa. Edges without a length count as 1."""
    parents, lengths = tree.parents.tolist(), np.maximum(np.nan_to_num(tree.lengths, nan=1.0), 0).tolist()
    deepest = [(0.0, node) if node < len(tree.taxa) else (-1.0, node) for node in range(len(parents))]
    longest, start = -1.0, 0
    for node, parent in enumerate(parents[:-1]):
        reach = (deepest[node][0] + lengths[node], deepest[node][1])
        if deepest[parent][0] >= 0 and deepest[parent][0] + reach[0] > longest:
            longest, start = deepest[parent][0] + reach[0], max(deepest[parent], reach)[1]
        deepest[parent] = max(deepest[parent], reach)
    # The middle lies on the way up from the path's deeper end.
    node, left = start, longest / 2
    while left > lengths[node] and parents[node] != tree.root:
        node, left = parents[node], left - lengths[node]
    return Place(node, min(left / lengths[node], 1.0) if lengths[node] else 0.5)


def root_at(tree: Tree, place: Place) -> tuple[Tree, list[int]]:
    """Return the tree with a new root, and for each of its nodes the old node whose edge is above it.

    The old root must have three children or more. Both children of the new root are given `place.node`.
    """
    old_parents = tree.parents.tolist()
    path = [place.node]
    while path[-1] != tree.root:
        path.append(old_parents[path[-1]])
    root = len(old_parents)
    parents, origins = [*old_parents, NO_NODE], [*range(root), NO_NODE]
    for below, node in pairwise(path):
        parents[node], origins[node] = below, below
    parents[path[0]] = parents[path[1]] = root
    lengths = np.append(tree.lengths[origins[:-1]], np.nan)
    lengths[path[:2]] *= place.share, 1 - place.share
    # The turned nodes go last, old root first, so that every node still comes before its parent.
    turned = set(path[1:])
    order = [node for node in range(root) if node not in turned] + path[:0:-1] + [root]
    renumbered = np.append(np.argsort(order), NO_NODE).astype(np.int32)
    return Tree(tree.taxa, renumbered[np.array(parents)[order]], lengths[order]), [origins[node] for node in order]
