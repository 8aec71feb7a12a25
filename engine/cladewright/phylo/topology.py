"""Telling splits and topologies apart by hashes, without building the splits.

Each taxon has a random 64-bit key and a clade has the sum of its taxa's keys, so one pass from the tips to the root
hashes every split. Two splits, or two topologies, share a hash by chance with a probability of about 2⁻⁶³.
"""

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.tree import NO_NODE

_BATCH_NODES = 1 << 20


def split_hashes(parents: NDArray[np.int32], n_taxa: int) -> NDArray[np.uint64]:
    """Return, for rows of `TreeSample.parents`, the hash of the unrooted split at the edge above each node.

    It is 0 for a trivial split, the root and the padding, and for the second of a root's two edges, which repeats
    the first. Hashes agree between samples whose taxa are in the same order.
    """
    n_trees, width = parents.shape
    trees = np.arange(n_trees)
    keys = _scramble(np.arange(1, n_taxa + 1, dtype=np.uint64))
    # A spare last column, which NO_NODE indexes, takes what the root and the padding pass up.
    sums = np.zeros((n_trees, width + 1), np.uint64)
    sizes = np.zeros((n_trees, width + 1), np.int32)
    sums[:, :n_taxa], sizes[:, :n_taxa] = keys, 1
    for node in range(width):
        sums[trees, parents[:, node]] += sums[:, node]
        sizes[trees, parents[:, node]] += sizes[:, node]
    hashes: NDArray[np.uint64] = np.minimum(sums, keys.sum() - sums)[:, :-1]
    hashes[(sizes[:, :-1] < 2) | (sizes[:, :-1] > n_taxa - 2)] = 0
    roots = np.argmax(parents == NO_NODE, axis=1)
    two_edges = (parents == roots[:, None]).sum(axis=1) == 2
    hashes[trees[two_edges], roots[two_edges] - 1] = 0
    return hashes


def topology_hashes(sample: TreeSample) -> NDArray[np.uint64]:
    """Return a number for each tree, which is the same for trees of the same unrooted topology."""
    hashes = np.zeros(len(sample), np.uint64)
    step = max(64, _BATCH_NODES // max(1, sample.parents.shape[1]))
    for start in range(0, len(sample), step):
        splits = split_hashes(sample.parents[start : start + step], len(sample.taxa))
        # Unscrambled, the sum would tell only how many splits each taxon is in.
        hashes[start : start + step] = _scramble(splits).sum(axis=1)
    return hashes


def count_topologies(sample: TreeSample) -> int:
    return len(np.unique(topology_hashes(sample)))


def _scramble(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The mixing function of SplitMix64 (Steele, Lea and Flood 2014): one to one, and it keeps 0."""
    values = values * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
