"""Folders and archives of loci."""

import io
import zipfile
from dataclasses import dataclass

from cladewright.formats.source import Source, is_clutter


@dataclass(frozen=True)
class Locus:
    """The files of one locus: an alignment or a tree sample, or the runs of one analysis."""

    name: str
    sources: tuple[Source, ...]


def is_archive(source: Source) -> bool:
    return source.content.startswith(b"PK")


def members(source: Source) -> list[Source]:
    """Return the files of a folder or an archive, named by their paths in it. Any other source is its own member."""
    if not is_archive(source):
        return [source]
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    names = sorted(name for name in archive.namelist() if not name.endswith("/") and not is_clutter(name))
    return [Source(name, archive.read(name)) for name in names]


def loci(source: Source) -> list[Locus]:
    """Group the members by locus."""
    groups: dict[str, list[Source]] = {}
    for member in members(source):
        groups.setdefault(member.name.rpartition("/")[0] or member.name.partition(".")[0], []).append(member)
    return [Locus(name, tuple(sources)) for name, sources in groups.items()]
