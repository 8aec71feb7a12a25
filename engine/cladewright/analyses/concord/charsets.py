"""Which of an alignment's charsets are loci."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.file_models import named_models
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.taxa import list_names

_FREE = -1


def locus_charsets(alignment: Alignment) -> tuple[dict[str, NDArray[np.intp]], list[str]]:
    """Return the sites of each locus by name, and warnings about the charsets and sites that are not used as given."""
    sets = {name: np.unique(sites) for name, sites in alignment.charsets.items() if len(sites)}
    positions = {name: sites for name, sites in sets.items() if len(sites) > 2 and (sites[2:] - sites[:-2] > 2).all()}
    sets = {name: sites for name, sites in sets.items() if name not in positions}
    genes = [sites for name, sites in sets.items() if len(sites) < alignment.sites]
    covered = _covered(genes, alignment.sites)
    merged = _merged({name: sites for name, sites in positions.items() if not covered[sites].any()})
    # A position that runs through several genes adds nothing to them.
    whole = _covered((sites for name, sites in merged.items() if name not in positions), alignment.sites)
    merged = {name: sites for name, sites in merged.items() if name not in positions or not whole[sites].any()}
    sets |= merged
    spanning, inner, overlapping = _nesting(sets, alignment.sites)
    spare = [name for name, sites in positions.items() if covered[sites].any()]
    skipped = {*spanning, *inner}
    loci = {name: sites for name, sites in sets.items() if name not in skipped}
    warnings = [
        f"{text}: {list_names(names)}."
        for names, text in (
            (spare, "Charsets of codon positions are not taken for loci"),
            ([name for name in merged if name in loci], "The codon positions of a gene are taken for one locus"),
            (spanning, "Charsets that span others are not taken for loci"),
            (inner, "Charsets that lie within a locus are not taken for loci"),
            (overlapping, "Loci that overlap others count the shared sites twice"),
        )
        if names
    ]
    if unused := np.count_nonzero(~_covered(loci.values(), alignment.sites)):
        warnings.append(f"{unused:,} of the {alignment.sites:,} sites are in no locus, and are not used.")
    if models := named_models(next(reversed(list(alignment.partitions.values())), ())):
        warnings.append(
            f"The loci do not get their own models from the partition ({models}): all of one type of data are sampled "
            "under one model, which the option model can set."
        )
    return loci, warnings


def _covered(sets: Iterable[NDArray[np.intp]], n_sites: int) -> NDArray[np.bool_]:
    covered = np.zeros(n_sites, bool)
    for sites in sets:
        covered[sites] = True
    return covered


def _merged(positions: Mapping[str, NDArray[np.intp]]) -> dict[str, NDArray[np.intp]]:
    """Join the codon positions that start within one codon and end within one codon: they share a gene's tree."""
    genes: list[list[str]] = []
    for name in sorted(positions, key=lambda name: (positions[name][0], positions[name][-1])):
        ends = positions[name][[0, -1]]
        gene = next((each for each in genes[-8:] if (abs(positions[each[0]][[0, -1]] - ends) < 3).all()), None)
        if gene is None:
            genes.append([name])
        else:
            gene.append(name)
    return {"+".join(gene): np.unique(np.concatenate([positions[name] for name in gene])) for gene in genes}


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
