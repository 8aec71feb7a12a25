"""From three sequences to the counts of the four binary site patterns."""

import numpy as np

from cladewright.errors import InputError
from cladewright.phylo.alignment import DNA_STATES, Alignment
from cladewright.triplet.likelihood import Counts

_PURINES, _PYRIMIDINES = (sum(1 << DNA_STATES.index(base) for base in bases) for bases in ("AG", "CT"))


def count_patterns(alignment: Alignment, taxa: list[int], file: str) -> Counts:
    """Count the sites at which all three taxa have a known state. DNA is read as purines and pyrimidines."""
    cells = alignment.states[taxa]
    if alignment.datatype == "dna":
        one, other = _PURINES, _PYRIMIDINES
    elif alignment.datatype == "standard":
        seen = int(np.bitwise_or.reduce(cells[np.bitwise_count(cells) == 1]))
        if seen.bit_count() > 2:
            raise InputError(
                f"The three taxa show {seen.bit_count()} states, and triplet's model has two.",
                file=file,
                remedy="Recode the characters as 0 and 1.",
            )
        one, other = seen & -seen, seen & (seen - 1)
    else:
        raise InputError(f"triplet takes DNA or binary characters, not {alignment.datatype} data.", file=file)
    is_one, is_other = ((cells != 0) & (cells & states == cells) for states in (one, other))
    first, second, third = is_one[:, (is_one | is_other).all(axis=0)]
    if not len(first):
        raise InputError("No site has a known state in all three taxa.", file=file)
    return (
        int(np.sum((first == second) & (second == third))),
        int(np.sum((first == second) & (second != third))),
        int(np.sum((second == third) & (third != first))),
        int(np.sum((third == first) & (first != second))),
    )
