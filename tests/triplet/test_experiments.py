"""Quick versions of validation/test_yang_rannala.py."""

import numpy as np
import pytest
from scipy import stats

from tests.triplet import experiments


def test_the_right_prior_is_calibrated_a_short_one_timid_and_a_long_one_bold():
    counts = experiments.from_the_prior(np.random.default_rng(1), 4000)
    found = experiments.checked_posteriors(counts, experiments.RIGHT_SHORT_LONG, 20)
    right, short, long = (experiments.calibration(shares, 0.5, 0.99)[2] for shares in found)
    assert abs(right) < 3.3
    assert short > 3.3
    assert long < -3.3


def test_more_sites_from_a_star_tree_do_not_bring_the_trees_to_a_third_each():
    rng = np.random.default_rng(1)
    few, many = (experiments.checked_posteriors(experiments.from_the_star(rng, 600, n), [0.1], 5) for n in (20, 1000))
    assert many.max(axis=-1).mean() > few.max(axis=-1).mean() + 0.03
    assert (many.max(axis=-1) > 0.9).mean() > 0.04


@pytest.mark.parametrize(("variance", "bias"), [(1, 0), (experiments.shrinking_variance(10**6), 0.01)])
def test_the_fair_balance_has_the_papers_density(variance, bias):
    found = experiments.fair_balance(np.random.default_rng(1), 1000, 10**6, bias, variance)
    assert stats.kstest(found, experiments.fair_balance_cdf(10**6, bias, variance)).pvalue > 0.001
