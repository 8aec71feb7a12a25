"""What is legal in an alignment but worth a second look."""

import numpy as np
from numpy.typing import NDArray

from cladewright.formats.document import Document
from cladewright.formats.rows import ALIGN_THEM
from cladewright.phylo.alignment import MISSING, Alignment, DataType
from cladewright.phylo.taxa import list_names

_FEWEST_SITES_TO_JUDGE = 60
_FEWEST_SHARED_SITES = 20
_CHANCE_AGREEMENT = {DataType.DNA: 0.36, DataType.PROTEIN: 0.12}
"""A little above the share of sites at which unrelated sequences agree."""


def warn_of_oddities(document: Document, alignment: Alignment) -> None:
    has_data = np.asarray(alignment.states.any(axis=1))
    if not has_data.all():
        empty = [alignment.taxa[index] for index in np.flatnonzero(~has_data)]
        document.warn(f"These taxa have only gaps or missing data, so nothing places them: {list_names(empty)}.")
    alike: dict[bytes, list[str]] = {}
    for index in np.flatnonzero(has_data):
        alike.setdefault(alignment.states[index].tobytes(), []).append(alignment.taxa[index])
    shown = [names if len(names) <= 6 else [*names[:6], "…"] for names in alike.values() if len(names) > 1]
    if groups := [" = ".join(names) for names in shown]:
        document.warn(f"Some sequences are identical: {list_names(groups, 5)}.")
    if apart := [alignment.taxa[index] for index in _unconnected(alignment.states, has_data)]:
        document.warn(
            f"These taxa share no site with the others, so nothing places them among those: {list_names(apart)}. "
            "If the file joins genes, check that a taxon had the same name in each."
        )
    if _looks_unaligned(alignment, has_data):
        document.warn(f"The sequences agree little more than by chance and have gaps only at their ends. {ALIGN_THEM}")


def _unconnected(states: NDArray[np.unsignedinteger], has_data: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the taxa with data that no chain of shared sites connects to the first such taxon."""
    unreached = np.flatnonzero(has_data)
    reached, unreached, seen = unreached[:1], unreached[1:], np.zeros(states.shape[1], bool)
    while len(reached) and len(unreached):
        sites = np.flatnonzero(states[reached].any(axis=0) & ~seen)
        seen[sites] = True
        # Most taxa show at a few sites that they are connected, which spares a copy of the whole matrix.
        shares = np.asarray(states[np.ix_(unreached, sites[:: 1 + len(sites) // 64])].any(axis=1))
        shares[~shares] = states[np.ix_(unreached[~shares], sites)].any(axis=1)
        reached, unreached = unreached[shares], unreached[~shares]
    return unreached


def _looks_unaligned(alignment: Alignment, has_data: NDArray[np.bool_]) -> bool:
    """Editors pad raw sequences to one length when they export them. Rows that hardly overlap show nothing."""
    if alignment.datatype not in ("dna", "protein") or alignment.sites < _FEWEST_SITES_TO_JUDGE:
        return False
    states = alignment.states[np.flatnonzero(has_data)[:200]]
    known = states != MISSING
    if known[:, -1].all() or (known[:, 1:] & ~known[:, :-1]).sum() > 0.002 * known.sum():
        return False
    shared = known[1:] & known[:-1]
    sizes = shared.sum(axis=1)
    judged = sizes >= _FEWEST_SHARED_SITES
    agreeing = (shared & (states[1:] == states[:-1])).sum(axis=1)[judged] / sizes[judged]
    return len(agreeing) > 0 and bool(np.median(agreeing) < _CHANCE_AGREEMENT[DataType(alignment.site_types[0])])
