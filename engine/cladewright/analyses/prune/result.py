"""The `result.json` of `prune`, and how the steps of a search are written into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cladewright.agreement.landscape import Landscape
from cladewright.agreement.near_best import NearBest
from cladewright.agreement.pruning import attachments, pruned
from cladewright.agreement.steps import Step, Subtree, flags_of, removal_frequencies, single_removals, taxon_classes
from cladewright.analyses.config import BaseResult, Record
from cladewright.analyses.protocol import Status
from cladewright.analyses.summary.options import Rooting
from cladewright.analyses.summary.result import RunRecord
from cladewright.analyses.summary.trees import Edges
from cladewright.formats.newick import write_newick
from cladewright.phylo.split import split_of
from cladewright.phylo.tree import Tree
from cladewright.posterior.index import index_trees

MOST_PLACES = 3
_LISTED_TAXA = 4000
_LISTED_NODES = 20_000_000
_MOST_ROGUES = 10_000


class PlaceRecord(Record):
    """A node of a subtree as it is written: the last common ancestor of `clade`, with `size` taxa."""

    clade: list[str]
    size: int
    polytomy: bool
    """Whether the taxon joins at the node itself, and not on the edge above it."""
    probability: float


class SubtreeRecord(Record):
    removed: list[str]
    newick: str
    by_run: list[float]
    credible_size: int
    attachments: dict[str, list[PlaceRecord]]


class StepRecord(Record):
    k: int
    probability: float
    improves: bool
    proved: bool
    found: int
    """The number of equivalent subtrees, of which `subtrees` may list only the first."""
    subtrees: list[SubtreeRecord]
    removal_frequencies: dict[str, float]
    attachments: dict[str, list[PlaceRecord]]
    """Those of the first subtree."""
    acceptance: list[float] | None = None
    """Of the paper's two searches: the share of the swaps that were accepted in each of the five stages."""


class RemovalRecord(Record):
    """The sample without one taxon."""

    taxon: str
    probability: float
    gain: float
    credible_size: int


class NearBestRecord(Record):
    """The subtrees of the last step's size with a probability of `floor` or more, as far as they were found."""

    floor: float
    found: int
    complete: bool
    """Whether every set of taxa was tried."""
    removal_frequencies: dict[str, float]


class PruneResult(BaseResult):
    status: Status
    burnin: float
    runs: list[RunRecord]
    taxa: list[str]
    removed_first: list[str]
    """The taxa of the option `remove`. The rest of the result is about the trees without them."""
    rooting: str
    reached: bool
    consensus: str
    pruned_consensus: str | None
    """Of the sample without the taxa of the last step's first subtree; null while the job runs."""
    steps: list[StepRecord]
    near_best: NearBestRecord | None
    """Null while the job runs, and if no taxon is removed."""
    single_removals: list[RemovalRecord]
    """By falling gain; empty while the job runs."""


def removal_records(landscape: Landscape) -> list[RemovalRecord]:
    whole = float(landscape.weights.max())
    records = [
        RemovalRecord(
            taxon=taxon, probability=min(round(best, 12), 1.0), gain=abs(round(best - whole, 12)), credible_size=size
        )
        for taxon, (best, size) in zip(landscape.index.taxa, single_removals(landscape), strict=True)
    ]
    return sorted(records, key=lambda record: (-record.gain, record.credible_size))


def near_best_record(pool: NearBest, taxa: Sequence[str]) -> NearBestRecord:
    return NearBestRecord(
        floor=round(pool.floor, 12),
        found=sum(pool.found.values()),
        complete=pool.complete,
        removal_frequencies=_named_frequencies(pool.found, taxa),
    )


def _named_frequencies(found: Mapping[tuple[int, ...], int], taxa: Sequence[str]) -> dict[str, float]:
    """Those that are removed most often come first, and those that never are have no entry."""
    frequencies = removal_frequencies(found, len(taxa))
    falling = np.argsort(-frequencies, kind="stable")[: np.count_nonzero(frequencies)]
    return {taxa[taxon]: round(float(frequencies[taxon]), 6) for taxon in falling}


def rooting_without(rooting: Rooting, removed: tuple[int, ...], n_taxa: int) -> Rooting:
    """Root on what is left of the outgroup, or nowhere if that is none or all of the taxa."""
    if not rooting.outgroup:
        return rooting
    kept = sorted(set(range(n_taxa)) - set(removed))
    left = [place for place, taxon in enumerate(kept) if rooting.outgroup >> taxon & 1]
    return replace(rooting, outgroup=split_of(left)) if 0 < len(left) < len(kept) else Rooting("none")


@dataclass(frozen=True, eq=False)
class StepWriter:
    landscape: Landscape
    rooting: Rooting
    brief: bool
    """For a live view: one subtree a step, and no attachments."""

    def records(self, steps: list[Step], proved: int) -> list[StepRecord]:
        """Attachments go with the last step and those that improve, evenly thinned if they would be too many."""
        gains = [step.k for step in steps if step.improves or step is steps[-1]]
        placed = () if self.brief else gains[:: -(1 + sum(gains) // _MOST_ROGUES)]
        return [self._record(step, step.k <= proved, step.k in placed) for step in steps]

    @cached_property
    def _listed(self) -> int:
        index = self.landscape.index
        affordable = min(_LISTED_TAXA // len(index.taxa), _LISTED_NODES // index.tree_splits.size)
        return 1 if self.brief else max(affordable, 5)

    def _record(self, step: Step, proved: bool, placed: bool) -> StepRecord:
        taxa = self.landscape.index.taxa
        in_full = (step.improves and step.k) or len(taxa) <= 30
        listed = step.subtrees[: self._listed if in_full else min(self._listed, 3)]
        subtrees = [self._confirmed(subtree, placed) for subtree in listed]
        return StepRecord(
            k=step.k,
            probability=min(round(step.probability, 12), 1.0),
            improves=step.improves,
            proved=proved or step.probability > 1 - 1e-11,
            found=sum(step.found.values()),
            subtrees=subtrees,
            removal_frequencies=_named_frequencies(step.found, taxa),
            attachments=subtrees[0].attachments,
        )

    def _supporters(self, subtree: Subtree) -> NDArray[np.int64]:
        leaders, _ = taxon_classes(self.landscape).weigh(flags_of(subtree.removed, len(self.landscape.index.taxa)))
        return np.flatnonzero(leaders == subtree.leader)

    def _confirmed(self, subtree: Subtree, placed: bool) -> SubtreeRecord:
        """Really prune the trees that the hashes put together, check that they agree, and average their lengths."""
        index, topologies = self.landscape.index, self._supporters(subtree)
        holds = np.isin(index.tree_topologies, topologies)
        agreeing = index_trees([pruned(index.pooled(holds), subtree.removed)], rooted=index.rooted)
        if len(agreeing.first_trees) != 1:
            raise RuntimeError("two pruned topologies have the same hash")
        splits = agreeing.splits_of(0)
        rooting = rooting_without(self.rooting, subtree.removed, len(index.taxa))
        tree = Edges(agreeing, splits, rooting).tree(splits)[0].tree
        by_run = [float(index.weights[rows][holds[rows]].sum() / index.weights[rows].sum()) for rows in index.run_rows]
        return SubtreeRecord(
            removed=[index.taxa[taxon] for taxon in subtree.removed],
            newick=write_newick(tree),
            by_run=by_run,
            credible_size=subtree.credible_size,
            attachments=self._attachments(subtree, topologies, tree) if placed else {},
        )

    def _attachments(self, subtree: Subtree, topologies: NDArray[np.int64], tree: Tree) -> dict[str, list[PlaceRecord]]:
        clades, children = tree.clades(), tree.children()

        def span(node: int) -> list[str]:
            sides = [clades[child] for child in children[node][:2]] or [clades[node]]
            return [tree.taxa[(side & -side).bit_length() - 1] for side in sides]

        places = attachments(self.landscape, subtree.removed, topologies, tree, MOST_PLACES)
        return {
            self.landscape.index.taxa[taxon]: [
                PlaceRecord(
                    clade=span(node), size=clades[node].bit_count(), polytomy=not on_edge, probability=round(share, 6)
                )
                for node, on_edge, share in likeliest
            ]
            for taxon, likeliest in zip(subtree.removed, places, strict=True)
        }
