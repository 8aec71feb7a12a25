"""Splits: the two sets of taxa that an edge separates."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

Split: TypeAlias = int
"""A set of taxa, with bit i for taxon i. An unrooted split is given by its side without taxon 0."""


def split_of(members: Iterable[int]) -> Split:
    """Return the set of the taxa with these indices."""
    return sum(1 << int(member) for member in set(members))


def members_of(split: Split) -> list[int]:
    """Return the indices of the taxa in `split`, rising."""
    return [index for index, bit in enumerate(reversed(bin(split))) if bit == "1"]


def names_of(split: Split, taxa: Sequence[str]) -> list[str]:
    return [taxa[index] for index in members_of(split)]


def unrooted(clade: Split, n_taxa: int) -> Split:
    """Return the side of the split that does not hold taxon 0."""
    return clade ^ ((1 << n_taxa) - 1) if clade & 1 else clade


def is_trivial(split: Split, n_taxa: int) -> bool:
    """Tell whether every unrooted tree has this split."""
    return not 1 < split.bit_count() < n_taxa - 1


def compatible(first: Split, second: Split) -> bool:
    """Tell whether one tree can hold both: two clades, or two splits given by their sides without taxon 0."""
    return (first & second) in (0, first, second)
