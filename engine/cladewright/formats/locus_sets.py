"""The charsets of IQ-TREE that name a file of their own: `charset COI = genes/COI.fasta: 1-600;`."""

import re
from collections.abc import Sequence

from cladewright.formats.archive import stem
from cladewright.formats.names import unquote
from cladewright.formats.sets import OPEN_END, Frame, SiteSets, Spans, set_key
from cladewright.phylo.taxa import list_names


def spans_in_files(sets: SiteSets, name: str, files: str, listed: str, at: int) -> Spans:
    """Return the `listed` sites of the files, or all their sites. The files are never opened.

    Each stands for the locus of its name. Until the alignment is known, the sites are those of an open-ended one.
    """
    paths = [unquote(path.strip()).replace("\\", "/") for path in unquote(files.strip()).split(",")]
    listed = "all" if re.fullmatch(r"[\s*,]*", listed) else listed
    if paths[1:] and listed != "all":
        problem = f"The charset {name} lists sites for several files at once."
        raise sets.document.error(problem, "Write a charset for each file, and one more that names those.", at=at)
    sets.files.update(paths)
    frames = [Frame(OPEN_END)] if sets.alignment is None else [_frame_of(sets, name, path, at) for path in paths]
    return frozenset().union(*(sets.parse(listed, frame, f"The charset {name}", at) for frame in frames))


def _frame_of(sets: SiteSets, name: str, path: str, at: int) -> Frame:
    assert sets.alignment is not None
    charsets, is_folder = sets.alignment.charsets, "loci" in sets.alignment.partitions
    sites = charsets[found[0]] if len(found := _matches(path, list(charsets))) == 1 else None
    if sites is not None and sites[-1] - sites[0] + 1 == len(sites):
        return Frame(len(sites), int(sites[0]))
    if len(sets.files) == 1 and not is_folder:
        sets.document.warn(f"The charsets take their sites from {path}, which is taken to be the alignment given.")
        return Frame(sets.alignment.sites)
    problem = f"The charset {name} takes its sites from {path}"
    if is_folder:
        remedy = f"The loci are {list_names(list(charsets))}. Give the folder that the partition was made for."
        raise sets.document.error(f"{problem}, which is not one locus of the folder.", remedy, at=at)
    remedy = "Give the folder that holds all those files, in place of the alignment."
    raise sets.document.error(f"{problem}, and others from other files.", remedy, at=at)


def _matches(path: str, loci: Sequence[str]) -> list[str]:
    """Return the loci that a path may mean. A locus goes by its file's stem, by its sub-folder, or by both."""
    folder = path.rpartition("/")[0]
    for ending in (path, f"{folder}/{stem(path)}", folder):
        if found := [locus for locus in loci if set_key(f"/{ending}").endswith(set_key(f"/{locus}"))]:
            return [max(found, key=len)]
    return [locus for locus in loci if set_key(stem(locus)) == set_key(stem(path))]
