"""A matrix of taxa by sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

DNA_STATES = "ACGT"
PROTEIN_STATES = "ARNDCQEGHILKMFPSTWYV"
MISSING = 0


class DataType(IntEnum):
    """What the states of a site are. RNA is DNA, and morphology is "standard", as in NEXUS."""

    DNA = 0
    PROTEIN = 1
    STANDARD = 2


@dataclass(frozen=True, eq=False)
class Alignment:
    """Each cell of `states` is the set of states that a taxon may have at a site, as bits.

    Bit i stands for `DNA_STATES[i]`, `PROTEIN_STATES[i]` or `symbols[i]`, by the site's type. A gap or an unknown
    is `MISSING`; an ambiguity code or a polymorphism has several bits. The array has the narrowest unsigned type
    that holds them, so DNA takes a byte a cell.
    """

    taxa: tuple[str, ...]
    states: NDArray[np.unsignedinteger]
    site_types: NDArray[np.uint8]
    symbols: str = ""
    charsets: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)
    """Named sets of sites, counted from zero."""

    @property
    def sites(self) -> int:
        return int(self.states.shape[1])

    @property
    def datatype(self) -> str:
        """One of "dna", "protein", "standard" and "mixed"."""
        kinds = np.unique(self.site_types)
        return DataType(int(kinds[0])).name.lower() if len(kinds) == 1 else "mixed"
