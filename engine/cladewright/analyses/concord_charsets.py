"""Which of an alignment's charsets are loci."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.alignment import Alignment
from cladewright.phylo.taxa import list_names

_FREE = -1


def locus_charsets(alignment: Alignment) -> tuple[dict[str, NDArray[np.intp]], list[str]]:
    """Return the charsets that are loci, in file order, and warnings that name the others."""
    sets = {name: np.unique(sites) for name, sites in alignment.charsets.items() if len(sites)}
    warnings = []
    positions = {name for name, sites in sets.items() if len(sites) > 2 and (sites[2:] - sites[:-2] > 2).all()}
    if positions and len(positions) < len(sets):
        warnings.append(f"Charsets of codon positions are not taken for loci: {list_names(sorted(positions))}.")
        sets = {name: sites for name, sites in sets.items() if name not in positions}
    elif positions:
        warnings.append(
            "Every charset looks like a codon position. Each was taken for a locus, though the positions of one gene "
            "share a tree: give a charset for each gene."
        )
    spanning, inner, overlapping = _nesting(sets, alignment.sites)
    for names, text in (
        (spanning, "Charsets that span others are not taken for loci"),
        (inner, "Charsets that lie within a locus are not taken for loci"),
        (overlapping, "Loci that overlap others count the shared sites twice"),
    ):
        if names:
            warnings.append(f"{text}: {list_names(names)}.")
    skipped = {*spanning, *inner}
    return {name: sites for name, sites in sets.items() if name not in skipped}, warnings


def _nesting(sets: Mapping[str, NDArray[np.intp]], n_sites: int) -> tuple[list[str], list[str], list[str]]:
    """Go from small to large. A charset spans others if it is mostly made of two or more, or is the whole alignment."""
    # Of two equal charsets the first in the file comes later here, and so is the one that is kept.
    names = sorted(sets, key=lambda name: len(sets[name]), reverse=True)[::-1]
    owners = np.full(n_sites, _FREE)
    spanning: list[str] = []
    inner: list[str] = []
    overlapping: list[str] = []
    for number, name in enumerate(names):
        sites = sets[name]
        met, shared = np.unique(owners[sites][owners[sites] != _FREE], return_counts=True)
        within = [names[other] for other, count in zip(met, shared, strict=True) if count == len(sets[names[other]])]
        if len(within) > 1 and (2 * shared.sum() > len(sites) or len(sites) == n_sites):
            spanning.append(name)
            continue
        inner += within
        if len(within) < len(met):
            overlapping.append(name)
        owners[sites] = number
    return spanning, inner, overlapping
