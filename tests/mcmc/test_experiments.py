"""Quick versions of the papers' experiments. validation/ has the full ones."""

from dataclasses import replace

import numpy as np
import pytest

import cladewright
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from tests.mcmc import exact, experiments
from tests.mcmc.experiments import QUARTETS, STAR
from validation.support import probability_of, split_probabilities
from validation.test_reference_posteriors import PAPERS_MODEL, TABLE_3, expected_support, taxa_of_edge


def test_a_polytomy_prior_cures_the_star_tree_paradox():
    assert experiments.star_tree(8, "resolved")[:, QUARTETS].max() > 0.6
    assert np.median(experiments.star_tree(8, "polytomy:1")[:, STAR]) > 0.95


def test_a_short_edge_is_detected_once_about_ten_changes_fall_on_it():
    rng, support = np.random.default_rng(1), {}
    options = {"model": "JC", "branch_prior": "exp:1", "topology_prior": "polytomy:e"}
    for length in (0, 0.003):
        tree = replace(exact.tree_of((0b1100,), 4), lengths=np.array([0.02] * 4 + [length, np.nan]))
        alignments = [simulate(tree, parse_model("JC"), 3341, rng) for _ in range(7)]
        found = [experiments.topology_probabilities(each, 1, 5000, **options) for each in alignments]
        support[length] = np.median(found, axis=0)[exact.topologies(4).index((0b1100,))]
    assert support[0] < 0.05
    assert support[0.003] > 0.95


def test_two_edges_of_the_green_algae_collapse(shared):
    path = shared / "data/seed-studies/ShoupLewis.nex"
    result = cladewright.run("infer", path, topology_prior="polytomy:1", seed=1, **PAPERS_MODEL)
    for edge in TABLE_3:
        ours = probability_of(split_probabilities(result), taxa_of_edge(edge, result["taxa"]), result["taxa"])
        # Three of our standard errors, and as much again as the printed value is known to be off.
        assert ours == pytest.approx(expected_support(edge, "polytomy:1"), abs=3 * 0.02 + 0.03)


def test_ncm_is_consistent_on_a_little_less_than_parsimony_is():
    shares = experiments.consistent_shares([1], grid=16)
    assert 0.9 * shares["parsimony"] < shares[1] < shares["parsimony"] < 1


def test_ncm_probabilities_are_calibrated():
    score, limit = experiments.calibration_error(*experiments.ncm_calibration(150))
    assert score < limit


def test_ncm_suffers_long_branch_attraction():
    assert experiments.ncm_accuracy(1, 1000, 10) == 1
    assert experiments.ncm_accuracy(20, 10_000, 10) < 0.2


def test_the_whole_sampler_is_calibrated():
    assert experiments.is_calibrated(*experiments.calibrate(60, "polytomy:1"))
