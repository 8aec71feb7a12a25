"""Matching taxa by name across files."""

import unicodedata
from collections.abc import Sequence

from cladewright.errors import InputError
from cladewright.phylo.near_names import near_matches, show_matches


def name_key(name: str) -> str:
    """Return what two spellings of one taxon have in common: an underscore equals a space."""
    return unicodedata.normalize("NFC", name).replace("_", " ")


def find_taxon(taxa: Sequence[str], name: str, role: str) -> int:
    """Return the index of the taxon called `name`, which the user gave as `role` (say, "outgroup")."""
    keys = [name_key(taxon) for taxon in taxa]
    if name_key(name) not in keys:
        near = [other for group in _near([name], taxa) for other in group if other != name]
        remedy = (f"Did you mean {near[0]}? " if near else "") + f"They are {list_names(taxa)}."
        raise InputError(f"The {role} {name!r} is not among the taxa.", remedy=remedy)
    return keys.index(name_key(name))


def match_taxa(taxa: Sequence[str], wanted: Sequence[str], *, file: str, other: str) -> list[int]:
    """Return the index in `wanted` of each of `taxa`. The two must hold the same names."""
    index = {name_key(name): i for i, name in enumerate(wanted)}
    present = {name_key(name) for name in taxa}
    extra = [name for name in taxa if name_key(name) not in index]
    lacking = [name for name in wanted if name_key(name) not in present]
    if extra or lacking:
        faults = [f"{verb} {list_names(names)}" for verb, names in (("has", extra), ("lacks", lacking)) if names]
        hint = f" These names look like one taxon: {show_matches(near)}." if (near := _near(extra, lacking)) else ""
        raise InputError(
            f"The taxa differ from those of {other}: this file {' and '.join(faults)}.{hint}",
            file=file,
            remedy="Use the same names in both.",
        )
    return [index[name_key(name)] for name in taxa]


def _near(names: Sequence[str], others: Sequence[str]) -> list[list[str]]:
    """Return the pairs of one of `names` and one of `others` that look alike."""
    return near_matches(dict.fromkeys(names, 1) | dict.fromkeys(others, 2))


def list_names(names: Sequence[str], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
