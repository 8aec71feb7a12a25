"""Alignments that are given one by one, as by a shell's `genes/*.fasta`, in place of their folder."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cladewright.errors import InputError
from cladewright.formats.archive import is_archive, role_in_folder, stem, unwrap
from cladewright.formats.read import read_alignment, read_partitions
from cladewright.formats.sniff import Role
from cladewright.formats.source import Source, as_folder
from cladewright.phylo.alignment import MISSING, Alignment
from cladewright.phylo.taxa import name_key

FOLDER_NAME = "the alignments"
_LEAST_AGREEMENT = 0.9
"""Two genes agree in about a quarter of their cells, and two matrices of binary characters in little over half."""


def with_loci_joined(sources: Sequence[Source], most: int) -> list[Source]:
    """Return the inputs with their alignments first and as one folder. The job takes `most` inputs in that form."""
    first, *others = sources
    loci = [first, *(source for source in others if _is_alignment(source))]
    if len(loci) == 2 and _is_copy(loci[1], first):
        loci.pop()
    rest = [source for source in others if not any(source is locus for locus in loci)]
    if 1 + len(rest) > most:
        problem = f"{len(sources)} files were given, and {len(rest)} of those after the first are no alignments."
        raise InputError(problem, file=rest[-1].name, remedy="Leave out what is not needed, or give a folder of genes.")
    if len(loci) == 1:
        return list(sources)
    if not (_is_alignment(first) or is_archive(unwrap(first))):
        read_alignment(first)  # Its error says what the file is, and where it belongs.
    if is_archive(unwrap(first)):
        problem = "A folder of alignments cannot be joined with further ones."
        raise InputError(problem, file=loci[1].name, remedy="Put them all in one folder, or name them all one by one.")
    name, count = Counter(stem(locus.name) for locus in loci).most_common(1)[0]
    if count > 1:
        problem = f"{count} of the alignments would be the locus {name}."
        raise InputError(problem, remedy="Give each gene once, and under a name of its own.")
    return [as_folder(FOLDER_NAME, {locus.name: unwrap(locus).content for locus in loci}), *rest]


def _is_alignment(source: Source) -> bool:
    return role_in_folder(source) == Role.ALIGNMENT


def _is_copy(second: Source, first: Source) -> bool:
    """A NEXUS copy of the matrix is given for its charsets. Joined, it would count every site twice."""
    (alignment, _), (other, _) = read_alignment(first), read_alignment(second)
    if other.sites != alignment.sites or not _agree(alignment, other):
        return False
    try:
        read_partitions(second, alignment)
    except InputError:
        if other.charsets:
            raise
        problem = f"The file holds the same alignment as {first.name}, and is no further locus."
        raise InputError(problem, file=second.name, remedy="Give only one of them.") from None
    return True


def _agree(one: Alignment, other: Alignment) -> bool:
    """One of two copies may be masked or corrected, lack some taxa, or have them under other names."""
    places = {name_key(name): row for row, name in enumerate(other.taxa)}
    pairs = [(row, places[key]) for row, name in enumerate(one.taxa) if (key := name_key(name)) in places]
    same = compared = 0
    for mine, theirs in pairs or zip(range(len(one.taxa)), range(len(other.taxa)), strict=False):
        known = (one.states[mine] != MISSING) & (other.states[theirs] != MISSING)
        same += int(np.count_nonzero(one.states[mine] & other.states[theirs]))
        compared += int(np.count_nonzero(known))
    return same > _LEAST_AGREEMENT * compared
