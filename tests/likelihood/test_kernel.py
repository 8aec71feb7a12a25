import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cladewright.errors import InputError
from cladewright.likelihood._kernel import available_paths, chosen_path
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood._pruning import Likelihood
from cladewright.likelihood._spectrum import gamma_rates
from cladewright.likelihood.evaluate import FLOAT32, FLOAT64, Float32Check, log_likelihood
from cladewright.likelihood.layout import lay_out
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.split import members_of
from cladewright.phylo.tree import Tree
from tests.likelihood import twin
from tests.support import random_tree

GTR = "GTR{1,3,0.5,0.8,4,1}+F{0.3,0.2,0.15,0.35}"
MODELS = ["JC", "JC+I{0.3}", "F81+F{0.1,0.2,0.3,0.4}+G4{0.7}", "K80{4}+G6{2}", GTR, GTR + "+I{0.2}+G4{0.4}"]


@pytest.fixture(params=available_paths())
def path(request, monkeypatch):
    monkeypatch.setenv("CLADEWRIGHT_KERNEL", request.param)
    assert chosen_path() == request.param


def case(seed, taxa, sites, name, **shape):
    rng = np.random.default_rng(seed)
    tree, model = random_tree(rng, taxa, **shape), parse_model(name)
    return tree, twin.with_ambiguities(simulate(tree, model, sites, rng), rng, states=model.states), model


def assert_equals_twin(tree, alignment, model):
    expected, layout = twin.log_likelihood(tree, alignment, model), lay_out(alignment, model)
    assert log_likelihood(tree, layout, FLOAT64) == pytest.approx(expected, rel=1e-10)
    # Each of a site's node updates may add a rounding of 6e-8.
    allowed = 2e-7 * alignment.sites * len(tree.parents)
    assert log_likelihood(tree, layout, FLOAT32) == pytest.approx(expected, abs=allowed)


@pytest.mark.usefixtures("path")
class TestEveryVectorPath:
    @pytest.mark.parametrize("name", [*MODELS, "LG+I{0.1}+G4{0.6}", "Poisson", "MK2", "MK7+G4{1}", "NCM{2,7}+" + GTR])
    def test_equals_the_twin_on_a_tree_with_polytomies(self, name):
        assert_equals_twin(*case(1, 14, 700, name, polytomy_chance=0.3))

    @pytest.mark.parametrize("name", ["JC", MODELS[-1]])
    def test_rescales_on_500_taxa(self, name):
        tree, alignment, model = case(2, 500, 40, name, mean_length=0.6)
        assert twin.site_log_likelihoods(tree, alignment.states, model).min() < -400
        assert_equals_twin(tree, alignment, model)

    @pytest.mark.parametrize("length", [1e-8, 10])
    def test_is_exact_on_extreme_edges(self, length):
        tree, alignment, model = case(3, 12, 200, MODELS[-1])
        assert_equals_twin(replace(tree, lengths=np.full_like(tree.lengths, length)), alignment, model)

    def test_a_rate_that_is_negligible_in_one_clade_is_kept_for_the_next(self):
        tree, alignment, model = case(11, 600, 1, "JC+G4{0.7}")
        tree.lengths[:] = 0.1
        clade = min(tree.clades(), key=lambda clade: abs(clade.bit_count() - 170))
        alignment.states[:, 0] = 1 << np.random.default_rng(1).integers(4, size=600)
        alignment.states[members_of(clade)] = 1
        layout = lay_out(alignment, model)
        likelihood = Likelihood(LiveTree.from_tree(tree), layout.parts, layout.values, FLOAT32)
        heights = [likelihood.whole_pass(edge) for edge in likelihood.edges()[::10]]
        np.testing.assert_allclose(heights, twin.log_likelihood(tree, alignment, model), atol=1e-3)

    def test_rescales_within_a_large_polytomy(self):
        assert_equals_twin(*case(4, 300, 20, GTR, polytomy_chance=1, mean_length=1))

    def test_gives_minus_infinity_for_data_that_cannot_arise(self):
        tree, alignment, model = case(5, 6, 50, GTR)
        assert log_likelihood(replace(tree, lengths=0 * tree.lengths), lay_out(alignment, model)) == -np.inf


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(3, 25), st.integers(1, 70), st.sampled_from(MODELS), st.floats(0, 0.7))
def test_every_edge_gives_the_twins_likelihood(seed, taxa, sites, name, polytomy_chance):
    tree, alignment, model = case(seed, taxa, sites, name, polytomy_chance=polytomy_chance)
    layout = lay_out(alignment, model)
    likelihood = Likelihood(LiveTree.from_tree(tree), layout.parts, layout.values, FLOAT64)
    heights = [[likelihood.whole_pass(edge), likelihood.kept_pass(edge)] for edge in likelihood.edges()]
    np.testing.assert_allclose(heights, twin.log_likelihood(tree, alignment, model), rtol=1e-10)


def test_the_likelihoods_of_all_patterns_sum_to_one():
    tree, model = random_tree(np.random.default_rng(6), 4), parse_model(MODELS[-1])
    columns = [np.array(column, np.uint8)[:, None] for column in itertools.product([1, 2, 4, 8], repeat=4)]
    layouts = [lay_out(Alignment(tree.taxa, column, np.zeros(1, np.uint8)), model) for column in columns]
    assert sum(np.exp(log_likelihood(tree, layout)) for layout in layouts) == pytest.approx(1, abs=1e-12)


def test_a_ladder_of_5000_taxa_needs_no_recursion():
    taxa = 5000
    parents = np.array([taxa, *range(taxa, 2 * taxa - 1), *range(taxa + 1, 2 * taxa - 1), -1], np.int32)
    tree, model = Tree(tuple(map(str, range(taxa))), parents, np.full(len(parents), 0.05)), parse_model("JC")
    assert_equals_twin(tree, simulate(tree, model, 3, np.random.default_rng(7)), model)


@pytest.mark.parametrize("shape", [1e-3, 0.02, 0.3, 1, 8.9, 9.1, 200, 1e5])
@pytest.mark.parametrize("count", [1, 2, 4, 16])
def test_gamma_categories_equal_scipys(shape, count):
    np.testing.assert_allclose(gamma_rates(shape, count), twin.gamma_means(shape, count), rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("copies", "expected"), [(1, FLOAT32), (5000, FLOAT64)])
def test_float64_is_chosen_when_float32_would_mislead(copies, expected):
    tree, alignment, model = case(8, 10, 1000, MODELS[-1])
    layout = lay_out(alignment, model)
    layout.parts[0].patterns.weights[:] *= copies
    assert Float32Check(LiveTree.from_tree(tree), layout, layout.values).real_size() == expected


def test_the_floating_point_mode_is_restored():
    tree, alignment, model = case(9, 5, 10, "JC")
    log_likelihood(tree, lay_out(alignment, model))
    assert np.float64(1e-308) / 100 > 0


def test_an_unknown_path_is_refused(monkeypatch):
    monkeypatch.setenv("CLADEWRIGHT_KERNEL", "mmx")
    with pytest.raises(InputError, match="baseline"):
        chosen_path()


def test_the_compiled_boundary_refuses_what_does_not_fit():
    tree, alignment, model = case(10, 5, 10, GTR)
    layout, live = lay_out(alignment, model), LiveTree.from_tree(tree)
    part = layout.parts[0]
    for tree_given, parts, values in [
        (LiveTree(6), [part], layout.values),
        (live, [part], layout.values[:-1]),
        (live, [replace(part, categories=17)], layout.values),
        (live, [replace(part, places=part.places[:-1])], layout.values),
    ]:
        with pytest.raises(ValueError, match=r"fit|takes|must"):
            Likelihood(tree_given, parts, values, FLOAT32)
    with pytest.raises(ValueError, match="no such edge"):
        Likelihood(live, [part], layout.values, FLOAT32).whole_pass(9)
    with pytest.raises(ValueError, match="in order"):
        LiveTree.from_tree(replace(tree, parents=tree.parents[::-1]))
