"""For `infer` and `score` under NCM: the posterior length of each edge of a tree, at chosen sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BaseModel, BeforeValidator

from cladewright.analyses.config import split_numbers
from cladewright.errors import InputError, judging
from cladewright.formats.table import write_csv
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood.layout import SubsetModel, state_counts
from cladewright.likelihood.models import Model
from cladewright.likelihood.site_length import SiteLengths
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.split import names_of
from cladewright.phylo.tree import Tree

POINTS = 80
MOST_EDGES = 40
MOST_SITES = 20

Sites = Annotated[list[int], BeforeValidator(split_numbers)]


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


class ChosenSites:
    """Sites count from 1."""

    @judging("site_lengths")
    def __init__(self, sites: Sequence[int], alignment: Alignment, subsets: Sequence[SubsetModel]) -> None:
        if len(sites) > MOST_SITES:
            raise InputError(f"The option site_lengths takes up to {MOST_SITES} sites, and has {len(sites):,}.")
        if sites and len(alignment.taxa) < 3:
            raise InputError("The edge lengths at a site need three taxa or more.", remedy="Leave out site_lengths.")
        self._alignment = alignment
        self._models = {site: self._model_of(site, subsets) for site in sites}

    def _model_of(self, site: int, subsets: Sequence[SubsetModel]) -> Model:
        subset = next((each for each in subsets if 0 < site <= self._alignment.sites and site - 1 in each.sites), None)
        if subset is None:
            raise InputError(f"Site {site} is not among those analysed, of {self._alignment.sites:,} in all.")
        if not subset.model.ncm:
            raise InputError("Only under NCM has a site its own edge lengths.", remedy="Leave out site_lengths.")
        shape, rate = subset.model.ncm
        model = replace(subset.model, ncm=(shape, rate / (subset.rate or 1)))
        if model.states:
            return model
        counts = state_counts(self._alignment.states[:, subset.sites], model)
        return model.with_states(int(counts[subset.sites == site - 1][0]))

    def records(self, tree: Tree) -> list[SiteRecord]:
        """The tree's taxa are the alignment's, in order. If it is rooted, the two edges at its root are one."""
        return [self._record(site, LiveTree.from_tree(tree).to_tree(tree.taxa)) for site in self._models]

    def _record(self, site: int, tree: Tree) -> SiteRecord:
        found = SiteLengths.of(tree, self._alignment.states[:, site - 1], self._models[site])
        lengths = (np.arange(POINTS) + 0.5) / POINTS * (found.shape + 1 + 4 * np.sqrt(found.shape + 1)) / found.rate
        means, densities, clades = found.means(), found.densities(lengths), tree.clades()
        everyone = clades[-1]
        edges = [
            EdgeAtSite(
                taxa=names_of(min(clades[node], everyone ^ clades[node], key=int.bit_count), tree.taxa),
                mean=means[node],
                density=densities[node].tolist(),
            )
            for node in np.argsort(-means, kind="stable")[:MOST_EDGES]
        ]
        return SiteRecord(site=site, lengths=lengths.tolist(), prior=found.prior(lengths).tolist(), edges=edges)


def site_files(records: Sequence[SiteRecord]) -> dict[str, Callable[[], str]]:
    rows = [[record.site, ", ".join(edge.taxa), edge.mean] for record in records for edge in record.edges]
    return {"site_lengths.csv": lambda: write_csv(["site", "taxa", "mean"], rows)} if rows else {}
