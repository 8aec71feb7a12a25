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
    from their first value. A fall to any other value is a run that was resumed, or rows out of order.
    """
    if labels is not None and len(places := dict.fromkeys(labels)) > 1:
        numbers = {label: number for number, label in enumerate(places)}
        _warn(document, len(numbers), "by its column Replicate_ID")
        return np.array([numbers[label] for label in labels], np.int32)
    if generations is None:
        return None
    counter = np.asarray(generations)
    falls = np.append(False, counter[1:] < counter[:-1])
    starts = falls & (counter == counter[0])
    if (falls != starts).any():
        document.warn(JOINED_RUNS)
    if not starts.any():
        return None
    _warn(document, int(starts.sum()) + 1, "by where its generations start again")
    return np.cumsum(starts, dtype=np.int32)


def _warn(document: Document, count: int, sign: str) -> None:
    document.warn(f"The file joins several runs, {count} {sign}. Each counts as a run, and loses its own burn-in.")
