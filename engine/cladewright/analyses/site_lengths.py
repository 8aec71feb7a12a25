"""For `infer` under NCM: the posterior length of each edge of the most probable tree, at one site."""

import numpy as np
from pydantic import BaseModel

from cladewright.analyses.model_options import Design
from cladewright.errors import InputError
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood.layout import SubsetModel, state_counts
from cladewright.likelihood.site_length import SiteLengths
from cladewright.phylo.split import names_of
from cladewright.phylo.taxa import match_taxa

POINTS = 80
MOST_EDGES = 40


class EdgeAtSite(BaseModel):
    taxa: list[str]
    mean: float
    density: list[float]


class SiteRecord(BaseModel):
    site: int
    lengths: list[float]
    prior: list[float]
    edges: list[EdgeAtSite]
    """The `MOST_EDGES` with the longest means, longest first."""


def subset_of_site(design: Design, site: int) -> SubsetModel:
    """Sites count from 1."""
    if not design.target.layout.ncm:
        raise InputError("Only under NCM has a site its own edge lengths.", remedy="Leave out site.")
    for subset in design.subsets:
        if site - 1 in subset.sites:
            return subset
    raise InputError(f"Site {site} is not among those analysed, of {design.alignment.sites:,} in all.")


def site_record(design: Design, site: int, newick: str) -> SiteRecord:
    model, taxa = subset_of_site(design, site).model, design.target.taxa
    if not model.states:
        sites = subset_of_site(design, site).sites
        model = model.with_states(int(state_counts(design.alignment.states[:, sites], model)[sites == site - 1][0]))
    sample, _ = read_trees(Source("tree", newick.encode()))
    shown = sample.reordered(taxa, match_taxa(sample.taxa, taxa, file="tree", other="alignment")).tree(0)
    # A tree that is shown rooted has one edge too many.
    tree = LiveTree.from_tree(shown).to_tree(taxa)
    found = SiteLengths.of(tree, design.alignment.states[:, site - 1], model)
    lengths = (np.arange(POINTS) + 0.5) / POINTS * (found.shape + 1 + 4 * np.sqrt(found.shape + 1)) / found.rate
    means, densities, clades = found.means(), found.densities(lengths), tree.clades()
    everyone = clades[-1]
    edges = [
        EdgeAtSite(
            taxa=names_of(min(clades[node], everyone ^ clades[node], key=int.bit_count), taxa),
            mean=means[node],
            density=densities[node].tolist(),
        )
        for node in np.argsort(-means, kind="stable")[:MOST_EDGES]
    ]
    return SiteRecord(site=site, lengths=lengths.tolist(), prior=found.prior(lengths).tolist(), edges=edges)
