"""Binary topologies in the form that the compiled code reads.

A topology on m taxa is m − 1 joins of two nodes each, every join after those of its children. With n taxa in the
whole analysis, a node below n is that taxon and node n + j is join j. The last join is an arbitrary root, so the
first m − 3 are the topology's splits. Many topologies on the same taxa make an array of shape (trees, m − 1, 2).
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.concordance import _tally
from cladewright.phylo.split import Split, unrooted
from cladewright.phylo.tree import Tree
from cladewright.posterior.building import tree_from_splits

Joins: TypeAlias = NDArray[np.uint16]
Keys: TypeAlias = NDArray[np.uint64]


@cache
def taxon_keys(n_taxa: int) -> Keys:
    """Return a fixed random number for each taxon. Sums of them stand for sets of taxa."""
    return np.random.PCG64(2007).random_raw(n_taxa)


def split_keys(joins: Joins) -> Keys:
    """Hash each split of each full topology: the lesser of its two sides' sums of keys."""
    taxa = taxon_keys(joins.shape[1] + 1)
    sides = _tally.clade_keys(joins, taxa)[:, :-2]
    return np.asarray(np.minimum(sides, taxa.sum() - sides))


def splits_at(joins: Joins, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> list[Split]:
    """Return the splits of these joins of these full topologies."""
    n_taxa = joins.shape[1] + 1
    trees, places = np.unique(rows, return_inverse=True)
    taxa = np.arange(n_taxa, dtype=np.uint64)
    words = [
        _tally.clade_keys(joins[trees], (taxa // 64 == word).astype(np.uint64) << taxa % 64)[places, columns]
        for word in range(math.ceil(n_taxa / 64))
    ]
    clades = np.stack(words, axis=1).astype("<u8")
    return [unrooted(int.from_bytes(clade.tobytes(), "little"), n_taxa) for clade in clades]


def renumbered(joins: Joins, places: Sequence[int], n_taxa: int) -> Joins:
    """Return the topologies with taxon i as taxon `places[i]` of `n_taxa`."""
    if list(places) == list(range(n_taxa)):
        return joins
    return np.array([*places, *range(n_taxa, n_taxa + len(places))], np.uint16)[joins]


def as_tree(joins: Joins, taxa: Sequence[str], kept: Sequence[int] | None = None) -> Tree:
    """Return one topology, or its restriction to the taxa numbered `kept`, held from beside its first taxon."""
    kept = range(len(taxa)) if kept is None else kept
    clades = [0] * len(taxa)
    for bit, taxon in enumerate(kept):
        clades[taxon] = 1 << bit
    for left, right in joins.tolist():
        clades.append(clades[left] | clades[right])
    sides = {unrooted(clade, len(kept)) for clade in clades[len(taxa) :]}
    splits = [side for side in sides if 1 < side.bit_count() < len(kept) - 1]
    return tree_from_splits(tuple(taxa[taxon] for taxon in kept), splits)[0]


def resolutions(tree: Tree, most: int, rng: np.random.Generator) -> Joins:
    """Return all the binary topologies that resolve a tree's polytomies, or `most` of them drawn at random.

    A node's children are joined one by one, the k-th at any of the 2k − 3 edges of those before it. The first child
    of the root stands for the world above.
    """
    children = tree.children()
    outside = children[tree.root].pop(0)
    ways = [2 * k - 3 for below in children for k in range(2, len(below) + 1)]
    if math.prod(ways) <= most:
        choices = np.arange(math.prod(ways))[:, None] // np.cumprod([1, *ways[:-1]]) % ways
    else:
        choices = rng.integers(ways, size=(most, len(ways)))
    return np.array([_resolve(children, outside, len(tree.taxa), row) for row in choices.tolist()], np.uint16)


def _resolve(children: list[list[int]], outside: int, n_taxa: int, choices: list[int]) -> list[list[int]]:
    joins: list[list[int]] = []
    tops = list(range(len(children)))
    remaining = iter(choices)
    for node in range(n_taxa, len(children)):
        # In postfix order, where None joins the two nodes before it, a new child goes after any node.
        postfix: list[int | None] = [tops[children[node][0]]]
        for child in children[node][1:]:
            place = next(remaining) + 1
            postfix[place:place] = [tops[child], None]
        stack: list[int] = []
        for item in postfix:
            if item is None:
                joins.append([stack.pop(), stack.pop()])
            stack.append(n_taxa + len(joins) - 1 if item is None else item)
        tops[node] = stack[0]
    return [*joins, [tops[outside], tops[-1]]]
