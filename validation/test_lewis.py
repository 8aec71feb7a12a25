"""The simulations of Lewis, Holder & Holsinger (2005). Their Table 3 is in test_reference_posteriors.py."""

from dataclasses import replace

import numpy as np

import cladewright
from cladewright.analyses.job import Job
from cladewright.formats.fasta import write_fasta
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from cladewright.phylo.split import names_of
from tests.mcmc import experiments
from tests.mcmc.experiments import QUARTETS, STAR
from validation.support import probability_of, side, split_probabilities
from validation.test_reference_posteriors import PAPERS_MODEL, taxa_of_edge


def test_resolved_trees_are_erratic_on_a_star_and_a_polytomy_prior_cures_that():
    best = experiments.star_tree(200, "resolved")[:, QUARTETS].max(axis=1)
    cured = experiments.star_tree(200, "polytomy:1")
    print(f"resolved: the best tree passes 0.8 in {(best > 0.8).mean():.1%} and 0.95 in {(best > 0.95).mean():.1%}")
    print(
        f"polytomy:1: the star has a median of {np.median(cured[:, STAR]):.3f} and at least {cured[:, STAR].min():.3f}"
    )
    # The paper has 5 of 25 above 0.8, which is 0.2 with a standard error of 0.08.
    assert 0.08 < (best > 0.8).mean() < 0.36
    assert (cured[:, STAR] > 0.9).mean() > 0.95
    assert cured[:, QUARTETS].max() < 0.95


def test_an_edge_is_detected_once_about_ten_changes_fall_on_it(shared):
    """Figure 6. The model tree is our own consensus of the algae, whose edge 11 is collapsed and edge 7 varied."""
    path = shared / "data/seed-studies/ShoupLewis.nex"
    consensus = cladewright.run("infer", path, seed=1, **PAPERS_MODEL)["consensus"]
    tree = read_trees(Source("consensus", consensus.encode()))[0].tree(0)
    sides = [side(names_of(clade, tree.taxa), tree.taxa) for clade in tree.clades()]
    seven, eleven = (sides.index(side(taxa_of_edge(edge, tree.taxa), tree.taxa)) for edge in (7, 11))
    model, rng = parse_model("HKY{3.317}+F{0.247,0.221,0.268,0.264}"), np.random.default_rng(1)
    options = {**PAPERS_MODEL, "model": "HKY", "topology_prior": "polytomy:e", "precision": 0.05, "heating": False}
    support = {}
    for length in (0, 0.0006, 0.0012, 0.0018, 0.003):
        lengths = tree.lengths.copy()
        lengths[[seven, eleven]] = length, 0
        support[length] = []
        for seed in range(20):
            fasta = write_fasta(simulate(replace(tree, lengths=lengths), model, 3341, rng))
            result = Job("infer", [Source("simulated", fasta.encode())], {**options, "seed": seed}).run().result
            support[length].append(probability_of(split_probabilities(result.model_dump()), sides[seven], tree.taxa))
    means = {length: round(float(np.mean(each)), 3) for length, each in support.items()}
    print("mean support by length:", means)
    assert means[0] < 0.05 < means[0.0006] < means[0.0018]
    assert np.median(support[0.003]) > 0.99
    assert means[0.003] > 0.9
