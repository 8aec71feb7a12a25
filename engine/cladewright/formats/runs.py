"""Several runs in one file of trees or one trace. Pooled, they would pass for one run that has converged."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cladewright.formats.document import JOINED_RUNS, Document


def number_runs(
    document: Document, generations: ArrayLike | None, labels: Sequence[object] | None = None
) -> NDArray[np.int32] | None:
    """Return the run of each row, counted from 0, or None if there is one run.

    Rows belong together if they have the same label. Without labels, a run begins wherever the generations start again
    from their first value. A fall to any other value is a run that was resumed, or rows out of order. Where every
    generation comes several times in a row, the runs take turns.
    """
    if labels is not None and len(places := dict.fromkeys(labels)) > 1:
        numbers = {label: number for number, label in enumerate(places)}
        _warn(document, len(numbers), "by its column Replicate_ID")
        return np.array([numbers[label] for label in labels], np.int32)
    if generations is None:
        return None
    counter = np.asarray(generations)
    if (turns := _turns(counter)) > 1:
        _warn(document, turns, "whose rows take turns")
        return np.arange(len(counter), dtype=np.int32) % turns
    falls = np.append(False, counter[1:] < counter[:-1])
    starts = falls & (counter == counter[0])
    if (falls != starts).any():
        document.warn(JOINED_RUNS)
    if not starts.any():
        return None
    _warn(document, int(starts.sum()) + 1, "by where its generations start again")
    return np.cumsum(starts, dtype=np.int32)


def _turns(counter: NDArray[np.generic]) -> int:
    """Return how often each generation comes, if all but the last come equally often and they rise; or else 1."""
    steps = np.diff(counter.astype(float))
    sizes = np.diff(np.flatnonzero(np.concatenate([[True], steps != 0, [True]])))
    regular = len(sizes) > 2 and (steps >= 0).all() and (sizes[:-1] == sizes[0]).all() and sizes[-1] <= sizes[0]
    return int(sizes[0]) if regular else 1


def _warn(document: Document, count: int, sign: str) -> None:
    document.warn(f"The file joins several runs, {count} {sign}. Each counts as a run, and loses its own burn-in.")
