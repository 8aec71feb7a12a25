"""The distinct splits and topologies of runs of trees, and which tree has which."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cladewright.phylo.sample import TreeSample
from cladewright.phylo.split import Split
from cladewright.phylo.tree import NO_NODE
from cladewright.posterior import _index

NO_SPLIT = -1
_FLAGS_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class SplitIndex:
    """Trees are numbered through all the runs; splits and topologies as they first appear.

    A split is held by its side without taxon 0 or, if `rooted`, as a clade. Trivial ones are left out.
    """

    runs: tuple[TreeSample, ...]
    rooted: bool
    bits: NDArray[np.uint64]
    """One row a split, with taxon i at bit i % 64 of word i // 64."""
    tree_splits: NDArray[np.int32]
    """One row a tree: the split above each internal node, in their order, or `NO_SPLIT`. None comes twice in a row."""

    @property
    def taxa(self) -> tuple[str, ...]:
        return self.runs[0].taxa

    @property
    def n_splits(self) -> int:
        return len(self.bits)

    @property
    def most_splits(self) -> int:
        """The number of splits in a fully resolved tree."""
        return max(len(self.taxa) - (2 if self.rooted else 3), 0)

    @property
    def weighted(self) -> bool:
        """Whether some run is a table of trees with weights, and so not a series of draws."""
        return any(run.weights is not None for run in self.runs)

    @cached_property
    def run_rows(self) -> list[slice]:
        """The trees of each run."""
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, self.runs)]).tolist())]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """Each tree's count. If any run gives probabilities instead, every run gets a total of one."""
        weights = [np.ones(len(run)) if run.weights is None else run.weights.astype(float) for run in self.runs]
        if any((part % 1).any() or part.sum() == 1 < len(part) for part in weights):
            weights = [part / part.sum() for part in weights]
        return np.concatenate(weights)

    @cached_property
    def run_weights(self) -> NDArray[np.float64]:
        return np.array([self.weights[rows].sum() for rows in self.run_rows])

    def tally(self, rows: slice) -> NDArray[np.float64]:
        """Return each split's weight in these trees."""
        return _index.tally(self.tree_splits[rows], self.weights[rows], self.n_splits)

    @cached_property
    def _tallies(self) -> NDArray[np.float64]:
        return np.array([self.tally(rows) for rows in self.run_rows])

    @cached_property
    def probabilities(self) -> NDArray[np.float64]:
        """Each split's share of all the trees."""
        shares: NDArray[np.float64] = np.minimum(self._tallies.sum(axis=0) / self.run_weights.sum(), 1)
        return shares

    def run_probabilities(self, splits: ArrayLike) -> NDArray[np.float64]:
        """Return the share of each run (rows) that has each of these splits (columns)."""
        shares: NDArray[np.float64] = self._tallies[:, np.asarray(splits, dtype=np.intp)] / self.run_weights[:, None]
        return np.minimum(shares, 1)

    def frequent(self, floor: float) -> NDArray[np.intp]:
        """Return the splits that reach `floor` in any run."""
        return np.flatnonzero((self._tallies >= (floor - 1e-12) * self.run_weights[:, None]).any(axis=0))

    @cached_property
    def _topologies(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        return _index.find_topologies(self.tree_splits, self.n_splits)

    @property
    def tree_topologies(self) -> NDArray[np.int32]:
        """Each tree's topology."""
        return self._topologies[0]

    @property
    def first_trees(self) -> NDArray[np.int64]:
        """The first tree that has each topology."""
        return self._topologies[1]

    @cached_property
    def topology_probabilities(self) -> NDArray[np.float64]:
        shares: NDArray[np.float64] = np.bincount(self.tree_topologies, self.weights) / self.weights.sum()
        return np.minimum(shares, 1)

    def splits_of(self, topology: int) -> NDArray[np.int32]:
        row = self.tree_splits[self.first_trees[topology]]
        return np.asarray(row[row != NO_SPLIT], dtype=np.int32)

    def pooled(self, chosen: NDArray[np.bool_] | None = None) -> TreeSample:
        """Return the chosen trees of all the runs, or every one, as a single sample."""
        trees = np.arange(len(self.tree_splits)) if chosen is None else np.flatnonzero(chosen)
        parents = np.full((len(trees), len(self.taxa) + self.tree_splits.shape[1]), NO_NODE, dtype=np.int32)
        lengths = np.full(parents.shape, np.nan) if any(run.lengths is not None for run in self.runs) else None
        for run, rows in zip(self.runs, self.run_rows, strict=True):
            start, end = np.searchsorted(trees, [rows.start, rows.stop])
            parents[start:end, : run.parents.shape[1]] = run.parents[trees[start:end] - rows.start]
            if lengths is not None and run.lengths is not None:
                lengths[start:end, : run.parents.shape[1]] = run.lengths[trees[start:end] - rows.start]
        weights = self.weights[trees] if self.weighted else None
        return TreeSample(self.taxa, parents, lengths, weights, rooted=all(run.rooted for run in self.runs))

    def split(self, number: int) -> Split:
        return int.from_bytes(self.bits[number].astype("<u8").tobytes(), "little")

    def find(self, split: Split) -> int | None:
        """Return the number of a split, given by the side that is held here, if any tree has it."""
        found = np.flatnonzero((self.bits == bits_of([split], len(self.taxa))).all(axis=1))
        return int(found[0]) if len(found) else None

    def names(self, splits: ArrayLike) -> list[list[str]]:
        """Return the taxa of each clade, or those on the smaller side of each split."""
        chosen, taxa = np.asarray(splits, dtype=np.intp), np.array(self.taxa, dtype=object)
        step, lists = 1 + _FLAGS_AT_ONCE // len(taxa), []
        for first in range(0, len(chosen), step):
            members = members_of_bits(self.bits[chosen[first : first + step]], len(taxa))
            if not self.rooted:
                members ^= (2 * members.sum(axis=1) > len(taxa))[:, None]
            names = taxa[np.nonzero(members)[1]].tolist()
            lists += [names[start:end] for start, end in pairwise([0, *np.cumsum(members.sum(axis=1)).tolist()])]
        return lists

    def sizes(self, splits: ArrayLike) -> NDArray[np.int64]:
        """Return the length of each list of `names`."""
        held = np.bitwise_count(self.bits[np.asarray(splits, dtype=np.intp)]).sum(axis=1, dtype=np.int64)
        sizes: NDArray[np.int64] = held if self.rooted else np.minimum(held, len(self.taxa) - held)
        return sizes


def index_trees(runs: Sequence[TreeSample], *, rooted: bool = False) -> SplitIndex:
    """Index runs that have the same taxa in the same order, and a tree or more each."""
    if not runs or any(run.taxa != runs[0].taxa or not len(run) for run in runs):
        raise ValueError("runs must hold trees, on the same taxa")
    parents = [np.ascontiguousarray(run.parents, dtype=np.int32) for run in runs]
    return SplitIndex(tuple(runs), rooted, *_index.find_splits(parents, len(runs[0].taxa), rooted))


def bits_of(splits: Sequence[Split], n_taxa: int) -> NDArray[np.uint64]:
    """Return splits in the layout of `SplitIndex.bits`."""
    words = (n_taxa + 63) // 64
    packed = b"".join(split.to_bytes(8 * words, "little") for split in splits)
    return np.frombuffer(packed, dtype="<u8").astype(np.uint64).reshape(len(splits), words)


def members_of_bits(bits: NDArray[np.uint64], n_taxa: int) -> NDArray[np.bool_]:
    """Return one row a split and one column a taxon."""
    octets = np.ascontiguousarray(bits, dtype="<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=n_taxa, bitorder="little").view(np.bool_)
