"""Exact answers for small trees, and the test that holds a chain against them."""

import itertools
from functools import cache

import numpy as np
from scipy import special, stats

from cladewright.analyses.arrays import join
from cladewright.likelihood.layout import lay_out
from cladewright.likelihood.models import parse_model
from cladewright.mcmc.priors import EdgePrior, Priors, TopologyPrior
from cladewright.mcmc.sampler import Sampler
from cladewright.mcmc.schedule import TUNING_SWEEPS, Turn, default_schedule
from cladewright.mcmc.target import Target
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.tree import Tree

BATCHES = 100
FALSE_ALARM = 1e-3


@cache
def topologies(taxa):
    """Every set of compatible splits, each split being the bits of its side without taxon 0."""
    splits = [bits for bits in range(2, 1 << taxa, 2) if 1 < bits.bit_count() < taxa - 1]
    found = [()]
    for split in splits:
        found += [(*tree, split) for tree in found if all(split & other in (0, split, other) for other in tree)]
    return found


def tree_of(splits, taxa):
    clades = [*(1 << taxon for taxon in range(taxa)), *sorted(splits, key=int.bit_count), (1 << taxa) - 1]
    parents = [
        next(j for j in range(max(i + 1, taxa), len(clades)) if clades[j] & clade == clade)
        for i, clade in enumerate(clades[:-1])
    ]
    return Tree(tuple(f"t{i}" for i in range(taxa)), np.array([*parents, -1], np.int32), np.ones(len(clades)))


def topology_prior(taxa, text):
    form, _, strength = text.partition(":")
    edges = np.array([len(tree) for tree in topologies(taxa)])
    if form == "resolved":
        weights = 1.0 * (edges == taxa - 3)
    else:
        weights = float(strength) ** -edges / (np.bincount(edges)[edges] if form == "class" else 1)
    return weights / weights.sum()


def topology_numbers(parents, taxa):
    """Find each sampled tree in `topologies`."""
    distinct, rows = np.unique(parents, axis=0, return_inverse=True)
    numbers = {frozenset(tree): number for number, tree in enumerate(topologies(taxa))}
    found = []
    for row in distinct.tolist():
        clades = [1 << node if node < taxa else 0 for node in range(len(row))]
        for node in range(row.index(-1)):
            clades[row[node]] |= clades[node]
        found.append(numbers[frozenset(clades[taxa : row.index(-1)])])
    return np.array(found)[rows]


def marginal_likelihoods(rows, mean, internal=None):
    """Integrate each topology's JC likelihood over exponential edges. `internal` is a mixture: shares by their means.

    It is a polynomial in each x = exp(-4t/3), of the degree of the number of sites, so Gauss-Jacobi nodes are exact.
    """
    taxa, cells = len(rows), np.array([["ACGT".index(base) for base in row] for row in rows])
    internal, count = internal or {mean: 1}, cells.shape[1] // 2 + 1
    rules = [special.roots_sh_jacobi(count, 0.75 / each, 0.75 / each) for each in (mean, *internal)]
    nodes = np.concatenate([rule[0] for rule in rules])
    weights = np.concatenate(
        [share * rule[1] / rule[1].sum() for share, rule in zip((1, *internal.values()), rules, strict=True)]
    )
    matrices = nodes[:, None, None] * np.eye(4) + (1 - nodes[:, None, None]) / 4
    results = []
    for tree in topologies(taxa):
        clades = sorted([*(1 << taxon for taxon in range(1, taxa)), *tree, (1 << taxa) - 2], key=int.bit_count)
        choices = (range(count, len(nodes)) if clade in tree else range(count) for clade in clades)
        grid = np.array(list(itertools.product(*choices)))
        passed = {}
        for edge, clade in enumerate(clades):
            below = np.prod([passed.pop(c) for c in list(passed) if c & clade] or [np.ones((1, 1, 4))], axis=0)
            below = below * np.eye(4)[cells[clade.bit_length() - 1]] if clade.bit_count() == 1 else below
            passed[clade] = below @ matrices[grid[:, edge]]
        sites = (passed[clades[-1]] * np.eye(4)[cells[0]]).sum(axis=2) / 4
        results.append(sites.prod(axis=1) @ weights[grid].prod(axis=1))
    return np.array(results)


def k80_likelihoods(parents, cells, lengths, kappas):
    """Return the likelihood for each pair of an edge length, which all edges have, and a kappa (Kimura 1980)."""
    slow = np.exp(-4 * lengths / (kappas + 2))
    fast = np.exp(-2 * lengths * (kappas + 1) / (kappas + 2))
    by_change = np.stack([1 + slow + 2 * fast, 1 - slow, 1 + slow - 2 * fast, 1 - slow], axis=1) / 4
    matrices = by_change[:, np.arange(4)[:, None] ^ np.arange(4)]
    below = {node: (row[:, None] >> np.arange(4) & 1)[None] for node, row in enumerate(cells)}
    for node, parent in enumerate(parents[:-1]):
        below[parent] = below.get(parent, 1) * (below.pop(node) @ matrices)
    return below[len(parents) - 1].mean(axis=2).prod(axis=1)


def alignment_of(rows):
    states = np.array([[1 << "ACGT".index(base) for base in row] for row in rows], np.uint8)
    return Alignment(tuple(f"t{i}" for i in range(len(rows))), states, np.zeros(len(rows[0]), np.uint8))


def make_target(alignment, model="JC", topology="resolved", edges="exp:0.1", internal=None, power=1.0, **parameters):
    inner = internal and EdgePrior.parse(internal, internal=True)
    priors = Priors(TopologyPrior.parse(topology), EdgePrior.parse(edges), inner, parameters)
    return Target(alignment.taxa, lay_out(alignment, parse_model(model)), priors, power)


def only(*moves):
    """A schedule of these kinds of move alone."""
    return lambda target: [Turn(move(), 1, 1) for move in moves]


def sample(target, generations, scheduler=default_schedule, seed=1, interval=20):
    """Return what a chain samples after its tuning."""
    sampler = Sampler.start(target, np.random.SeedSequence(seed), scheduler)
    sampler.run(TUNING_SWEEPS * target.sweep, 1000)
    return join(sampler.run(sampler.generation + generations, interval))


def assert_frequencies(outcomes, expected, *, worst_error):
    """Test that a series of categories has these probabilities, with errors from the means of batches.

    Each category is tested, and so is the sum of squares. `worst_error` keeps a chain that mixes badly from passing.
    """
    expected = np.asarray(expected)
    batches = np.array([np.bincount(b, minlength=len(expected)) / len(b) for b in np.array_split(outcomes, BATCHES)])
    assert not batches[:, expected == 0].any()
    batches, expected = batches[:, expected > 0], expected[expected > 0]
    variances = np.maximum(batches.var(axis=0, ddof=1) / BATCHES, expected * (1 - expected) / len(outcomes))
    assert np.sqrt(variances.max()) < worst_error, "the chain mixes too slowly to be judged"
    scores = (batches.mean(axis=0) - expected) / np.sqrt(np.maximum(variances, 1e-30))
    assert np.abs(scores).max() < stats.t.isf(FALSE_ALARM / 2 / len(scores), BATCHES - 1) + 0.3, "a frequency is off"
    # Neighbouring categories are correlated, which widens the sum's spread; the factor allows for that.
    assert scores @ scores < 1.25 * stats.chi2.isf(FALSE_ALARM, len(scores)), "the frequencies are off"


def assert_uniform(values, *, worst_error=0.01):
    assert_frequencies(np.minimum(values * 5, 4).astype(int), [0.2] * 5, worst_error=worst_error)


def assert_topologies(samples, taxa, expected, *, worst_error=0.01):
    numbers = topology_numbers(samples["parents"], taxa)
    edges = np.array([len(tree) for tree in topologies(taxa)])
    assert_frequencies(edges[numbers], np.bincount(edges, expected), worst_error=worst_error)
    assert_frequencies(numbers, expected, worst_error=worst_error)
    return numbers
