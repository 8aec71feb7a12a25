"""Holding a model against the constant sites of its data: +ASC allows none, and other models expect some."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.likelihood.layout import SubsetModel
from cladewright.phylo.alignment import MISSING, Alignment, DataType
from cladewright.phylo.taxa import list_names

_FEWEST_MOLECULAR_SITES = 20
_STRAY_CONSTANTS = 0.02
"""So large a share of the characters of morphology may be constant by oversight, or since taxa were taken out."""
_FEWEST_SNPS, _TWO_STATES = 50, 0.75
"""A subset among others passes for SNPs if it has so many sites, and such a share of them have just two states."""
_STRAY_SNP_CONSTANTS = 0.1
"""So large a share of SNPs may be constant, since taxa were taken out. It is a guess."""
_REMEDIES = {
    DataType.DNA: "give the alignment with its constant sites, or use JC+ASC",
    DataType.PROTEIN: "give the alignment with its constant sites, or use Poisson+ASC",
    DataType.STANDARD: "add +ASC to the model, as in MK+ASC+G4, which is also called Mkv+G4",
}


def may_be_constant(cells: NDArray[np.unsignedinteger]) -> NDArray[np.bool_]:
    return np.asarray(np.bitwise_and.reduce(np.where(cells == MISSING, ~cells, cells), axis=0) != 0)


def with_variable_sites(alignment: Alignment, subsets: Sequence[SubsetModel]) -> tuple[list[SubsetModel], list[str]]:
    """A model that conditions on variable sites cannot explain others, so they are left out, with a warning."""
    kept, warnings = [], []
    for subset in subsets:
        if subset.model.ascertained and (constant := may_be_constant(alignment.states[:, subset.sites])).any():
            where = "" if len(subsets) == 1 else f" of {subset.name}"
            if constant.all():
                raise InputError(f"No site{where} is variable.", remedy="Choose a model without +ASC.")
            numbers = list_names([str(site + 1) for site in subset.sites[constant]])
            warnings.append(f"{subset.model.name} is for variable sites, so these{where} are left out: {numbers}.")
            subset = replace(subset, sites=subset.sites[~constant])
        kept.append(subset)
    return kept, warnings


def uncorrected(alignment: Alignment, subsets: Sequence[SubsetModel]) -> dict[DataType, list[SubsetModel]]:
    """Return, by type of data, the subsets that seem to hold only variable sites and whose models do not know it."""
    found = {}
    for kind in DataType:
        own = [each for each in subsets if each.model.datatype == kind and not each.model.ascertained]
        own = [each for each in own if not each.model.ncm]
        if own and _lacks_constants(alignment.states[:, np.concatenate([each.sites for each in own])], kind):
            found[kind] = own
        elif own[1:] and (some := [each for each in own if _was_chosen_apart(alignment, each, kind)]):
            found[kind] = some
    return found


def ascertainment_warnings(alignment: Alignment, subsets: Sequence[SubsetModel]) -> list[str]:
    return [
        ascertainment_warning(
            kind,
            list_names([each.name for each in own]) if subsets[1:] else "the alignment",
            list_names(list(dict.fromkeys(each.model.name for each in own)), 3),
        )
        for kind, own in uncorrected(alignment, subsets).items()
    ]


def ascertainment_warning(kind: DataType, where: str, model: str) -> str:
    noun = "character" if kind == DataType.STANDARD else "site"
    return (
        f"No {noun} of {where} is constant, or hardly any, but {model} has no ascertainment correction. If only "
        f"variable {noun}s were kept, the branches come out too long and the tree may be wrong: {_REMEDIES[kind]}."
    )


def _lacks_constants(cells: NDArray[np.unsignedinteger], kind: DataType) -> bool:
    """An ambiguity code beside a plain state is not constant here, since it is how a SNP's heterozygote is written."""
    cells = cells[:, np.count_nonzero(cells, axis=0) > 1]
    constant = np.count_nonzero(((cells == cells.max(axis=0)) | (cells == MISSING)).all(axis=0))
    fewest = 1 if kind == DataType.STANDARD else _FEWEST_MOLECULAR_SITES
    if kind != DataType.STANDARD and constant:
        return _look_like_snps(cells) and constant <= _STRAY_SNP_CONSTANTS * cells.shape[1]
    return bool(cells.shape[1] >= fewest and constant <= _STRAY_CONSTANTS * cells.shape[1])


def _look_like_snps(cells: NDArray[np.unsignedinteger]) -> bool:
    two_states = np.bitwise_count(np.bitwise_or.reduce(cells, axis=0)) <= 2
    return bool(cells.shape[1] >= _FEWEST_SNPS and two_states.mean() >= _TWO_STATES)


def _was_chosen_apart(alignment: Alignment, subset: SubsetModel, kind: DataType) -> bool:
    """Third positions, and the fast sites of a gene, can all be variable without anyone having chosen them."""
    sites = subset.sites
    if kind == DataType.STANDARD:
        return len(sites) >= _FEWEST_MOLECULAR_SITES and _lacks_constants(alignment.states[:, sites], kind)
    cells = alignment.states[:, sites]
    return _look_like_snps(cells) and bool(np.median(np.diff(sites)) <= 1) and _lacks_constants(cells, kind)
