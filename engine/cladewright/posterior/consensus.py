"""Single trees that stand for a sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.tree import NO_NODE, Tree
from cladewright.posterior.building import build_trees, choose_compatible
from cladewright.posterior.index import NO_SPLIT, SplitIndex
from cladewright.posterior.rooting import Place, root_at

_TREES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class SummaryTree:
    tree: Tree
    edges: list[int]
    """The edge above each node but the root, numbered as in `lengths`."""

    def rooted_at(self, place: Place) -> "SummaryTree":
        tree, origins = root_at(self.tree, place)
        return SummaryTree(tree, [self.edges[node] for node in origins if node != NO_NODE])

    def supports(self, index: SplitIndex) -> dict[int, float]:
        """Return the probability of the split above each internal node that has one."""
        n_taxa = len(index.taxa)
        inner = {node: edge - n_taxa for node, edge in enumerate(self.edges) if edge >= n_taxa}
        return dict(zip(inner, index.probabilities[list(inner.values())].tolist(), strict=True))


def summary_tree(index: SplitIndex, splits: NDArray[np.integer], mean_lengths: NDArray[np.float64]) -> SummaryTree:
    """Build the tree of compatible splits, given a length for every edge of the index."""
    trees, ordered = build_trees(index.taxa, index.bits, splits[None, :])
    edges = np.concatenate([np.arange(len(index.taxa)), len(index.taxa) + ordered[0, :-1]])
    return SummaryTree(Tree(index.taxa, trees.parents[0], np.append(mean_lengths[edges], np.nan)), edges.tolist())


def ranked_splits(index: SplitIndex, floor: float = 0.0) -> NDArray[np.intp]:
    """Return the splits that reach `floor`, by falling probability, and then as they first appear."""
    splits = np.flatnonzero(index.probabilities >= floor - 1e-12)
    return splits[np.argsort(-index.probabilities[splits], kind="stable")]


def majority_splits(index: SplitIndex) -> NDArray[np.intp]:
    """Return the splits of more than half the trees. The margin keeps rounding from letting in both sides of a tie."""
    return np.flatnonzero(index.probabilities > 0.5 + 1e-10)


def greedy_splits(index: SplitIndex) -> NDArray[np.int64]:
    """Return the majority's splits and then, by falling probability, every other that still fits."""
    return choose_compatible(index.bits, ranked_splits(index), index.most_splits)


def most_credible_topology(index: SplitIndex) -> int:
    """Return the sampled topology with the greatest product of split probabilities.

    Where topologies differ in their number of splits, that product would favour those with fewest. Then each split
    that a topology lacks adds the factor 1 − p, which comes to summing log odds.
    """
    probabilities = np.clip(index.probabilities, 1e-300, 1 - 1e-16)
    logs = np.append(np.log(probabilities), 0)
    if np.ptp(split_counts(index)):
        logs[:-1] -= np.log1p(-probabilities)
    blocks = np.split(index.first_trees, range(_TREES_AT_ONCE, len(index.first_trees), _TREES_AT_ONCE))
    return int(np.argmax(np.concatenate([logs[index.tree_splits[trees]].sum(axis=1) for trees in blocks])))


def split_counts(index: SplitIndex) -> NDArray[np.intp]:
    """Return the number of splits in each tree."""
    counts: NDArray[np.intp] = np.count_nonzero(index.tree_splits != NO_SPLIT, axis=1)
    return counts
