"""Holding the sampler against the exact posterior."""

from collections import defaultdict

import numpy as np

from cladewright.concordance.loci import Loci
from cladewright.concordance.maps import Maps
from cladewright.concordance.prior import parse_alphas
from cladewright.concordance.sampler import Periods, Records, Run
from tests.concordance import exact

BATCHES = 40
NONE = Periods(0, 0, 0, 0, 0)
# A move that cannot reach every map is helped, now and then, by the Gibbs update, which is tested alone.
MOVES = {
    "all": Periods(),
    "gibbs": NONE._replace(gibbs=1),
    "one_locus": NONE._replace(one_locus=1),
    "split_merge": NONE._replace(split_merge=1, gibbs=64),
    "cluster": NONE._replace(cluster=1, gibbs=2),
    "graft": NONE._replace(graft=1, gibbs=2),
}


def loci_of(loci, **options):
    return Loci([exact.as_locus(*locus, name=f"g{i}") for i, locus in enumerate(loci)], **options)


def sample(loci, alpha, sweeps, seed=1, **options):
    run = Run(loci, parse_alphas(str(alpha))[0], seed, **options)
    checkpoint = run.advance(None, sweeps)
    assert run.sampler(checkpoint).is_consistent()
    return Maps([Records.stored_in(checkpoint)])


def sampled_maps(maps, loci):
    """Return the distinct maps, and the share of each in each batch of records."""
    topologies = [exact.topology_of(joins, loci.taxa) for joins in maps.joins]
    trees = maps.trees[maps.locus_rows]
    codes = np.ravel_multi_index(trees, [len(topologies)] * len(trees))
    _, first, which = np.unique(codes, return_index=True, return_inverse=True)
    shares = [np.bincount(batch, minlength=len(first)) / len(batch) for batch in np.array_split(which, BATCHES)]
    return [tuple(topologies[tree] for tree in row) for row in trees.T[first].tolist()], np.transpose(shares)


def worst_deviation(maps, loci, posterior):
    """Return the largest error of any feature's probability, in standard errors, and the largest standard error."""
    found = defaultdict(lambda: np.zeros(BATCHES))
    for trees, shares in zip(*sampled_maps(maps, loci), strict=True):
        assert trees in posterior
        for feature in exact.features(trees):
            found[feature] += shares
    records = maps.locus_rows.shape[1]
    scores, errors = [], []
    for feature, chance in exact.expected_features(posterior).items():
        # Batch means understate the error of a rare feature, so that of independent draws is the floor.
        errors.append(
            max(found[feature].std(ddof=1) / BATCHES**0.5, (max(chance * (1 - chance), 0.002) / records) ** 0.5)
        )
        scores.append(abs(found[feature].mean() - chance) / errors[-1])
    return max(scores), max(errors)
