"""The concordance model by brute force, in plain Python: every full topology and every map, one by one."""

import itertools
import math
from collections import Counter, defaultdict
from functools import cache

import numpy as np

from cladewright.concordance.locus import locus_of
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source


def topology(clades, taxa):
    """An unrooted topology as a set of splits, each given by its side without the least taxon."""
    taxa = frozenset(taxa)
    sides = (taxa - clade if min(taxa) in clade else clade & taxa for clade in clades)
    return frozenset(side for side in sides if 1 < len(side) < len(taxa) - 1)


@cache
def all_topologies(taxa):
    """Grow rooted trees on all taxa but the first, as sets of clades, by every placement of each next taxon."""
    trees = [{frozenset(taxa[1:2])}]
    for taxon in taxa[2:]:
        trees = [
            {clade | {taxon} if clade > edge else clade for clade in tree} | {edge | {taxon}, frozenset([taxon])}
            for tree in trees
            for edge in sorted(tree, key=sorted)
        ]
    return [topology(tree, taxa) for tree in trees]


def newick(splits, taxa):
    texts = {frozenset([taxon]): f"t{taxon}" for taxon in taxa}
    for clade in [*sorted(splits, key=lambda side: (len(side), sorted(side))), frozenset(taxa)]:
        texts[clade] = "(" + ",".join(texts.pop(part) for part in list(texts) if part < clade) + ")"
    return texts[frozenset(taxa)] + ";"


def tree_file(taxa, posterior):
    return "".join(f"[&W {chance!r}] {newick(splits, taxa)}\n" for splits, chance in posterior.items())


def as_locus(taxa, posterior, name="locus"):
    return locus_of(name, [read_trees(Source(name, tree_file(taxa, posterior).encode()))[0]])


def topology_of(joins, names):
    clades = [frozenset([int(name[1:])]) for name in names]
    for left, right in joins.tolist():
        clades.append(clades[left] | clades[right])
    return topology(clades, clades[-1])


def conditional_clades(taxa, posterior):
    """Larget's distribution over all topologies, with the clades seen from the last taxon."""

    def divisions(splits):
        everyone = frozenset(taxa)
        clades = {everyone - side if taxa[-1] in side else side for side in splits} | {everyone - {taxa[-1]}}
        parts = clades | {frozenset([taxon]) for taxon in taxa}
        return [(c, frozenset(p for p in parts if p < c and c - p in parts)) for c in clades]

    clades, ways = Counter(), Counter()
    for splits, chance in posterior.items():
        for clade, way in divisions(splits):
            clades[clade] += chance
            ways[way] += chance
    chances = {
        splits: math.prod(ways[way] / clades[clade] if ways[way] else 0 for clade, way in divisions(splits))
        for splits in all_topologies(taxa)
    }
    return {splits: chance for splits, chance in chances.items() if chance}


def map_prior(sizes, alpha, n_topologies):
    """Equation 6."""
    if alpha == math.inf:
        return 1.0
    rising = math.prod(i + alpha / n_topologies for size in sizes for i in range(size))
    return rising / math.prod(i + alpha for i in range(sum(sizes)))


def map_posterior(loci, n_taxa, prior):
    """Return the probability of each map. `prior` is α, or a function of the clusters' sizes."""
    full = all_topologies(tuple(range(n_taxa)))
    weigh = cache(prior if callable(prior) else lambda sizes: map_prior(sizes, prior, len(full)))
    allowed = [
        [(tree, posterior[topology(tree, taxa)]) for tree in full if topology(tree, taxa) in posterior]
        for taxa, posterior in loci
    ]
    weights = {}
    for choice in itertools.product(*allowed):
        trees, chances = zip(*choice, strict=True)
        weights[trees] = math.prod(chances) * weigh(tuple(sorted(Counter(trees).values())))
    total = sum(weights.values())
    return {trees: weight / total for trees, weight in weights.items()}


def features(trees):
    """What a test compares: the partition, and each locus's topology and splits."""
    yield "partition", tuple(map(trees.index, trees))
    for locus, tree in enumerate(trees):
        yield locus, tree
        for split in tree:
            yield "split", locus, split


def expected_features(posterior):
    chances = defaultdict(float)
    for trees, chance in posterior.items():
        for feature in features(trees):
            chances[feature] += chance
    return chances


def random_loci(rng, n_taxa, n_loci, lacking=0, topologies=3):
    """Loci that draw their topologies from a common few, so that they overlap. Each lacks up to `lacking` taxa."""
    full = all_topologies(tuple(range(n_taxa)))
    pool = [full[i] for i in rng.choice(len(full), topologies + 1, replace=False)]
    while True:
        sets = [sorted(rng.permutation(n_taxa)[rng.integers(lacking + 1) :].tolist()) for _ in range(n_loci)]
        if len(set().union(*sets)) == n_taxa and sum(len(taxa) < n_taxa for taxa in sets) >= min(lacking, 1) * 2:
            break
    loci = []
    for taxa in sets:
        posterior = Counter()
        chances = rng.dirichlet(np.full(topologies, 2.0)).tolist()
        for i, chance in zip(rng.permutation(len(pool)), chances, strict=False):
            posterior[topology(pool[i], taxa)] += chance
        loci.append((tuple(taxa), dict(posterior)))
    return loci


def splits(*sides):
    return topology([frozenset(int(digit) - 1 for digit in side) for side in sides], range(5))


TREE_2, TREE_3, TREE_4, TREE_15 = splits("12", "35"), splits("12", "34"), splits("13", "45"), splits("34", "25")
FIGURE_2 = [
    (tuple(range(5)), posterior)
    for posterior in ({TREE_2: 1.0}, {TREE_3: 0.9, TREE_4: 0.1}, {TREE_3: 0.2, TREE_4: 0.2, TREE_15: 0.6})
]
