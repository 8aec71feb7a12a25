"""Split probabilities on real data, against published ones."""

import math

import pytest

import cladewright
from validation.support import probability_of, reference_splits, split_probabilities

PAPERS_MODEL = {"model": "HKY+G4", "branch_prior": "exp:1", "kappa_prior": "exp:1", "shape_prior": "inverse-exp:1"}

# Table 3 of Lewis, Holder & Holsinger (2005). A word stands for every taxon whose name holds it.
PRIORS = ("resolved", "polytomy:1", "polytomy:e", "class:1.1", "class:2", "class:10")
TABLE_3 = {
    1: ("Oedogonium crucifera", (0.99, 0.88, 0.83, 0.91, 0.87, 0.41)),
    3: ("Spongiochloris Chlamydopodium Haematococcus moewusii noctigama", (0.99, 0.96, 0.91, 0.96, 0.92, 0.68)),
    7: ("Volvox reinhardtii baca Tetraspora Heterochlamydomonas radiosa obtusa", (0.95, 0.05, 0.03, 0.07, 0.04, 0.02)),
    11: ("inaequalis rugosa", (0.94, 0.02, 0.01, 0.04, 0.02, 0.00)),
}
# Their Table 4: the 95% credible set under polytomy:1, as probabilities and the edges that each topology lacks.
TABLE_4 = [(0.798, {7, 11}), (0.100, {1, 7, 11}), (0.024, {11}), (0.019, {7}), (0.018, {3, 7, 11})]


def expected_support(edge, prior):
    """Return the printed value, but for one that the paper's own Table 4 contradicts.

    The posterior under polytomy:e is that under polytomy:1, times e for each edge that a topology lacks. Table 4 then
    gives edge 1 the probability 0.76, where Table 3 prints 0.83.
    """
    if (edge, prior) != (1, "polytomy:e"):
        return TABLE_3[edge][1][PRIORS.index(prior)]
    weights = [(probability * math.e ** len(lacking), lacking) for probability, lacking in TABLE_4]
    return sum(weight for weight, lacking in weights if edge not in lacking) / sum(weight for weight, _ in weights)


def taxa_of_edge(edge, taxa):
    return [name for name in taxa if any(word in name for word in TABLE_3[edge][0].split())]


@pytest.mark.parametrize("prior", PRIORS)
def test_the_green_algae_have_the_papers_support(shared, prior):
    path = shared / "data/seed-studies/ShoupLewis.nex"
    result = cladewright.run("infer", path, topology_prior=prior, precision=0.005, seed=1, **PAPERS_MODEL)
    assert result["convergence"]["converged"]
    taxa, splits = cladewright.read(path).taxa, split_probabilities(result)
    ours = {}
    for edge in TABLE_3:
        ours[edge] = probability_of(splits, taxa_of_edge(edge, taxa), taxa)
        # The printed values have Monte Carlo error of their own.
        assert ours[edge] == pytest.approx(expected_support(edge, prior), abs=0.1 if prior == "class:10" else 0.06)
    others = sorted(splits.values(), reverse=True)[:10]
    print(prior, {edge: round(p, 3) for edge, p in ours.items()}, f"ten others from {min(others):.3f}")
    print(f"best topology {result['topologies'][0]['probability']:.3f}")
    assert min(others) > 0.985


@pytest.mark.parametrize(
    ("name", "precision", "allowed"), [("DS1", 0.02, 0.07), ("DS2", 0.005, 0.03), ("DS4", 0.02, 0.07)]
)
def test_a_benchmark_set_has_the_splits_of_very_long_mrbayes_runs(shared, name, precision, allowed):
    path = shared / f"data/benchmark/{name}.fasta"
    result = cladewright.run("infer", path, model="JC", branch_prior="exp:0.1", precision=precision, seed=1)
    assert result["convergence"]["converged"]
    ours, reference = split_probabilities(result), reference_splits(path)
    worst = max(abs(ours.get(split, 0) - reference.get(split, 0)) for split in {*ours, *reference})
    print(f"{name}: the largest difference is {worst:.4f}")
    assert worst < allowed
