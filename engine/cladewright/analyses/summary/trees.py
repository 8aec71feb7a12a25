"""The summary trees, splits and topologies of runs, as they go into a result."""

import re
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.summary.options import Rooting
from cladewright.formats._write import numbered_newicks
from cladewright.formats.names import quote_in_newick
from cladewright.formats.newick import real_text, write_newick
from cladewright.formats.nexus_trees import Annotation, write_annotated
from cladewright.posterior import consensus, topologies
from cladewright.posterior.building import build_trees
from cladewright.posterior.consensus import SummaryTree
from cladewright.posterior.index import SplitIndex
from cladewright.posterior.lengths import edge_lengths
from cladewright.posterior.series import Spread
from cladewright.posterior.split_errors import SplitErrors

SPLIT_FLOOR = 0.001
MOST_TOPOLOGIES = 1000
MOST_SOJOURN_ROWS = 20
CREDIBLE_LEVELS = (0.5, 0.9, 0.95)

_NUMBER = re.compile(r"(\d+)")


class Edges:
    """The lengths of some edges of an index, and the trees that can be drawn with them."""

    def __init__(self, index: SplitIndex, splits: NDArray[np.integer], rooting: Rooting) -> None:
        self.index, self.rooting = index, rooting
        n_taxa = len(index.taxa)
        edges = np.concatenate([np.arange(n_taxa), n_taxa + np.unique(splits).astype(np.intp)])
        table = edge_lengths(index, edges)
        known = ~np.isnan(table[:, 0])
        self.lengths = dict(zip(edges[known].tolist(), map(Spread._make, table[known].tolist()), strict=True))
        self._means = np.full(n_taxa + index.n_splits, np.nan)
        self._means[edges] = table[:, 0]

    def tree(self, splits: NDArray[np.integer]) -> tuple[SummaryTree, bool]:
        """Return the tree of these splits with mean lengths, and whether it could be rooted as asked."""
        return self.rooting.apply(consensus.summary_tree(self.index, splits, self._means))

    def newick(self, summary: SummaryTree) -> str:
        return write_newick(summary.tree, {node: real_text(p, 6) for node, p in summary.supports(self.index).items()})

    def nexus(self, summary: SummaryTree, name: str) -> str:
        """Return the tree for FigTree, with the names that MrBayes gives to the same annotations."""
        notes: dict[int, dict[str, Annotation]] = {node: {} for node in range(len(summary.edges))}
        for node, probability in summary.supports(self.index).items():
            notes[node]["prob"] = probability
        for node, edge in enumerate(summary.edges):
            if length := self.lengths.get(edge):
                notes[node] |= {"length_mean": length.mean, "length_median": length.median, "length_95%HPD": length[2:]}
        return write_annotated(summary.tree, notes, name=name, rooted=self.rooting.name != "none")


class TreeSummary:
    def __init__(self, index: SplitIndex, errors: SplitErrors | None, rooting: Rooting) -> None:
        self.index, self._errors = index, errors
        self.splits = consensus.ranked_splits(index, SPLIT_FLOOR)
        self.topologies = topologies.ranked_topologies(index)
        chosen: dict[str, NDArray[np.integer]] = {
            "consensus": consensus.majority_splits(index),
            "greedy_consensus": consensus.greedy_splits(index),
            "map_tree": index.splits_of(self.topologies[0]),
            "mcc_tree": index.splits_of(consensus.most_credible_topology(index)),
        }
        self.edges = Edges(index, np.concatenate([self.splits, *chosen.values()]), rooting)
        built = {key: self.edges.tree(splits) for key, splits in chosen.items()}
        self.trees = {key: tree for key, (tree, _) in built.items()}
        self.misrooted = [key for key, (_, exact) in built.items() if not exact]

    @cached_property
    def split_ranks(self) -> dict[int, int]:
        return {split: rank for rank, split in enumerate(self.splits.tolist(), 1)}

    def fields(self, tracked_ranks: list[int]) -> dict[str, Any]:
        """Return the keys of `PosteriorResult` that describe trees."""
        index, lengths = self.index, self.edges.lengths
        falling = index.topology_probabilities[self.topologies]
        sizes = {level: topologies.credible_size(falling, level) for level in CREDIBLE_LEVELS}
        ranks = sorted({*range(1, min(sizes[0.95], MOST_SOJOURN_ROWS) + 1), *tracked_ranks})
        shares = index.run_weights / index.run_weights.sum()
        return {
            "taxa": list(index.taxa),
            "rooting": self.edges.rooting.name,
            **{key: self.edges.newick(tree) for key, tree in self.trees.items()},
            "splits": self._split_records(),
            "terminal_lengths": {name: lengths[i]._asdict() for i, name in enumerate(index.taxa) if i in lengths},
            "distinct_topologies": len(falling),
            "topologies": [
                {"newick": newick, "probability": probability}
                for newick, probability in zip(self._newicks(), falling[:MOST_TOPOLOGIES].tolist(), strict=True)
            ],
            "credible_sets": [
                {"level": level, "size": size, "probability": min(float(falling[:size].sum()), 1.0)}
                for level, size in sizes.items()
            ],
            "resolution_classes": [
                {"internal_nodes": nodes, "probability": min(float(by_run @ shares), 1.0), "by_run": by_run.tolist()}
                for nodes, by_run in topologies.resolution_classes(index).items()
            ],
            "sojourns": [] if index.weighted else self._sojourn_records(ranks),
        }

    def _split_records(self) -> list[dict[str, Any]]:
        index, splits = self.index, self.splits
        probabilities = index.probabilities[splits]
        columns: dict[str, list[Any]] = dict.fromkeys(("error", "ess", "switches"), [None] * len(splits))
        if self._errors is not None:
            at = np.searchsorted(self._errors.splits, splits)
            errors = self._errors.errors[at]
            sizes = probabilities * (1 - probabilities) / np.maximum(errors, 1e-100) ** 2
            columns = {
                "error": errors.round(6).tolist(),
                "ess": [size if error else None for size, error in zip(sizes.round(1).tolist(), errors, strict=True)],
                "switches": self._errors.switches[at].tolist(),
            }
        lengths = map(self.edges.lengths.get, (len(index.taxa) + splits).tolist())
        columns |= {
            "taxa": index.names(splits),
            "probability": probabilities.tolist(),
            "by_run": index.run_probabilities(splits).T.tolist(),
            "length": [length and length._asdict() for length in lengths],
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _newicks(self) -> list[str]:
        """Return the likeliest topologies. The compiled writer numbers the taxa, so their names are put in after."""
        index = self.index
        rows = index.tree_splits[index.first_trees[self.topologies[:MOST_TOPOLOGIES]]]
        names = {str(number): quote_in_newick(name) for number, name in enumerate(index.taxa, 1)}
        newicks = []
        for numbered in numbered_newicks(build_trees(index.taxa, index.bits, rows)[0].parents, None, len(names)):
            pieces = _NUMBER.split(numbered)
            pieces[1::2] = map(names.__getitem__, pieces[1::2])
            newicks.append("".join(pieces))
        return newicks

    def _sojourn_records(self, ranks: list[int]) -> list[dict[str, Any]]:
        chosen = [int(self.topologies[rank - 1]) for rank in ranks]
        best = set(self.index.splits_of(self.topologies[0]).tolist())
        records = []
        for rank, topology, stays in zip(ranks, chosen, topologies.sojourns(self.index, chosen), strict=True):
            own = set(self.index.splits_of(topology).tolist())
            records.append(
                {
                    "topology": rank,
                    "probability": float(self.index.topology_probabilities[topology]),
                    **stays._asdict(),
                    "mean": stays.frequency / stays.sojourns,
                    "lacks": sorted(filter(None, map(self.split_ranks.get, best - own))),
                    "adds": sorted(filter(None, map(self.split_ranks.get, own - best))),
                    "distance": len(best ^ own),
                }
            )
        return records
