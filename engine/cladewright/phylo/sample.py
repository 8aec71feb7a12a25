"""Many trees on the same taxa, in compact arrays."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.trace import rows_by_run
from cladewright.phylo.tree import NO_NODE, Tree


@dataclass(frozen=True, eq=False)
class TreeSample:
    """One row a tree, laid out as in `Tree` and padded after the root with `NO_NODE` and NaN."""

    taxa: tuple[str, ...]
    parents: NDArray[np.int32]
    lengths: NDArray[np.floating] | None = None
    """None if no tree has lengths. The sampler's are float32, and so must be widened before any arithmetic."""
    weights: NDArray[np.float64] | None = None
    """Counts or probabilities, where the rows are a summary and not a series of draws."""
    generations: NDArray[np.int64] | None = None
    """When each tree was drawn, where the rows are known to come from a chain."""
    rooted: bool = False
    """Whether the source says that its trees are rooted."""
    relearnt: tuple[int, ...] = ()
    """The generations after which the chain's moves changed, and may so have come to reach other trees."""
    run_numbers: NDArray[np.int32] | None = None
    """The run of each tree, counted from 0, where a file joins several."""

    def __len__(self) -> int:
        return len(self.parents)

    def tree(self, row: int) -> Tree:
        size = int(np.argmax(self.parents[row] == NO_NODE)) + 1
        lengths = np.full(size, np.nan) if self.lengths is None else self.lengths[row, :size].astype(float)
        return Tree(self.taxa, self.parents[row, :size], lengths)

    def select(self, rows: slice | NDArray[np.intp]) -> "TreeSample":
        """Return the sample of these rows alone."""
        return replace(
            self,
            parents=self.parents[rows],
            lengths=None if self.lengths is None else self.lengths[rows],
            weights=None if self.weights is None else self.weights[rows],
            generations=None if self.generations is None else self.generations[rows],
            run_numbers=None if self.run_numbers is None else self.run_numbers[rows],
        )

    def runs(self) -> list["TreeSample"]:
        """Return each run on its own."""
        if self.run_numbers is None:
            return [self]
        return list(map(replace(self, run_numbers=None).select, rows_by_run(self.run_numbers)))

    def two_way_roots(self) -> NDArray[np.bool_]:
        """Tell for each tree whether its root has just two children."""
        roots = np.argmax(self.parents == NO_NODE, axis=1)
        return np.asarray((self.parents == roots[:, None]).sum(axis=1) == 2)

    def unrooted(self) -> "TreeSample":
        """Return the same trees with the two edges at each two-way root joined. Its last child becomes the root."""
        rows = np.flatnonzero(self.two_way_roots() & (len(self.taxa) > 2))
        parents = self.parents.copy()
        roots = np.argmax(parents[rows] == NO_NODE, axis=1)
        others, heirs = np.argmax(parents[rows] == roots[:, None], axis=1), roots - 1
        parents[rows, others], parents[rows, heirs] = heirs, NO_NODE
        if (lengths := None if self.lengths is None else self.lengths.astype(float)) is not None:
            lengths[rows, others] += lengths[rows, heirs]
            lengths[rows, heirs] = np.nan
        return replace(self, parents=parents, lengths=lengths, rooted=False)

    def reordered(self, taxa: tuple[str, ...], places: list[int]) -> "TreeSample":
        """Return the same trees on `taxa`, in which this sample's taxon i stands at `places[i]`."""
        if places == list(range(len(taxa))):
            return replace(self, taxa=taxa)
        columns = np.concatenate([np.argsort(places), np.arange(len(taxa), self.parents.shape[1])])
        lengths = None if self.lengths is None else self.lengths.take(columns, axis=1)
        return replace(self, taxa=taxa, parents=self.parents.take(columns, axis=1), lengths=lengths)
