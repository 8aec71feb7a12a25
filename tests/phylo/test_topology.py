"""Hashes of splits and topologies, against the splits themselves."""

import numpy as np
import pytest

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.topology import count_topologies, split_hashes, topology_hashes
from cladewright.phylo.tree import NO_NODE
from tests.formats.helpers import trees_of
from tests.support import random_tree


@pytest.mark.parametrize("n_taxa", [3, 4, 6, 70])
def test_hashes_are_equal_exactly_where_the_splits_are(n_taxa):
    rng = np.random.default_rng(n_taxa)
    trees = [random_tree(rng, n_taxa, polytomy_chance=0.2) for _ in range(500)]
    parents = np.full((len(trees), 2 * n_taxa - 1), NO_NODE, np.int32)
    for row, tree in enumerate(trees):
        parents[row, : len(tree.parents)] = tree.parents
    sample = TreeSample(trees[0].taxa, parents)
    topologies = [tree.splits() for tree in trees]
    pairs = set(zip(topology_hashes(sample).tolist(), topologies, strict=True))
    assert len(pairs) == len(set(topologies)) == count_topologies(sample)
    hashes = split_hashes(parents, n_taxa)
    assert np.count_nonzero(hashes, axis=1).tolist() == [len(splits) for splits in topologies]
    assert len(np.unique(hashes[hashes != 0])) == len(frozenset().union(*topologies))


def test_the_root_makes_no_difference():
    sample = trees_of("((a,b),c,(d,e)); (((a,b),c),(d,e)); (a,(b,(c,(e,d)))); ((a,b),(c,(d,e))); ((a,c),b,(d,e));")
    *same, other = topology_hashes(sample).tolist()
    assert len(set(same)) == 1
    assert other not in same
