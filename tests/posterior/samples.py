"""Simulated samples of trees and series with known answers."""

import numpy as np

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.tree import NO_NODE, Tree


def sample_of(trees, **fields):
    width = max(len(tree.parents) for tree in trees)
    parents = np.full((len(trees), width), NO_NODE, dtype=np.int32)
    lengths = np.full((len(trees), width), np.nan)
    for row, tree in enumerate(trees):
        parents[row, : len(tree.parents)] = tree.parents
        lengths[row, : len(tree.parents)] = tree.lengths
    return TreeSample(trees[0].taxa, parents, lengths, **fields)


def random_rooted_tree(rng, n_taxa, polytomy_chance=0.0):
    """Unlike `random_tree`, this leaves most roots with two children."""
    parents, loose = [NO_NODE] * n_taxa, list(range(n_taxa))
    while len(loose) > 1:
        size = 2
        while size < len(loose) and rng.random() < polytomy_chance:
            size += 1
        for _ in range(size):
            parents[loose.pop(rng.integers(len(loose)))] = len(parents)
        loose.append(len(parents))
        parents.append(NO_NODE)
    lengths = np.append(rng.exponential(0.1, len(parents) - 1), np.nan)
    return Tree(tuple(f"t{i}" for i in range(n_taxa)), np.array(parents, dtype=np.int32), lengths)


def plain_splits(tree, rooted):
    return frozenset(tree.clades()[len(tree.taxa) : -1]) if rooted else tree.splits()


def two_state_chain(rng, length, probability, time):
    """Return a stationary Markov chain of 0 and 1 with this mean and this integrated autocorrelation time."""
    redrawn = rng.random(length) < 2 / (time + 1)
    redrawn[0] = True
    return (rng.random(redrawn.sum()) < probability)[np.cumsum(redrawn) - 1]


def trees_of_states(states):
    """Return trees in which column j of `states` says whether taxon 3j + 1 is sister to 3j + 2, or else to 3j + 3."""
    states = np.asarray(states, dtype=bool).reshape(len(states), -1)
    groups = states.shape[1]
    n_taxa = 3 * groups + 2
    cherries = n_taxa + np.arange(groups)
    triples, root = cherries + groups, n_taxa + 2 * groups
    parents = np.full((len(states), root + 1), root, dtype=np.int32)
    parents[:, 1 : n_taxa - 1 : 3] = cherries
    parents[:, 2 : n_taxa - 1 : 3] = np.where(states, cherries, triples)
    parents[:, 3 : n_taxa - 1 : 3] = np.where(states, triples, cherries)
    parents[:, cherries] = triples
    parents[:, root] = NO_NODE
    return TreeSample(tuple(f"t{i}" for i in range(n_taxa)), parents, generations=np.arange(len(states)))


def ar1(rng, length, correlation):
    """Return a stationary series whose ESS is length × (1 − correlation) / (1 + correlation)."""
    from scipy.signal import lfilter

    shocks = rng.standard_normal(length)
    shocks[0] /= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks)
