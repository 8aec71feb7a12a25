"""The subsets of the partition that a `mrbayes` block puts in force, numbered as MrBayes numbers them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.mrbayes_script import Line
from cladewright.analyses.modelling.mrbayes_settings import Kind, Settings
from cladewright.errors import InputError
from cladewright.formats.document import excerpt
from cladewright.formats.names import unquote
from cladewright.formats.sets import fault_of, set_key
from cladewright.phylo.alignment import Alignment, Subset
from cladewright.phylo.taxa import list_names

_KINDS: tuple[Kind, ...] = ("DNA", "protein", "morphology", "restriction")
"""The first three are in the order of `DataType`."""


def divisions(source: Alignment, name: str | None, defined: Sequence[Line] = (), file: str = "") -> list[Settings]:
    """Return the subsets of a partition, or of the default one, each with MrBayes' default settings.

    `defined` holds the block's `partition` commands so far. A division that has several types of data is split.
    """
    kinds = source.site_types.copy()
    kinds[source.restriction_sites()] = _KINDS.index("restriction")
    if name is None or name.lower() == "default" or (name == "1" and not defined):
        subsets: Sequence[Subset] = _default(source, kinds)
    else:
        subsets = _named(source, name, defined, file)
    result = []
    for number, subset in enumerate(subsets):
        pieces = _by_kind(subset.sites, kinds)
        for kind, sites in pieces.items():
            result.append(Settings(subset.name if len(pieces) == 1 else f"{subset.name}_{kind}", sites, kind, number))
    return result


def _by_kind(sites: NDArray[np.intp], kinds: NDArray[np.uint8]) -> dict[Kind, NDArray[np.intp]]:
    own = kinds[sites]
    return {_KINDS[kind]: sites[own == kind] for kind in own[np.sort(np.unique(own, return_index=True)[1])].tolist()}


def _left_out(subsets: Sequence[Subset], sites: int) -> NDArray[np.intp]:
    spare = np.ones(sites, bool)
    for subset in subsets:
        spare[subset.sites] = False
    return np.flatnonzero(spare)


def _default(source: Alignment, kinds: NDArray[np.uint8]) -> list[Subset]:
    """There is one division for each entry of `mixed(…)`. Those of one type are told apart by a number."""
    parts = [("RNA" if each.name == "rna" else _KINDS[kinds[each.sites[0]]], each.sites) for each in source.declared]
    parts += _by_kind(_left_out(source.declared, source.sites), kinds).items()
    if len(parts) == 1:
        return [Subset("all", parts[0][1])]
    totals, seen, subsets = Counter(name for name, _ in parts), Counter[str](), []
    for name, sites in parts:
        seen[name] += 1
        subsets.append(Subset(f"{name}{seen[name]}" if totals[name] > 1 else name, sites))
    return subsets


def _named(source: Alignment, name: str, defined: Sequence[Line], file: str) -> tuple[Subset, ...]:
    """A number counts the partitions that the block has defined, and not the default one."""
    commands = {unquote(line.rest.partition("=")[0].strip()): line for line in defined}
    name = {str(number): each for number, each in enumerate(commands, 1)}.get(name, name)
    subsets = next((each for key, each in source.partitions.items() if set_key(key) == set_key(name)), None)
    if subsets is None:
        if fault := fault_of(source, name):
            raise fault
        if line := next((line for key, line in commands.items() if set_key(key) == set_key(name)), None):
            remedy = "Write it as “partition NAME = 2: first, second;”, with every site in one subset."
            raise InputError(f"The command “{line}” cannot be read.", file=line.file, remedy=remedy)
        remedy = f"Its partitions are: {list_names(['default', *source.partitions])}."
        raise InputError(f"The mrbayes block sets the unknown partition {excerpt(name)}.", file=file, remedy=remedy)
    if len(spare := _left_out(subsets, source.sites)):
        problem = f"The partition {name} leaves out {len(spare)} of the sites, from site {spare[0] + 1}."
        raise InputError(problem, file=file, remedy="As in MrBayes, put every site in a subset, and use exclude.")
    return subsets
