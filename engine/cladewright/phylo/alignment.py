"""A matrix of taxa by sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

DNA_STATES = "ACGT"
PROTEIN_STATES = "ARNDCQEGHILKMFPSTWYV"
MISSING = 0
RESTRICTION = "restriction"


class DataType(IntEnum):
    """What the states of a site are. RNA is DNA, and morphology is "standard", as in NEXUS."""

    DNA = 0
    PROTEIN = 1
    STANDARD = 2


@dataclass(frozen=True, eq=False)
class Subset:
    """One part of a partition. It goes by its charset's name where it is just one charset."""

    name: str
    sites: NDArray[np.intp]
    model: str = ""
    """As a partition file gives it, such as "GTR+G" or "DNA"."""


@dataclass(frozen=True)
class BlockFile:
    """A file that is given after an alignment and holds `mrbayes` blocks."""

    name: str
    commands: tuple[str, ...]
    has_sets: bool
    """Whether it defines charsets or partitions, and so is a partition file too."""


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
    partitions: Mapping[str, tuple[Subset, ...]] = field(default_factory=dict)
    """Named divisions of the sites. No site is in two subsets of one, but some may be in none."""
    commands: tuple[str, ...] = ()
    """Those of the file's `mrbayes` blocks, in order, each on one line without its comments and its semicolon."""
    block_file: BlockFile | None = None
    declared: tuple[Subset, ...] = ()
    """The entries of a NEXUS file's DATATYPE in order, each named for its type, where they tell more than `site_types`.

    They keep RNA apart from DNA, and restriction sites apart from morphology. Some sites may be in none.
    """

    @property
    def sites(self) -> int:
        return int(self.states.shape[1])

    @property
    def datatype(self) -> str:
        """One of "dna", "protein", "standard" and "mixed"."""
        kinds = np.unique(self.site_types)
        return DataType(int(kinds[0])).name.lower() if len(kinds) == 1 else "mixed"

    def restriction_sites(self) -> NDArray[np.intp]:
        """Return the sites that the file declares as restriction data. Their type is that of morphology."""
        return np.concatenate([np.empty(0, np.intp), *(e.sites for e in self.declared if e.name == RESTRICTION)])

    def variable_sites(self) -> NDArray[np.bool_]:
        """Tell which sites have two states or more. Gaps, ambiguity codes and polymorphisms are not states."""
        seen = np.zeros(self.sites, self.states.dtype)
        for row in self.states:
            seen |= row * (np.bitwise_count(row) == 1)
        return np.bitwise_count(seen) > 1


def state_dtype(site_types: NDArray[np.uint8], symbols: str) -> np.dtype[np.unsignedinteger]:
    """Return the narrowest type that has a bit for every state."""
    widths = (len(DNA_STATES), len(PROTEIN_STATES), len(symbols))
    return np.min_scalar_type((1 << max(widths[kind] for kind in np.unique(site_types))) - 1)
