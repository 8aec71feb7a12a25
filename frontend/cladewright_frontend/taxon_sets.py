"""Long lists of taxa in little room.

The splits of a ladder of n taxa list n²/4 names, but each is only the one before with a taxon more. So a long list is
held as bits, and is written into a page as the smaller lists and the taxa that it is made of.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import overload

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.split import Split

LONG_FROM = 17
"""A list of fewer names stays a list."""
_MOST_TRIES = 128
"""Of smaller sets, for one part of a set. The pages of a sample show the splits of about a hundred trees at most."""


def split_of_flags(flags: NDArray[np.bool_]) -> Split:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def flags_of_split(split: Split, n_taxa: int) -> NDArray[np.bool_]:
    octets = np.frombuffer(split.to_bytes((n_taxa + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(octets, count=n_taxa, bitorder="little").view(np.bool_)


@dataclass(frozen=True, eq=False)
class TaxonSet(Sequence[str]):
    """It reads like the list of its names, in the order of `taxa`."""

    taxa: Sequence[str]
    split: Split

    def __len__(self) -> int:
        return self.split.bit_count()

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        members = np.flatnonzero(flags_of_split(self.split, len(self.taxa)))
        return self.taxa[members[at]] if isinstance(at, int) else [self.taxa[taxon] for taxon in members[at].tolist()]


@dataclass(frozen=True)
class Numbering:
    """All the taxa of a result, by which its lists of names become bits."""

    taxa: Sequence[str]

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.taxa)}

    def split(self, names: Sequence[str]) -> Split:
        if isinstance(names, TaxonSet):
            return names.split
        flags = np.zeros(len(self.taxa), dtype=np.bool_)
        flags[np.fromiter(map(self.places.__getitem__, names), np.intp, len(names))] = True
        return split_of_flags(flags)

    def held(self, names: Sequence[str]) -> Sequence[str]:
        """Return a short list as it is, and a long one as bits."""
        return names if len(names) < LONG_FROM else TaxonSet(self.taxa, self.split(names))


def nest(splits: Iterable[Split], n_taxa: int) -> tuple[list[list[int]], dict[Split, int]]:
    """Return the parts of each distinct set, smallest set first, and the number of each set.

    Numbers under `n_taxa` stand for taxa, and the next ones for the sets in their order. The parts of a set do not
    overlap. static/view/taxon-sets.js reads them.
    """
    numbers: dict[Split, int] = {}
    by_first: dict[int, list[Split]] = defaultdict(list)
    sets: list[list[int]] = []
    for split in sorted(dict.fromkeys(splits), key=int.bit_count):
        parts, rest = [], split
        while rest:
            first = _first_taxon(rest)
            smaller = by_first[first]
            end = bisect_right(smaller, rest.bit_count(), key=int.bit_count)
            fitting = (each for each in reversed(smaller[max(end - _MOST_TRIES, 0) : end]) if each & rest == each)
            part = next(fitting, None)
            parts.append(first if part is None else numbers[part])
            rest ^= part or 1 << first
        numbers[split] = n_taxa + len(sets)
        by_first[_first_taxon(split)].append(split)
        sets.append(parts)
    return sets, numbers


def unnest(sets: Iterable[Sequence[int]], n_taxa: int) -> list[Split]:
    """Return what each number of `nest` stands for."""
    splits = [1 << taxon for taxon in range(n_taxa)]
    for parts in sets:
        splits.append(reduce(or_, map(splits.__getitem__, parts)))
    return splits


def _first_taxon(split: Split) -> int:
    return (split & -split).bit_length() - 1
