"""The posterior over whole topologies, and how runs move among them (Lewis, Holder & Holsinger 2005)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.posterior.consensus import split_counts
from cladewright.posterior.index import NO_SPLIT, SplitIndex


class Sojourns(NamedTuple):
    """A row of the paper's Table 4. A sojourn is a longest stretch of one run's samples on one topology."""

    frequency: int
    sojourns: int
    longest: int


def ranked_topologies(index: SplitIndex) -> NDArray[np.intp]:
    """Return the topologies by falling probability. Of equals, the one with the likelier splits comes first."""
    support = np.append(index.probabilities, 0).astype(np.float32)[index.tree_splits[index.first_trees]].sum(axis=1)
    return np.lexsort((-support, -index.topology_probabilities))


def credible_size(falling: NDArray[np.float64], level: float) -> int:
    """Return how many of the most probable topologies it takes to reach `level`."""
    return min(int(np.searchsorted(np.cumsum(falling), level - 1e-9)) + 1, len(falling))


def resolution_classes(index: SplitIndex) -> dict[int, NDArray[np.float64]]:
    """Return, for each number of internal nodes that occurs, its probability in each run."""
    nodes = split_counts(index) + 1
    weights = np.array([np.bincount(nodes[rows], index.weights[rows], nodes.max() + 1) for rows in index.run_rows])
    return {int(count): weights[:, count] / index.run_weights for count in np.unique(nodes)}


def sojourns(index: SplitIndex, topologies: list[int]) -> list[Sojourns]:
    visited = index.tree_topologies
    arrives = np.diff(visited, prepend=-1) != 0
    arrives[[rows.start for rows in index.run_rows]] = True
    starts = np.flatnonzero(arrives)
    stays = np.diff(starts, append=len(visited))
    found = (stays[visited[starts] == topology] for topology in topologies)
    return [Sojourns(int(lengths.sum()), len(lengths), int(lengths.max())) for lengths in found]


def tree_space(index: SplitIndex, trees: NDArray[np.intp]) -> tuple[NDArray[np.float64], float]:
    """Place trees in a plane by classical scaling, and say what share of their variation the plane shows.

    The squared distance that is scaled is Robinson and Foulds': the number of splits in one tree and not the other.
    It is Euclidean, so the scaling is exact, and equals a principal components analysis of the splits.
    """
    rows = index.tree_splits[trees]
    splits, places, holders = np.unique(rows, return_inverse=True, return_counts=True)
    shared = (holders > 1) & (splits != NO_SPLIT)
    # Splits of a single tree count only on the diagonal, so they all go to a spare column.
    columns = np.where(shared, np.cumsum(shared), 0)
    holds = np.zeros((len(trees), np.count_nonzero(shared) + 1), dtype=np.float32)
    holds[np.arange(len(trees))[:, None], columns[places].reshape(rows.shape)] = 1
    common = (holds[:, 1:] @ holds[:, 1:].T).astype(float)
    np.fill_diagonal(common, np.count_nonzero(rows != NO_SPLIT, axis=1))
    common -= common.mean(axis=0)
    common -= common.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(common)
    values = np.where(values > 1e-6, values, 0)
    points = np.zeros((len(trees), 2))
    points[:, : len(trees)] = (vectors * np.sqrt(values))[:, :-3:-1]
    points *= np.where(points[np.abs(points).argmax(axis=0), [0, 1]] < 0, -1, 1)
    return points, float(values[-2:].sum() / values.sum()) if values.any() else 1.0
