"""The experiments of Huelsenbeck, Ané, Larget & Ronquist (2008)."""

import numpy as np

import cladewright
from tests.mcmc import experiments


def test_a_trees_probability_is_the_chance_that_it_is_true():
    probabilities, truths = experiments.ncm_calibration(4000)
    score, limit = experiments.calibration_error(probabilities, truths, bins=10)
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        inside = (low <= probabilities) & (probabilities < low + 0.2001)
        print(f"mean probability {probabilities[inside].mean():.3f}: true in {truths[inside].mean():.3f}")
    print(f"largest score {score:.1f}, limit {limit:.1f}")
    assert score < limit


def test_long_edges_attract():
    sites = (100, 1000, 10_000)
    accuracy = {ratio: [experiments.ncm_accuracy(ratio, n, 200) for n in sites] for ratio in (1, 5, 10, 20)}
    print({ratio: np.round(each, 2).tolist() for ratio, each in accuracy.items()})
    assert accuracy[1][-1] == 1
    assert accuracy[20][-1] < 0.02 < accuracy[20][0]


def test_the_zone_of_consistency_is_a_little_smaller_than_parsimonys():
    shares = experiments.consistent_shares([0.01, 0.1, 1], grid=40)
    print(shares)
    assert shares["parsimony"] >= shares[0.01] >= shares[0.1] >= shares[1] > 0.5


def test_two_runs_on_500_taxa_agree(shared):
    path = shared / "data/seed-studies/zilla500_759.nex"
    result = cladewright.run("infer", path, model="NCM", generations=3_000_000, seed=1)
    print(f"ASDSF {result['convergence']['asdsf']:.4f}, shortest tree {result['ncm']['shortest']}")
    assert result["convergence"]["asdsf"] < 0.02
