"""Joining alignments end to end, by taxon name."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cladewright.formats import limits
from cladewright.formats.document import Document
from cladewright.formats.rows import check_dimensions
from cladewright.phylo.alignment import Alignment, DataType, Subset, state_dtype
from cladewright.phylo.overlap import Overlap
from cladewright.phylo.taxa import list_names, name_key


def concatenate(document: Document, parts: Mapping[str, Alignment], partition: str) -> Alignment:
    """Make each part a charset, and all of them the partition `partition`. A taxon is missing where a part lacks it."""
    overlap = Overlap((title, _taxa_with_data(part)) for title, part in parts.items())
    overlap.require_connected(document.name)
    document.put_first(overlap.warnings())
    names: dict[str, str] = {}
    for part in parts.values():
        for name in part.taxa:
            names.setdefault(name_key(name), name)
    places = {key: place for place, key in enumerate(names)}
    types = np.concatenate([part.site_types for part in parts.values()])
    check_dimensions(document, len(names), len(types))
    symbols = "".join(dict.fromkeys("".join(part.symbols for part in parts.values())))
    if len(symbols) > limits.MAX_STATES:
        raise document.error(f"The matrices have more than the limit of {limits.MAX_STATES} states.", "Use fewer.")
    states = np.zeros((len(names), len(types)), state_dtype(types, symbols))
    charsets, start = {}, 0
    for title, part in parts.items():
        rows = [places[name_key(name)] for name in part.taxa]
        states[rows, start : start + part.sites] = _recoded(part, symbols, states.dtype)
        charsets[title] = np.arange(start, start + part.sites)
        start += part.sites
    if partial := [title for title, part in parts.items() if len(part.taxa) < len(names)]:
        document.warn(f"Some of the {len(names)} taxa are absent from {list_names(partial, 4)}, and missing there.")
    subsets = tuple(Subset(title, sites) for title, sites in charsets.items())
    return Alignment(tuple(names.values()), states, types, symbols, charsets, {partition: subsets})


def _taxa_with_data(part: Alignment) -> list[str]:
    return [part.taxa[taxon] for taxon in np.flatnonzero(part.states.any(axis=1)).tolist()]


def _recoded(part: Alignment, symbols: str, dtype: np.dtype[np.unsignedinteger]) -> NDArray[np.unsignedinteger]:
    states = part.states.astype(dtype)
    if not symbols.startswith(part.symbols):
        standard = part.site_types == DataType.STANDARD
        old = states[:, standard]
        states[:, standard] = sum((old >> bit & 1) << symbols.index(symbol) for bit, symbol in enumerate(part.symbols))
    return states
