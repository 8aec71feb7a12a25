"""Quick versions of the papers' experiments. validation/ has the full ones."""

import numpy as np

from tests.mcmc import experiments
from tests.mcmc.experiments import QUARTETS, STAR


def test_a_polytomy_prior_cures_the_star_tree_paradox():
    assert experiments.star_tree(8, "resolved")[:, QUARTETS].max() > 0.6
    assert np.median(experiments.star_tree(8, "polytomy:1")[:, STAR]) > 0.95


def test_ncm_probabilities_are_calibrated():
    score, limit = experiments.calibration_error(*experiments.ncm_calibration(150))
    assert score < limit


def test_ncm_suffers_long_branch_attraction():
    assert experiments.ncm_accuracy(1, 1000, 10) == 1
    assert experiments.ncm_accuracy(20, 10_000, 10) < 0.2


def test_the_whole_sampler_is_calibrated():
    assert experiments.is_calibrated(*experiments.calibrate(60, "polytomy:1"))
