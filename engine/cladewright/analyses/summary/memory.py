"""Estimates of the memory that the summary of given trees takes, beyond the trees. They err on the high side."""

import json
from collections.abc import Sequence
from statistics import fmean

from cladewright.analyses.summary.trees import MOST_TOPOLOGIES, SPLIT_FLOOR
from cladewright.posterior.index import SplitIndex

_NAME_REFERENCES = 32
"""Bytes for each name in a list: the summary, the result and its JSON document each have the list."""
_TABLE_COPIES, _JSON_COPIES = 7, 5
"""Of a name's text, while `splits.csv` or `result.json` is stored. Measured on ladders of up to 6,000 taxa."""
_SPLIT_BYTES = 12_000
"""For the numbers of a listed split in the result, in its files and on its page. Measured likewise."""
_INDEX_COPIES = 4


def name_bytes(taxa: Sequence[str]) -> float:
    """Return the room that a name takes in a list in JSON, on average."""
    return fmean(len(json.dumps(name)) + 2 for name in taxa)


def of_index(index: SplitIndex) -> int:
    """Its table doubles as it grows, and parts of it are copied to build trees."""
    return _INDEX_COPIES * (index.bits.nbytes + index.tree_splits.nbytes)


def of_summary(index: SplitIndex) -> int:
    """Every split lists its taxa, so that a ladder of n taxa takes n²/4 names. One at fault lists them twice."""
    listed, text = index.frequent(SPLIT_FLOOR), name_bytes(index.taxa)
    sizes = index.sizes(listed)
    in_table, in_doubt = int(sizes.sum()), int(sizes[index.probabilities[listed] < 1].sum())
    names = in_table * (_NAME_REFERENCES + _TABLE_COPIES * text) + in_doubt * (_NAME_REFERENCES + _JSON_COPIES * text)
    topologies = min(len(index.first_trees), MOST_TOPOLOGIES) * len(index.taxa) * text * (_TABLE_COPIES + 1)
    return round(of_index(index) + names + topologies + _SPLIT_BYTES * len(listed))
