"""The prior, the factors, the trees and the quartets, each against a plain calculation."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from cladewright.concordance import _quartets, _tally, by_locus, factors, prior, quartets, trees
from cladewright.concordance.factors import GenomeWide
from cladewright.concordance.joins import as_tree, resolutions
from cladewright.concordance.locus import locus_of
from cladewright.errors import InputError
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import names_of
from tests.concordance import exact
from tests.concordance.compare import loci_of, sample
from tests.support import random_tree


def rising(x, n):
    return math.prod(x + i for i in range(n))


def equation_7(alpha, n_loci, n_topologies):
    first, second = Counter({(0, 0): 1}), Counter({(0, 0): 1})
    for n, k in itertools.product(range(1, n_loci + 1), repeat=2):
        first[n, k] = first[n - 1, k - 1] + (n - 1) * first[n - 1, k]
        second[n, k] = second[n - 1, k - 1] + k * second[n - 1, k]
    return [
        float(
            rising(n_topologies - k + 1, k)
            / rising(alpha, n_loci)
            * sum(first[n_loci, i] * second[i, k] * (alpha / n_topologies) ** i for i in range(k, n_loci + 1))
        )
        for k in range(n_loci + 1)
    ]


@pytest.mark.parametrize(
    ("alpha", "n_loci", "n_taxa", "n_topologies"), [("3/2", 3, 5, 15), ("7", 20, 4, 3), ("40", 30, 6, 105)]
)
def test_the_prior_on_distinct_trees_is_equation_7(alpha, n_loci, n_taxa, n_topologies):
    found = prior.distinct_trees_prior(float(Fraction(alpha)), n_loci, n_taxa)
    assert found == pytest.approx(equation_7(Fraction(alpha), n_loci, n_topologies), abs=1e-12)


def test_the_prior_has_the_papers_values():
    assert prior.distinct_trees_prior(1.5, 3, 5)[1:] == pytest.approx([0.264, 0.528, 0.208])
    assert prior.agreement_chance(1.5, 5) == pytest.approx(0.44)
    means = [prior.distinct_trees_prior(alpha, 106, 8) @ np.arange(107) for alpha in (0.1, 1)]
    assert means == pytest.approx([1.508, 5.244], abs=5e-4)


def test_the_prior_stands_200_taxa_and_an_infinite_alpha():
    assert prior.distinct_trees_prior(1, 50, 200) @ np.arange(51) == pytest.approx(sum(1 / i for i in range(1, 51)))
    assert prior.distinct_trees_prior(math.inf, 50, 200)[50] == 1
    assert prior.agreement_chance(math.inf, 5) == pytest.approx(1 / 15)
    assert prior.split_chance(2, 200) == pytest.approx(1 / 395)


def test_the_chance_of_agreeing_is_averaged_over_the_prior_on_alpha():
    """For an exponential of mean 1, the mean of 1/(1 + α) is Gompertz's constant."""
    assert prior.mean_agreement_chance(prior.parse_alphas("exp:1")[0], 50) == pytest.approx(0.59635, abs=1e-4)


def test_a_splits_chance_is_its_share_of_all_topologies():
    counts = Counter(split for tree in exact.all_topologies(tuple(range(7))) for split in tree)
    assert all(prior.split_chance(len(split), 7) == pytest.approx(count / 945) for split, count in counts.items())


@pytest.mark.parametrize("text", ["", "0", "-1", "nan", "1e9", "gamma:1", "exp:inf", "beta:1", "1;2", "exp:"])
def test_a_bad_alpha_is_refused(text):
    with pytest.raises(InputError, match="alpha"):
        prior.parse_alphas(text)


def test_a_list_of_alphas_keeps_a_gammas_two_numbers_together():
    alphas = prior.parse_alphas("0.1, gamma:2,1,Inf,exp:4")
    assert [(each.mean, each.shape, each.rate) for each in alphas] == [
        (0.1, 0, 0),
        (2, 4, 2),
        (math.inf, 0, 0),
        (4, 1, 0.25),
    ]


SERIES = np.array([0, 7, 7, 9, 10], np.int32)


@pytest.mark.parametrize("size", [10, 11, 60])
def test_genome_wide_factors_are_equation_20(size):
    chances = np.zeros(size + 1)
    for j, k in itertools.product(SERIES.tolist(), range(size - 9)):
        ways = math.comb(size - 10, k) * rising(2 * 0.2 + j, k) * rising(2 * 0.8 + 10 - j, size - 10 - k)
        chances[j + k] += ways / rising(12.0, size - 10) / len(SERIES)
    found = GenomeWide(SERIES, np.full(5, 2.0), 10, 0.2, size)
    assert found.cumulative(np.arange(size + 1) / size) == pytest.approx(chances.cumsum())
    low, high = np.searchsorted(chances.cumsum(), [0.025, 0.975]) / size
    assert found.estimate() == pytest.approx((chances @ np.arange(size + 1) / size, low, high))


def test_an_unbounded_genome_is_a_mixture_of_betas_each_with_its_own_alpha():
    alphas = np.array([0.5, 1, 2, 4, 8])
    betas = stats.beta(alphas * 0.2 + SERIES, alphas * 0.8 + 10 - SERIES)
    mean, low, high = GenomeWide(SERIES[1:], alphas[1:], 10, 0.2, None).estimate()
    assert mean == pytest.approx(betas.mean()[1:].mean())
    assert [betas.cdf(end)[1:].mean() for end in (low, high)] == pytest.approx([0.025, 0.975], abs=1e-4)


@pytest.mark.parametrize("alpha", [2, math.inf])
def test_the_shortcut_for_large_genomes_agrees_with_the_sum(alpha, monkeypatch):
    arguments = (SERIES * 100, np.full(5, alpha), 1000, 0.2, 20_000)
    summed = GenomeWide(*arguments).estimate()
    monkeypatch.setattr(factors, "EXACT_TERMS", 0)
    assert GenomeWide(*arguments).estimate() == pytest.approx(summed, abs=2e-4)


@pytest.mark.parametrize("size", [None, 500])
def test_a_feature_whose_chance_underflows_has_a_factor(size):
    assert GenomeWide(np.zeros(3, np.int32), np.ones(3), 10, 0.0, size).estimate() == pytest.approx((0, 0, 0), abs=1e-6)


def joins_of(tree):
    return _tally.from_parents(tree.parents[None], len(tree.taxa))[0]


@pytest.mark.parametrize("seed", range(20))
def test_joins_and_their_restrictions_keep_the_topology(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, rng.integers(6, 90))
    assert as_tree(joins_of(tree)[0], tree.taxa).splits() == tree.splits()
    kept = sorted(rng.permutation(len(tree.taxa))[: rng.integers(4, len(tree.taxa))].tolist())
    smaller = locus_of("x", [TreeSample(tree.taxa, tree.parents[None])]).restricted(kept)
    whole = exact.topology_of(joins_of(tree)[0], tree.taxa)
    assert exact.topology_of(smaller.joins[0], smaller.taxa) == exact.topology(whole, kept)


@pytest.mark.parametrize("seed", range(12))
def test_the_resolutions_of_a_tree_are_all_binary_trees_with_its_splits(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 7, polytomy_chance=0.6)
    sides = exact.topology([frozenset(int(n[1:]) for n in names_of(s, tree.taxa)) for s in tree.splits()], range(7))
    wanted = Counter(full for full in exact.all_topologies(tuple(range(7))) if sides <= full)
    assert Counter(exact.topology_of(joins, tree.taxa) for joins in resolutions(tree, 945, rng)) == wanted
    assert {exact.topology_of(joins, tree.taxa) for joins in resolutions(tree, 2, rng)} <= set(wanted)


def test_polytomies_are_refused_dropped_or_shared_out():
    runs = [read_trees(Source("x", b"((a,b),c,d);(a,b,c,d);((a,b),(c,d));"))[0]]
    with pytest.raises(InputError, match=r"polytomy in 1 of 3 trees.*--polytomies resolve"):
        locus_of("x", runs)
    assert locus_of("x", runs, "drop").probabilities.tolist() == [1]
    assert locus_of("x", runs, "resolve").probabilities == pytest.approx([7 / 9, 1 / 9, 1 / 9])


def resolution(tree, quartet):
    """Return 0, 1 or 2 for the partner of the quartet's first taxon."""
    (side,) = exact.topology(tree, quartet)
    return next(i for i in range(3) if (quartet[0] in side) == (quartet[i + 1] in side))


@pytest.mark.parametrize("seed", range(5))
def test_quartets_are_counted_as_by_listing_them(seed):
    rng = np.random.default_rng(seed)
    forest = [random_tree(rng, 9) for _ in range(3)]
    joins, weights = np.concatenate([joins_of(tree) for tree in forest]), rng.dirichlet(np.ones(3))
    groups = rng.permutation(np.arange(9) % 4).astype(np.int32)
    listed = np.array(list(itertools.product(*(np.flatnonzero(groups == g) for g in range(4)))), np.int32)
    wanted = np.zeros((len(listed), 3))
    for row, weight in zip(joins, weights, strict=True):
        for place, quartet in enumerate(listed.tolist()):
            wanted[place, resolution(exact.topology_of(row, forest[0].taxa), quartet)] += weight
    assert _quartets.resolutions(joins, weights, 9, listed) == pytest.approx(wanted)
    assert _quartets.edge_factors(joins, weights, groups) == pytest.approx(wanted.mean(axis=0))


def coalescent_topology(rng, length):
    """A gene tree within the ladder ((((0,1),2),3),4),5), whose two lowest internal edges have this length."""
    lineages, clades = [frozenset([0])], []
    for taxon, time in enumerate([length, length, 5, 5, math.inf], 1):
        lineages.append(frozenset([taxon]))
        while len(lineages) > 1 and (time := time - rng.exponential(1 / math.comb(len(lineages), 2))) > 0:
            rng.shuffle(lineages)
            lineages.append(lineages.pop() | lineages.pop())
            clades.append(lineages[-1])
    return exact.topology(clades, range(6))


def test_the_population_tree_recovers_a_simulated_coalescent_from_any_start():
    rng = np.random.default_rng(1)
    counts = Counter(coalescent_topology(rng, 0.15) for _ in range(40_000))
    loci = loci_of([(tuple(range(6)), {tree: count / 40_000 for tree, count in counts.items()})] * 200)
    maps = sample(loci, "inf", 1024)
    for start in ([], *(random_tree(rng, 6).splits() for _ in range(5))):
        lengths = {}
        for edge in trees.population_edges(maps, list(start)):
            (side,) = exact.topology([frozenset(int(name[1:]) for name in names_of(edge.split, loci.taxa))], range(6))
            lengths[tuple(sorted(side))] = edge.length
        assert lengths.keys() == {(2, 3, 4, 5), (3, 4, 5), (4, 5)}
        assert [lengths[2, 3, 4, 5], lengths[3, 4, 5]] == pytest.approx([0.15, 0.15], abs=0.015)
        assert lengths[4, 5] == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize("alpha", [1e-6, 1, math.inf])
def test_a_quartets_analysis_equals_enumeration(alpha):
    probabilities = np.random.default_rng(1).dirichlet(np.ones(3), 7)
    probabilities[2], probabilities[5] = (0, 0, 1), 0
    used = np.delete(probabilities, 5, axis=0)
    chances = np.zeros((3, 7))
    for choice in itertools.product(range(3), repeat=6):
        sizes = np.bincount(choice, minlength=3)
        chances[range(3), sizes] += used[range(6), choice].prod() * exact.map_prior(sizes, alpha, 3)
    chances /= chances[0].sum()
    wanted = [[row @ np.arange(7), *np.searchsorted(row.cumsum(), [0.025, 0.975])] for row in chances]
    assert quartets.quartet_row(probabilities, alpha, 1) == pytest.approx([*np.ravel(wanted) / 6, 6])


def test_the_sum_and_the_sampler_agree_on_a_quartet_of_many_loci(monkeypatch):
    rng = np.random.default_rng(2)
    probabilities = np.array([rng.dirichlet(0.2 + 2 * np.eye(3)[truth]) for truth in [0] * 50 + [1] * 250 + [2] * 100])
    summed = quartets.quartet_row(probabilities, 1, 1)
    monkeypatch.setattr(quartets, "EXACT_LOCI", 0)
    assert quartets.quartet_row(probabilities, 1, 1) == pytest.approx(summed, abs=0.006)


@pytest.mark.parametrize("n_taxa", [9, 10_000])
def test_sampled_quartets_are_distinct_and_even(n_taxa):
    chosen = quartets.choose_quartets(n_taxa, 120, 1)
    assert len(np.unique(chosen, axis=0)) == 120
    assert (np.diff(chosen) > 0).all()
    assert chosen.min() >= 0
    assert chosen.max() < n_taxa
    assert chosen.mean() / (n_taxa - 1) == pytest.approx(0.5, abs=0.05)


def test_of_many_loci_the_pairs_keep_the_outliers(monkeypatch):
    monkeypatch.setattr(by_locus, "MOST_PAIRED_LOCI", 10)
    case = [(tuple(range(5)), {exact.TREE_3 if locus == 17 else exact.TREE_2: 1.0}) for locus in range(40)]
    maps = sample(loci_of(case), 1, 64)
    shares = by_locus.sharing(maps)
    assert np.flatnonzero(by_locus.outliers(shares)).tolist() == [17]
    pairs = by_locus.Pairs.of(maps, shares, 1)
    assert len(pairs.loci) == 10
    assert 17 in pairs.loci
    distances = np.linalg.norm(pairs.coordinates[:, None] - pairs.coordinates, axis=2)
    assert distances == pytest.approx(1 - pairs.probabilities, abs=1e-6)
