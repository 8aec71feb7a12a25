"""The compiled parts against plain twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cladewright.agreement._regrow import Grower
from cladewright.agreement.landscape import survey
from cladewright.agreement.pruning import pruned
from cladewright.agreement.steps import flags_of, taxon_classes
from cladewright.phylo.split import split_of
from cladewright.posterior.index import index_trees
from tests.agreement.brute import restricted, shares
from tests.posterior.samples import distances, sample_of, tree_of, wandering_trees

cases = given(st.integers(0, 10**6), st.sampled_from([0, 0.15]), st.booleans())


@given(st.integers(0, 10**6), st.integers(0, 10))
def test_pruning_keeps_the_distances_between_the_taxa_that_stay(seed, k):
    rng = np.random.default_rng(seed)
    trees, removed = wandering_trees(rng, 12, 4, polytomy_chance=0.2), rng.permutation(12)[:k].tolist()
    kept = [taxon for taxon in range(12) if taxon not in removed]
    sample = pruned(sample_of(trees), removed)
    for row, tree in enumerate(trees):
        assert distances(sample.tree(row)) == pytest.approx(distances(tree)[np.ix_(kept, kept)])
        assert min(map(len, sample.tree(row).children()[len(kept) :])) >= 2


@cases
def test_hashes_put_together_just_the_trees_that_are_equal_when_pruned(seed, chance, rooted):
    rng = np.random.default_rng(seed)
    trees = wandering_trees(rng, 10, 25, polytomy_chance=chance, moves=2)
    removed = tuple(rng.permutation(10)[: rng.integers(8)].tolist())
    index = index_trees([sample_of(trees)], rooted=rooted)
    leaders = taxon_classes(survey(index)).weigh(flags_of(removed, 10))[0][index.tree_topologies].tolist()
    plain = [restricted(tree.clades(), 1023 ^ split_of(removed), rooted) for tree in trees]
    assert [leaders.index(leader) for leader in leaders] == [plain.index(topology) for topology in plain]


@cases
def test_regrowing_never_claims_more_than_a_set_has(seed, chance, rooted):
    trees = wandering_trees(np.random.default_rng(seed), 14, 20, rogues=8, polytomy_chance=chance / 3, moves=3)
    landscape = survey(index_trees([sample_of(trees)], rooted=rooted))
    front = landscape.front()
    Grower(landscape.classes(), front, landscape.n_free).run(np.array([seed], dtype=np.uint64), 1, 10, 1, 10**9, 5)
    for units, value in zip(*front.entries(), strict=True):
        assert value <= max(shares(trees, [1] * 20, np.flatnonzero(units[landscape.unit_of]), rooted).values()) + 1e-9


@pytest.mark.parametrize(("rooted", "free"), [(False, ["f", "g", "de", "abc"]), (True, ["f", "g", "de"])])
def test_clades_that_never_change_become_units_on_either_side_of_the_first_taxon(rooted, free):
    newicks = ["(a,(b,(c,((d,e),(f,g)))));", "(a,(b,(c,(((d,e),f),g))));"]
    landscape = survey(index_trees([sample_of([tree_of(newick, "abcdefg") for newick in newicks])], rooted=rooted))
    assert ["".join(np.array(list("abcdefg"))[landscape.unit_of == unit]) for unit in range(landscape.n_free)] == free
