"""Agreement subtrees by brute force on sets of Python integers."""

from collections import Counter
from itertools import combinations

from cladewright.phylo.split import split_of
from tests.posterior.samples import tree_of


def restricted(clades, kept, rooted):
    """Return the topology that these clades have on the taxa in the set `kept`."""
    size, first = kept.bit_count(), kept & -kept
    sides = {clade & kept for clade in clades}
    if rooted:
        return frozenset(side for side in sides if 1 < side.bit_count() < size)
    return frozenset(kept ^ side if side & first else side for side in sides if 1 < side.bit_count() < size - 1)


def shares(trees, weights, removed, rooted):
    kept = ((1 << len(trees[0].taxa)) - 1) ^ split_of(removed)
    found = Counter()
    for tree, weight in zip(trees, weights, strict=True):
        found[restricted(tree.clades(), kept, rooted)] += weight / sum(weights)
    return found


def best_subtrees(trees, weights, k, rooted, keep=()):
    """Return the best probability, and every pair of removed taxa and topology that has it."""
    free = [taxon for taxon in range(len(trees[0].taxa)) if taxon not in keep]
    found = {
        (removed, topology): share
        for removed in combinations(free, k)
        for topology, share in shares(trees, weights, removed, rooted).items()
    }
    best = max(found.values())
    return best, {pair for pair, share in found.items() if share > best - 1e-10}


def as_pair(subtree, taxa, rooted):
    """Return a subtree of a result in the form of `best_subtrees`."""
    tree = tree_of(subtree["newick"])
    clades = [
        split_of(taxa.index(name) for i, name in enumerate(tree.taxa) if clade >> i & 1) for clade in tree.clades()
    ]
    return tuple(sorted(map(taxa.index, subtree["removed"]))), restricted(clades, clades[-1], rooted)
