"""Trees from compatible splits: clades, or the sides without taxon 0."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import Split
from cladewright.phylo.tree import Tree
from cladewright.posterior import _trees
from cladewright.posterior.index import NO_SPLIT, bits_of


def build_trees(
    taxa: tuple[str, ...], bits: NDArray[np.uint64], splits: NDArray[np.integer]
) -> tuple[TreeSample, NDArray[np.int32]]:
    """Build a tree from each row of `splits`, which are rows of `bits` or `NO_SPLIT`, in any order.

    Also return the split of each internal node, as in `SplitIndex.tree_splits`. Nodes rise by size and then by their
    taxa, so equal topologies give equal rows, and children are drawn smallest first.
    """
    used, places = np.unique(np.append(splits, NO_SPLIT), return_inverse=True)
    members = bits[used[1:]]
    order = np.lexsort((*members.T, np.bitwise_count(members).sum(axis=1)))
    ranks = np.concatenate([[len(order)], np.argsort(order)])
    ranked = np.full((len(splits), splits.shape[1] + 1), len(order))
    ranked[:, :-1] = np.sort(ranks[places[:-1]].reshape(splits.shape), axis=1)
    ordered = np.append(used[1:][order], NO_SPLIT).astype(np.int32)[ranked]
    return TreeSample(taxa, _trees.assemble(bits, ordered, len(taxa))), ordered


def tree_from_splits(taxa: tuple[str, ...], splits: Sequence[Split]) -> tuple[Tree, list[int]]:
    """Build the tree of distinct, compatible, non-trivial splits. Node `len(taxa) + j` has `splits[order[j]]`."""
    trees, order = build_trees(taxa, bits_of(splits, len(taxa)), np.arange(len(splits))[None, :])
    return trees.tree(0), order[0, :-1].tolist()


def choose_compatible(bits: NDArray[np.uint64], candidates: ArrayLike, most: int) -> NDArray[np.int64]:
    """Take the candidate rows of `bits` in turn, passing over any that conflicts with one taken, up to `most`."""
    return _trees.choose_compatible(bits, np.ascontiguousarray(candidates, dtype=np.int64), most)
