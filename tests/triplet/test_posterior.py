import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from cladewright.triplet.likelihood import best_trees, fit_star, fit_tree
from cladewright.triplet.posterior import LEAST_MEAN, MOST_MEAN, Evidence
from cladewright.triplet.priors import Gamma, Hierarchical, Uniform
from tests.triplet import twin

COUNTS = (300, 80, 65, 55)
HYPER = Hierarchical(2.1, 1.1)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


MEANS = powers_of_ten(-9, 9)
PRIORS = st.one_of(
    st.builds(Gamma, MEANS), st.builds(Gamma, MEANS, powers_of_ten(-10, 10)), st.builds(Uniform, MEANS), st.just(HYPER)
)


def assert_same(found, log_marginals, tolerance=1e-6):
    assert found.probabilities == pytest.approx(special.softmax(log_marginals), abs=tolerance)
    assert found.log_marginal == pytest.approx(special.logsumexp(log_marginals) - math.log(3), abs=10 * tolerance)


@pytest.mark.parametrize("counts", [COUNTS, (5, 0, 1, 0), (40, 0, 0, 0), (2, 30, 25, 9), (0, 12, 0, 0)])
@pytest.mark.parametrize(
    ("internal", "external", "theirs", "ends"),
    [
        (Gamma(0.02), Gamma(0.2), (stats.expon(scale=0.02), stats.expon(scale=0.2)), (2, 8)),
        (Gamma(0.05, 4), Gamma(0.3, 2), (stats.gamma(4, scale=0.0125), stats.gamma(2, scale=0.15)), (1, 8)),
        (Gamma(0.05, 1 / 3), Uniform(0.5), (stats.gamma(1 / 3, scale=0.15), stats.uniform(0, 1)), (6, 1)),
        (Uniform(0.01), Uniform(0.08), (stats.uniform(0, 0.02), stats.uniform(0, 0.16)), (0.02, 0.16)),
    ],
)
def test_it_matches_a_fixed_grid(counts, internal, external, theirs, ends):
    expected = twin.log_marginals(counts, [lambda t0, t1: theirs[0].pdf(t0) * theirs[1].pdf(t1)], ends)
    assert_same(Evidence(counts, external).posterior(internal), expected[0, 0])


def test_the_hierarchical_prior_is_a_mixture_of_exponentials_with_one_mean_or_two():
    means = np.geomspace(1e-3, 1e6, 90)
    weights = stats.invgamma.pdf(means, 2.1, scale=1.1) * means * math.log(means[1] / means[0])

    def mixture(length, edges):
        return sum(weight * np.exp(-length / mean) / mean**edges for mean, weight in zip(means, weights, strict=True))

    densities = [lambda t0, t1: mixture(t0 + t1, 2), lambda t0, t1: mixture(t0, 1) * mixture(t1, 1)]
    shared, separate = twin.log_marginals(COUNTS, densities, ends=(60, 5), nodes=(160, 160))[:, 0]
    assert_same(Evidence(COUNTS, HYPER, shared_mean=True).posterior(HYPER), shared)
    assert_same(Evidence(COUNTS, HYPER).posterior(HYPER), separate)


@pytest.mark.parametrize(("scale", "tolerance"), [(1, 2e-3), (1000, 1e-4)])
def test_a_million_and_a_billion_sites_near_the_star_tree_follow_the_normal_limit(scale, tolerance):
    counts = (587_000 * scale, *(137_667 * scale + round(excess * scale**0.5) for excess in (500, -100, -400)))
    found = Evidence(counts, Gamma(0.2)).posterior(Gamma(0.1))
    assert 0.5 < found.probabilities[0] < 0.9
    assert found.probabilities == pytest.approx(twin.limiting_posterior(counts), abs=tolerance)


@pytest.mark.parametrize(("mean", "t0_end"), [(1e-7, 4e-6), (1e-4, 3e-3), (1e6, 5e-3)])
def test_a_million_sites_match_a_dense_grid_round_the_peak(mean, t0_end):
    counts = np.array([587_000, 138_300, 137_600, 137_100])
    t0, t1 = np.linspace(0, t0_end, 601)[:, None], np.linspace(0.196, 0.204, 121)
    logs = np.log(twin.pattern_probabilities(t0, t1))
    heights = np.array([logs @ counts[[0, *order]] for order in ((1, 2, 3), (2, 3, 1), (3, 1, 2))])
    values = np.exp(heights - heights.max()) * twin.exponentials(mean, 0.1)(t0, t1)
    expected = np.log(integrate.simpson(integrate.simpson(values, x=t1), x=t0[:, 0])) + heights.max()
    assert_same(Evidence(tuple(counts.tolist()), Gamma(0.1)).posterior(Gamma(mean)), expected)


def test_data_that_overrule_a_short_prior_are_followed_far_into_its_tail():
    counts = (600_000, 200_000, 100_000, 100_000)
    t0, t1 = np.linspace(0.01, 0.07, 1500)[:, None], np.linspace(0.13, 0.19, 300)
    heights = np.log(twin.pattern_probabilities(t0, t1)) @ counts - t0 / 4e-6 - t1 / 0.1 - math.log(4e-7)
    expected = special.logsumexp(heights) + math.log((t0[1, 0] - t0[0, 0]) * (t1[1] - t1[0]))
    assert_same(Evidence(counts, Gamma(0.1)).posterior(Gamma(4e-6)), [expected, -np.inf, -np.inf])


def test_narrow_gamma_priors_fix_the_lengths():
    logs = np.log(twin.pattern_probabilities(0.01, 0.2))
    expected = [logs @ counts for counts in (COUNTS, (300, 65, 55, 80), (300, 55, 80, 65))]
    assert_same(Evidence(COUNTS, Gamma(0.2, 1e10)).posterior(Gamma(0.01, 1e10)), expected)


@settings(max_examples=15)
@given(PRIORS, PRIORS)
def test_the_marginal_probabilities_of_one_site_total_one_under_any_priors(internal, external):
    sites = ((1, 0, 0, 0), (0, 1, 0, 0))
    constant, variable = (Evidence(site, external).posterior(internal).log_marginal for site in sites)
    assert math.exp(constant) + 3 * math.exp(variable) == pytest.approx(1, abs=1e-6)


@settings(max_examples=25)
@given(st.tuples(*[powers_of_ten(-1, 8).map(int)] * 4).filter(any), PRIORS, PRIORS)
def test_more_sites_in_favour_never_lower_a_tree_and_no_marginal_beats_the_best_fit(counts, internal, external):
    found = Evidence(counts, external).posterior(internal)
    assert sum(found.probabilities) == pytest.approx(1)
    assert np.diff(np.array(found.probabilities)[np.argsort(counts[1:])]).min() > -1e-5
    assert found.log_marginal < max(fit_tree(counts, tree).log_likelihood for tree in range(3)) + 1e-5


def test_empirical_bayes_stops_at_its_limits_when_the_data_ask_for_no_edge_or_an_endless_one():
    assert Evidence((300, 60, 60, 60), Gamma(0.3, 100)).best_mean() == LEAST_MEAN
    assert Evidence((100, 130, 10, 10), Gamma(0.2)).best_mean() == MOST_MEAN


@given(st.tuples(*[st.integers(0, 12)] * 4).filter(any))
def test_the_best_fits_and_trees_are_those_of_a_search(counts):
    lengths = np.append(-np.log(np.linspace(1, 0, 80, endpoint=False)) / 4, 20)
    shares = twin.pattern_probabilities(lengths[:, None], lengths)
    fits = [fit_tree(counts, tree) for tree in range(3)]
    for tree, fit in enumerate(fits):
        turned = [counts[0], *np.roll(counts[1:], -tree)]
        heights = special.xlogy(turned, np.maximum(shares, 0)).sum(axis=-1)
        assert -1e-9 < fit.log_likelihood - heights.max() < 0.02
        there = np.maximum(twin.pattern_probabilities(fit.internal, fit.external), 0)
        assert special.xlogy(turned, there).sum() == pytest.approx(fit.log_likelihood)
    assert -1e-9 < fit_star(counts).log_likelihood - heights[0].max() < 0.02
    best = np.array([fit.log_likelihood > max(fits).log_likelihood - 1e-9 for fit in fits])
    assert best_trees(counts) == pytest.approx(best / best.sum())
