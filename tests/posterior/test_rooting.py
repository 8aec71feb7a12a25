"""Rooting moves no taxon and changes no distance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cladewright.posterior.rooting import Place, midpoint_place, outgroup_place, root_at
from tests.posterior.samples import distances
from tests.support import random_tree

trees = st.builds(
    lambda seed, n_taxa: random_tree(np.random.default_rng(seed), n_taxa, polytomy_chance=0.3),
    st.integers(0, 10**6),
    st.integers(4, 20),
)


@given(trees, st.integers(0, 100), st.floats(0, 1))
def test_a_new_root_keeps_splits_and_distances_and_each_edge_knows_its_origin(tree, node, share):
    rooted, origins = root_at(tree, Place(node % tree.root, share))
    assert (rooted.parents[:-1] > np.arange(rooted.root)).all()
    assert len(rooted.children()[-1]) == 2
    assert distances(rooted) == pytest.approx(distances(tree))
    old, everything = tree.clades(), tree.clades()[-1]
    assert all(
        old[origin] in (clade, everything ^ clade) for clade, origin in zip(rooted.clades()[:-1], origins, strict=False)
    )


@given(trees)
def test_the_midpoint_is_equally_far_from_the_two_farthest_taxa(tree):
    rooted, _ = root_at(tree, midpoint_place(tree))
    depths = np.zeros(len(rooted.parents))
    for node in range(rooted.root - 1, -1, -1):
        depths[node] = depths[rooted.parents[node]] + rooted.lengths[node]
    assert depths.max() == pytest.approx(distances(tree).max() / 2)


@given(trees, st.integers(0, 100), st.booleans())
def test_either_side_of_an_edge_can_be_the_outgroup(tree, node, flip):
    outgroup = tree.clades()[node % tree.root] ^ (tree.clades()[-1] * flip)
    place, exact = outgroup_place(tree, outgroup)
    rooted, _ = root_at(tree, place)
    assert exact
    assert outgroup in [rooted.clades()[child] for child in rooted.children()[-1]]
