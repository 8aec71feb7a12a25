"""The second stage against exact enumeration, on many random cases and with long runs."""

import numpy as np
import pytest

from tests.concordance import exact
from tests.concordance.compare import MOVES, loci_of, sample, worst_deviation

SHAPES = [(5, 5, 0), (5, 4, 1), (6, 3, 1), (6, 3, 2), (7, 3, 1), (7, 4, 0)]


@pytest.mark.parametrize("clades", [False, True])
@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("seed", range(12))
def test_each_move_equals_enumeration(seed, move, clades):
    rng = np.random.default_rng([seed, 2007])
    n_taxa, n_loci, lacking = SHAPES[seed % len(SHAPES)]
    case = exact.random_loci(rng, n_taxa, n_loci, lacking, topologies=2)
    alpha = len(exact.all_topologies(tuple(range(n_taxa)))) * float(rng.choice([0.01, 0.1, 2]))
    truth = [(taxa, exact.conditional_clades(taxa, posterior)) for taxa, posterior in case] if clades else case
    loci = loci_of(case, conditional_clades=clades)
    maps = sample(loci, alpha, 2**20, seed, periods=MOVES[move], most_records=2**17)
    score, error = worst_deviation(maps, loci, exact.map_posterior(truth, n_taxa, alpha))
    print(f"largest deviation: {score:.1f} standard errors; largest standard error: {error:.4f}")
    assert score < 5.5
    assert error < 0.02
