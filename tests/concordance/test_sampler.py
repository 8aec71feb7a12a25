"""The sampler against exact enumeration. With some hundred features a case, 5 standard errors is the limit."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma

from cladewright.concordance.prior import parse_alphas
from cladewright.concordance.sampler import Run, poolable
from tests.concordance import exact
from tests.concordance.compare import MOVES, NONE, loci_of, sample, sampled_maps, worst_deviation

SWEEPS = 2**18


def check(case, n_taxa, alpha, *, prior=None, truth=None, clades=False, sweeps=SWEEPS, **options):
    loci = loci_of(case, conditional_clades=clades)
    maps = sample(loci, alpha, sweeps, most_records=2**15, **options)
    score, error = worst_deviation(maps, loci, exact.map_posterior(truth or case, n_taxa, prior or float(alpha)))
    assert score < 5
    assert error < 0.012
    return maps


def test_enumeration_gives_the_six_maps_of_figure_2():
    chances = list(exact.map_posterior(exact.FIGURE_2, 5, 1.5).values())
    assert sorted(chances) == pytest.approx(sorted([0.66, 0.06, 0.18, 0.00667, 0.07333, 0.02]), abs=1e-5)


@pytest.mark.parametrize("move", ["all", "gibbs", "one_locus", "split_merge", "cluster"])
def test_each_move_samples_figure_2(move):
    check(exact.FIGURE_2, 5, 1.5, periods=MOVES[move])


@pytest.mark.parametrize("move", ["all", "gibbs", "one_locus", "split_merge", "cluster"])
def test_each_move_samples_random_complete_loci(move):
    check(exact.random_loci(np.random.default_rng(1), 5, 5), 5, 4, periods=MOVES[move])


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize(("n_taxa", "n_loci", "lacking", "seed"), [(5, 4, 1, 2), (6, 3, 2, 5), (6, 3, 1, 4)])
def test_each_move_samples_loci_that_lack_taxa(move, n_taxa, n_loci, lacking, seed):
    case = exact.random_loci(np.random.default_rng(seed), n_taxa, n_loci, lacking, topologies=2)
    check(case, n_taxa, 6, periods=MOVES[move])


def test_grafting_alone_places_several_taxa_of_each_locus():
    case = [(taxa, {exact.all_topologies(taxa)[-1]: 1.0}) for taxa in [(0, 1, 2, 3, 4), (2, 3, 4, 5, 6)]]
    check(case, 7, 2, periods=NONE._replace(graft=1), sweeps=2**16)


@pytest.mark.parametrize("move", MOVES)
def test_each_move_samples_conditional_clades(move):
    one, other = (exact.topology(map(frozenset, clades), range(6)) for clades in TWO_HALVES)
    full, fewer = tuple(range(6)), tuple(range(1, 6))
    mixed = exact.topology(map(frozenset, [TWO_HALVES[0][0], *TWO_HALVES[1][1:]]), full)
    case = [
        (full, {one: 0.7, other: 0.3}),
        (full, {mixed: 0.5, one: 0.5}),
        (fewer, {exact.topology(mixed, fewer): 1.0}),
    ]
    truth = [(taxa, exact.conditional_clades(taxa, posterior)) for taxa, posterior in case]
    assert truth[0][1][mixed] == pytest.approx(0.21)
    check(case, 6, 30, truth=truth, clades=True, periods=MOVES[move])


TWO_HALVES = [[{0, 1}, {0, 1, 2}, {3, 4}], [{0, 2}, {0, 1, 2}, {3, 5}]]


def rival_pairs():
    """Two clusters are forced, and the only way between their pairings leads through more of them."""
    a, b, c, d = exact.all_topologies(tuple(range(7)))[:4]
    return [
        (tuple(range(7)), posterior)
        for posterior in ({a: 0.7, c: 0.3}, {a: 0.5, d: 0.5}, {b: 0.6, c: 0.4}, {b: 0.2, d: 0.8})
    ]


def test_a_tiny_alpha_over_t_is_sampled():
    case = exact.random_loci(np.random.default_rng(7), 7, 5, topologies=2)
    check(case, 7, 1e-6)


def test_heating_crosses_between_modes_that_a_cold_chain_cannot_leave():
    cold = sample(loci_of(rival_pairs()), 1e-6, 10_000, periods=MOVES["one_locus"])
    assert len(cold.joins) == 2
    check(rival_pairs(), 7, 1e-6, periods=MOVES["one_locus"], chains=4, multiplier=1000)


def test_split_and_merge_weigh_one_cluster_against_two_where_single_loci_cannot():
    """Ten loci prefer one tree and ten another, strongly enough to pay for a second cluster about half the time."""
    taxa = tuple(range(7))
    a, b = exact.all_topologies(taxa)[:2]
    p, alpha = 0.965, 1e-6
    loci = loci_of([(taxa, {a: p, b: 1 - p})] * 10 + [(taxa, {a: 1 - p, b: p})] * 10)
    weights = {
        (i, j): math.comb(10, i) * math.comb(10, j) * p ** (10 + i - j) * (1 - p) ** (10 - i + j)
        * exact.map_prior([i + j, 20 - i - j], alpha, 945)
        for i in range(11)
        for j in range(11)
    }  # fmt: skip
    together = (weights[0, 0] + weights[10, 10]) / sum(weights.values())
    assert 0.2 < together < 0.8
    maps = sample(loci, alpha, 50_000)
    assert 2 - maps.counts.mean() == pytest.approx(together, abs=4 * maps.errors(maps.counts))
    assert maps.errors(maps.counts) < 0.01
    assert np.ptp(sample(loci, alpha, 50_000, periods=MOVES["gibbs"]).counts) == 0


@pytest.mark.parametrize("lacking", [0, 1])
def test_an_infinite_alpha_leaves_the_loci_independent(lacking):
    check(exact.random_loci(np.random.default_rng(3), 5, 3, lacking), 5, "inf", sweeps=2**15)


@pytest.mark.parametrize("chains", [1, 3])
def test_an_estimated_alpha_is_integrated_over_its_prior(chains):
    def integral(sizes, power=0):
        density = gamma(4 / 2.25, scale=2.25 / 2).pdf
        return quad(lambda alpha: alpha**power * density(alpha) * exact.map_prior(sizes, alpha, 15), 0, 60)[0]

    maps = check(exact.FIGURE_2, 5, "gamma:2,1.5", prior=integral, chains=chains)
    likelihoods = {(1, 2): 0.2, (1, 1, 1): 0.8}
    moments = [sum(value * integral(sizes, power) for sizes, value in likelihoods.items()) for power in (0, 1)]
    assert maps.alphas.mean() == pytest.approx(moments[1] / moments[0], abs=4 * maps.errors(maps.alphas))


def test_a_run_without_a_labelled_record_is_not_pooled():
    run = Run(loci_of(exact.FIGURE_2), parse_alphas("1")[0], seed=1)
    early, whole = run.advance(None, 10**9, lambda: True), run.advance(None, 64)
    assert len(poolable([early])) == 0
    assert len(poolable([whole])) == 1


def test_the_comparison_notices_a_wrong_alpha():
    loci = loci_of(exact.FIGURE_2)
    maps = sample(loci, 1.7, 2**16)
    assert worst_deviation(maps, loci, exact.map_posterior(exact.FIGURE_2, 5, 1.5))[0] > 5


@pytest.mark.parametrize("move", ["split_merge", "cluster", "graft"])
def test_no_move_passes_by_standing_still(move):
    loci = loci_of(exact.random_loci(np.random.default_rng(2), 5, 4, 1))
    maps = sample(loci, 1, 2000, periods=NONE._replace(**{move: 1}))
    assert len(sampled_maps(maps, loci)[0]) > 1


@pytest.mark.parametrize("clades", [False, True])
def test_slices_leave_no_mark(clades, monkeypatch):
    monkeypatch.setattr("cladewright.concordance.sampler.MOST_JOINS", 5000)
    loci = loci_of(exact.random_loci(np.random.default_rng(5), 7, 12, 2), conditional_clades=clades)
    run = Run(loci, parse_alphas("exp:20")[0], seed=3, chains=2)
    whole, sliced = run.advance(None, 1500), None
    while sliced is None or sliced["counters"][1] < 1500:
        sliced = run.advance(sliced, 1500, lambda: True)
    assert whole["intervals"][0] > 1
    for name, array in whole.items():
        np.testing.assert_array_equal(array, sliced[name], err_msg=name)
