"""Samples without some taxa, and where those taxa were."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.agreement._restrict import restrict
from cladewright.agreement.landscape import Landscape
from cladewright.agreement.steps import flags_of, taxon_classes
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import Split, split_of
from cladewright.phylo.tree import Tree

RARE_PLACE = 0.01


class Attachment(NamedTuple):
    node: int
    """Of the subtree."""
    on_edge: bool
    """Whether the taxon branches off the edge above the node, or else makes a polytomy at the node itself."""
    probability: float
    """Among the trees that contain the subtree."""


def pruned(sample: TreeSample, removed: Collection[int]) -> TreeSample:
    """Return the trees without these taxa. Edges that become one have the sum of their lengths."""
    kept = 1 - flags_of(tuple(removed), len(sample.taxa))
    lengths = None if sample.lengths is None else np.ascontiguousarray(sample.lengths, dtype=float)
    parents, lengths = restrict(np.ascontiguousarray(sample.parents, dtype=np.int32), lengths, kept)
    taxa = tuple(taxon for taxon, stays in zip(sample.taxa, kept, strict=True) if stays)
    return replace(sample, taxa=taxa, parents=parents, lengths=lengths)


def attachments(
    landscape: Landscape, removed: tuple[int, ...], topologies: NDArray[np.int64], subtree: Tree, most: int
) -> list[list[Attachment]]:
    """Return the likeliest places of each removed taxon on `subtree`, which all these topologies contain."""
    n_taxa = len(landscape.index.taxa)
    kept = sorted(set(range(n_taxa)) - set(removed))
    # As in the search, a root counts as one more taxon.
    everything = split_of(kept) | (landscape.index.rooted << n_taxa)
    nodes = _places(subtree, kept, everything)
    classes, flags = taxon_classes(landscape), flags_of(removed, n_taxa)
    weights = landscape.weights[topologies] / landscape.weights[topologies].sum()
    found = []
    for taxon in removed:
        vertices, places = classes.attachments(flags, topologies, np.array([taxon], dtype=np.int64))
        _, firsts, numbers = np.unique(places[0], return_index=True, return_inverse=True)
        shares = np.bincount(numbers, weights)
        likeliest = []
        for place in np.lexsort((firsts, -shares))[: np.clip(np.count_nonzero(shares >= RARE_PLACE), 1, most)]:
            parts = [clade & everything for clade in landscape.child_clades(vertices[0, firsts[place]])]
            node, on_edge = nodes[_division(parts, everything)]
            likeliest.append(Attachment(node, on_edge, min(float(shares[place]), 1.0)))
        found.append(likeliest)
    return found


def _division(clades: list[Split], everything: Split) -> frozenset[Split]:
    """Return the parts into which a point divides the taxa: these clades and the rest."""
    return frozenset([*clades, everything ^ sum(clades)]) - {0}


def _places(subtree: Tree, kept: list[int], everything: Split) -> dict[frozenset[Split], tuple[int, bool]]:
    """Return every edge and node of the subtree by its division. Of a root's two edges, the smaller clade's stands."""
    clades = [1 << taxon for taxon in kept]
    places = {}
    for node, children in enumerate(subtree.children()):
        if children:
            clades.append(sum(clades[child] for child in children))
            places[_division([clades[child] for child in children], everything)] = (node, False)
    for node in sorted(range(len(clades)), key=lambda node: -clades[node].bit_count()):
        places[_division([clades[node]], everything)] = (node, True)
    return places
