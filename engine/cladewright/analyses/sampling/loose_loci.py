"""Alignments that are given one by one, as by a shell's `genes/*.fasta`, in place of their folder."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from cladewright.errors import InputError
from cladewright.formats.archive import is_archive, role_in_folder, stem, unwrap
from cladewright.formats.read import read_alignment, read_partitions
from cladewright.formats.sniff import Role
from cladewright.formats.source import Source, as_folder
from cladewright.phylo.alignment import Alignment

FOLDER_NAME = "the alignments"


def with_loci_joined(sources: Sequence[Source], most: int) -> list[Source]:
    """Return the inputs with their alignments first and as one folder. The job takes `most` inputs in that form."""
    first, *others = sources
    loci = [first, *(source for source in others if _is_alignment(source))]
    if len(loci) == 2 and _lends_its_sets(loci[1], first):
        loci.pop()
    rest = [source for source in others if not any(source is locus for locus in loci)]
    if 1 + len(rest) > most:
        problem = f"{len(sources)} files were given, and {len(rest)} of those after the first are no alignments."
        raise InputError(problem, file=rest[-1].name, remedy="Leave out what is not needed, or give a folder of genes.")
    if len(loci) == 1:
        return list(sources)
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


def _lends_its_sets(second: Source, first: Source) -> bool:
    """A NEXUS copy of the same matrix is given for its charsets, and is no second locus."""
    with suppress(InputError):
        (alignment, _), (copy, _) = read_alignment(first), read_alignment(second)
        if copy.sites == alignment.sites and _share_most_rows(alignment, copy):
            read_partitions(second, alignment)
            return True
    return False


def _share_most_rows(one: Alignment, other: Alignment) -> bool:
    """One of two copies may lack some taxa, or have them in another order."""
    rows = sorted(({row.astype("u8").tobytes() for row in each.states} for each in (one, other)), key=len)
    return 2 * len(rows[0] & rows[1]) > len(rows[0])
