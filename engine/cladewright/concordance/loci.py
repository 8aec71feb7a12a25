"""All the loci of an analysis on one list of taxa, as the sampler sees them.

A locus that lacks taxa gives a full tree the probability of its restriction, divided by the number K of full trees
with that restriction. K is the same for all its trees, so only restrictions are ever stored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cladewright.concordance import _tally
from cladewright.concordance._chain import LociTable
from cladewright.concordance.joins import Joins, Keys, renumbered, taxon_keys
from cladewright.concordance.locus import Locus
from cladewright.concordance.prior import log_topologies
from cladewright.phylo.taxa import name_key


@dataclass(frozen=True, eq=False)
class Distribution:
    """A locus's probabilities by key: of sampled topologies, or of the ways in which its clades divide."""

    taxa: Keys
    """The keys of its taxa, with 0 for those that it lacks."""
    keys: Keys
    probabilities: NDArray[np.float64]
    joins: Joins | None = None
    parts: NDArray[np.int32] | None = None
    """For each division, where the divisions of its two parts start; or ~taxon for a part of one taxon."""


class Loci:
    """The taxa are all that any locus has, as listed in `taxa` and then as they are met."""

    def __init__(self, loci: Sequence[Locus], taxa: Sequence[str] = (), *, conditional_clades: bool = False) -> None:
        self.each = tuple(loci)
        self.conditional_clades = conditional_clades
        lists = dict.fromkeys(locus.taxa for locus in loci)
        met = dict.fromkeys(name for names in lists for name in names)
        used = set(map(name_key, met))
        spellings: dict[str, str] = {}
        for name in (*taxa, *met):
            spellings.setdefault(name_key(name), name)
        self.taxa = tuple(name for key, name in spellings.items() if key in used)
        numbers = {name_key(name): number for number, name in enumerate(self.taxa)}
        places = {names: [numbers[name_key(name)] for name in names] for names in lists}
        self.places = [places[locus.taxa] for locus in loci]
        """For each locus, the numbers of its taxa."""
        self.present = np.zeros((len(loci), len(self.taxa)), bool)
        for row, columns in zip(self.present, self.places, strict=True):
            row[columns] = True
        self.keys: Keys = self.present * taxon_keys(len(self.taxa))

    def __len__(self) -> int:
        return len(self.each)

    def joins(self, locus: int) -> Joins:
        """Return a locus's topologies, numbered by all the taxa."""
        return renumbered(self.each[locus].joins, self.places[locus], len(self.taxa))

    @cached_property
    def table(self) -> LociTable:
        distribution = _conditional_clades if self.conditional_clades else _sampled
        distributions = [
            distribution(self.joins(index), locus.probabilities, self.keys[index])
            for index, locus in enumerate(self.each)
        ]
        return LociTable(taxon_keys(len(self.taxa)), log_topologies(len(self.taxa)), distributions)


def _sampled(joins: Joins, probabilities: NDArray[np.float64], taxa: Keys) -> Distribution:
    return Distribution(taxa, _tally.topology_keys(joins, taxa), probabilities, joins)


def _conditional_clades(joins: Joins, probabilities: NDArray[np.float64], taxa: Keys) -> Distribution:
    """Larget's (2013) distribution: seen from the first taxon, each clade divides as it does in the sample.

    A division is known by the side towards the first taxon, which fixes the clade, and by its two parts.
    """
    all_keys, all_sets = _tally.forks(joins, taxa)
    keys, rows, divisions = np.unique(all_keys.ravel(), return_index=True, return_inverse=True)
    weights = np.bincount(divisions, np.repeat(probabilities, all_keys.shape[1]))
    sets = all_sets.reshape(-1, 3)[rows]
    members = np.flatnonzero(taxa)
    # Clades are numbered so that the one beside the first taxon, where a draw starts, sorts first.
    clades = sets[:, 0] - taxa[members[0]]
    order = np.lexsort((-weights, clades))
    keys, weights, parts, clades = keys[order], weights[order], sets[order, 1:], clades[order]
    distinct, starts, clade_of = np.unique(clades, return_index=True, return_inverse=True)
    known = np.concatenate([taxa[members[1:]].sum() - distinct, taxa[members]])
    by_key = np.argsort(known)
    targets = np.concatenate([starts, ~members])[by_key][np.searchsorted(known[by_key], parts)]
    chances = weights / np.bincount(clade_of, weights)[clade_of]
    return Distribution(taxa, keys, chances, parts=targets.astype(np.int32))
