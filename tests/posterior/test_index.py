"""The compiled index, and trees built back from it, against sets of Python integers."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import compatible
from cladewright.posterior.building import build_trees, choose_compatible, tree_from_splits
from cladewright.posterior.index import NO_SPLIT, index_trees
from tests.posterior.samples import plain_splits, random_rooted_tree, sample_of
from tests.support import random_tree


@given(st.integers(0, 10**6), st.sampled_from([3, 4, 5, 7, 63, 64, 65, 130]), st.sampled_from([0, 0.4]), st.booleans())
def test_splits_and_topologies_are_those_of_the_plain_twin(seed, n_taxa, chance, rooted):
    rng = np.random.default_rng(seed)
    first = [random_tree(rng, n_taxa, polytomy_chance=chance) for _ in range(12)]
    second = [random_rooted_tree(rng, n_taxa, chance) for _ in range(12)] + first[:3]
    index = index_trees([sample_of(first), sample_of(second)], rooted=rooted)
    expected = [plain_splits(tree, rooted) for tree in first + second]

    found = [sorted(index.split(split) for split in row if split != NO_SPLIT) for row in index.tree_splits]
    assert found == [sorted(splits) for splits in expected]
    numbers = {splits: number for number, splits in enumerate(dict.fromkeys(expected))}
    assert index.tree_topologies.tolist() == [numbers[splits] for splits in expected]
    counts = Counter(split for splits in expected for split in splits)
    assert {index.split(i): round(p * 27) for i, p in enumerate(index.probabilities)} == counts

    rebuilt, _ = build_trees(index.taxa, index.bits, index.tree_splits)
    assert [plain_splits(rebuilt.tree(row), rooted) for row in range(27)] == expected
    assert len(np.unique(rebuilt.parents, axis=0)) == len(numbers)


def test_the_tables_grow_without_losing_a_split():
    rng = np.random.default_rng(1)
    trees = [random_tree(rng, 40) for _ in range(1500)]
    index = index_trees([sample_of(trees), sample_of(trees)])
    assert index.n_splits == len(frozenset().union(*(tree.splits() for tree in trees)))
    assert index.tree_topologies.tolist() == 2 * list(range(1500))


def test_counts_pool_as_counts_and_probabilities_give_each_run_an_equal_share():
    rng = np.random.default_rng(2)
    one, other = random_tree(rng, 9), random_tree(rng, 9)
    plain = sample_of([one, one, one])
    assert index_trees([plain, sample_of([other], weights=np.array([9.0]))]).topology_probabilities.tolist() == [
        0.25,
        0.75,
    ]
    shares = sample_of([one, other], weights=np.array([0.2, 0.8]))
    assert index_trees([plain, shares]).topology_probabilities == pytest.approx([0.6, 0.4])


@given(st.integers(0, 10**6))
def test_the_greedy_choice_is_that_of_the_plain_twin(seed):
    rng = np.random.default_rng(seed)
    index = index_trees([sample_of([random_tree(rng, 70, polytomy_chance=0.3) for _ in range(5)])])
    order = rng.permutation(index.n_splits)
    expected = []
    for split in map(index.split, order):
        if all(compatible(split, taken) for taken in expected):
            expected.append(split)
    assert [index.split(split) for split in choose_compatible(index.bits, order, index.most_splits)] == expected
    tree, places = tree_from_splits(index.taxa, expected)
    assert tree.clades()[70:-1] == [expected[place] for place in places]


def test_no_splits_make_a_star():
    assert tree_from_splits(tuple("abcd"), [])[0].parents.tolist() == [4, 4, 4, 4, -1]


@pytest.mark.parametrize("splits", [[0b00110, 0b01100], [0b01100, 0b10110], [0b01010, 0b01100]])
def test_conflicting_splits_are_refused(splits):
    with pytest.raises(ValueError, match="not compatible"):
        tree_from_splits(tuple("abcdef"), splits)


@pytest.mark.parametrize(
    "parents", [[4, 4, 4, 9, -1], [4, 4, 1, 4, -1], [4, 4, -1, 4, -1], [4, 4, 4, 4, 4], [5, 5, 5, 5, 5, -1]]
)
def test_rows_that_are_not_trees_are_refused(parents):
    with pytest.raises(ValueError, match="not a tree"):
        index_trees([TreeSample(tuple("abcd"), np.array([parents], dtype=np.int32))])
