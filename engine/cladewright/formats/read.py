"""The entry points: find a file's format from its content, and read it.

Each returns what it read and a list of warnings, which start with the file's name.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

from cladewright.errors import InputError
from cladewright.formats import summary
from cladewright.formats.alphabet import parse_datatype
from cladewright.formats.archive import Locus, group, is_archive, loci, members, open_document, unwrap
from cladewright.formats.clustal import read_clustal
from cladewright.formats.document import Document, excerpt
from cladewright.formats.fasta import read_fasta
from cladewright.formats.mbsum import read_mbsum
from cladewright.formats.mega import read_mega
from cladewright.formats.names import unquote
from cladewright.formats.newick import read_newick
from cladewright.formats.nexus_file import NexusFile
from cladewright.formats.nexus_matrix import with_restriction_sites
from cladewright.formats.oddities import warn_of_oddities
from cladewright.formats.partitions import read_partition_lines
from cladewright.formats.phylip import read_phylip
from cladewright.formats.sets import OPEN_END, Frame, SiteSets
from cladewright.formats.sniff import Format, sniff
from cladewright.formats.source import Source
from cladewright.formats.supermatrix import concatenate
from cladewright.formats.trace import read_trace_table
from cladewright.phylo.alignment import Alignment, BlockFile, DataType
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names
from cladewright.phylo.trace import Trace

Content: TypeAlias = Alignment | TreeSample | Trace
T = TypeVar("T")

_ALIGNMENT_READERS = {"fasta": read_fasta, "phylip": read_phylip, "clustal": read_clustal, "mega": read_mega}
_NOUNS = {Alignment: "an alignment", TreeSample: "trees", Trace: "a trace", SiteSets: "partitions"}
_EXECUTE = re.compile(r"exe\w* (.+)")


@dataclass(frozen=True)
class _Reading:
    document: Document
    format: Format
    content: Content | SiteSets
    trees_skipped: int = 0
    commands: tuple[str, ...] = ()
    """Those of the file's `mrbayes` blocks."""

    def refuse_lone_block(self) -> None:
        """The file that a block executes is named and never opened, since the block may be a stranger's upload."""
        if self.commands and isinstance(self.content, SiteSets):
            named = next((unquote(found[1]) for found in map(_EXECUTE.fullmatch, self.commands) if found), "")
            problem = "The file holds a mrbayes block but no matrix"
            raise self.document.error(
                f"{problem}, and a file that it executes is not opened." if named else f"{problem}.",
                f"Give {excerpt(named, 200) if named else 'the alignment'} first and this file after it, with "
                "--mrbayes-block.",
            )

    def expect(self, kind: type[T]) -> tuple[T, list[str]]:
        if not isinstance(self.content, kind):
            if kind is Alignment:
                self.refuse_lone_block()
            problem = f"The file holds {_NOUNS[type(self.content)]}, not {_NOUNS[kind]}."
            raise self.document.error(problem, "Check which file goes where.")
        return self.content, self.document.warnings


def read(source: Source, datatype: str | None = None) -> tuple[Content, list[str]]:
    """Read whatever a file holds; of a NEXUS file with both, the alignment. A folder reads as its alignments."""
    source = unwrap(source)
    if is_archive(source):
        return read_alignment(source, datatype)
    reading = _read(source, None, parse_datatype(datatype))
    reading.refuse_lone_block()
    if isinstance(reading.content, SiteSets):
        raise reading.document.error("The file holds partitions but no data.", "Give it with its alignment.")
    return reading.content, reading.document.warnings


def read_alignment(source: Source, datatype: str | None = None) -> tuple[Alignment, list[str]]:
    """Read an alignment. Those of a folder or an archive are joined end to end, with a charset for each locus."""
    kind, source = parse_datatype(datatype), unwrap(source)
    if not is_archive(source):
        return _read(source, Alignment, kind).expect(Alignment)
    folder = Document(source.name, "")
    parts = {}
    for locus in _data_loci(folder, group(members(source), alignments_only=True), "alignment"):
        parts[locus.name], warnings = _read(locus.sources[0], Alignment, kind, quiet=True).expect(Alignment)
        folder.extend(warnings)
    alignment = with_restriction_sites(concatenate(folder, parts, "loci"), parts.values())
    if modelled := [name for name, part in parts.items() if any(c.startswith(("ls", "prs")) for c in part.commands)]:
        folder.warn(f"The loci are joined, so the models in the mrbayes blocks of {list_names(modelled)} are not used.")
    warn_of_oddities(folder, alignment)
    return alignment, folder.warnings


def read_trees(source: Source) -> tuple[TreeSample, list[str]]:
    """Read one sample of trees. Runs and loci are never pooled, so a folder of several is refused."""
    return _read(source, TreeSample).expect(TreeSample)


def read_partitions(source: Source, alignment: Alignment) -> tuple[Alignment, list[str]]:
    """Return the alignment with the charsets of a partition file, and last among its partitions the file's own.

    The commands of any `mrbayes` block in the file are kept too.
    """
    reading = _read(source, SiteSets, beside=alignment)
    sets, warnings = reading.expect(SiteSets)
    if reading.commands:
        block_file = BlockFile(reading.document.name, reading.commands, bool(sets.charsets or sets.partitions))
        alignment = replace(alignment, block_file=block_file)
    return sets.attach(alignment, strict=True), warnings


def describe(source: Source, datatype: str | None = None) -> dict[str, Any]:
    """Return what `inspect` reports, ready for JSON."""
    kind, source = parse_datatype(datatype), unwrap(source)
    if not is_archive(source):
        return _describe_file(source, kind)
    folder = Document(source.name, "")
    reports = []
    for locus in _data_loci(folder, loci(source), "alignment or trees"):
        try:
            files = [_describe_file(file, kind, quiet=True) for file in locus.sources]
        except InputError as error:
            reports.append(summary.of_bad_locus(locus, error))
            folder.extend([str(error)])
        else:
            reports.append(summary.of_locus(locus, files))
            folder.extend([warning for file in files for warning in file["warnings"]])
    if all("error" in report for report in reports):
        raise folder.error(f"None of its files can be read. The first fault: {reports[0]['error']}")
    summary.warn_of_loci(folder, reports)
    return summary.of_loci(reports) | {"warnings": folder.warnings}


def _describe_file(source: Source, datatype: DataType | None, *, quiet: bool = False) -> dict[str, Any]:
    reading = _read(source, None, datatype, quiet=quiet)
    report = summary.of_content(reading.content, reading.format)
    if reading.trees_skipped:
        report["embedded_trees"] = reading.trees_skipped
    return report | {"warnings": reading.document.warnings}


def _data_loci(folder: Document, found: list[Locus], wanted: str) -> list[Locus]:
    """Leave out the traces and notes that lie among the loci, and say so."""
    if spare := [locus.sources[0].name for locus in found if not locus.is_data]:
        if len(spare) == len(found):
            raise folder.error(f"The folder or archive holds no {wanted}.", "Check which input goes where.")
        folder.warn(f"These files hold no {wanted}, and are left out: {list_names(spare)}.")
    return [locus for locus in found if locus.is_data]


def _read(
    source: Source,
    wanted: type | None,
    datatype: DataType | None = None,
    *,
    beside: Alignment | None = None,
    quiet: bool = False,
) -> _Reading:
    """Read one file, preferring the `wanted` kind where it holds several. `quiet` keeps a locus' oddities unsaid."""
    document = open_document(source)
    name = sniff(document)
    content: Content | SiteSets
    skipped = 0
    commands: tuple[str, ...] = ()
    if name == "nexus":
        nexus = NexusFile(document, None if wanted is None else wanted is TreeSample)
        content, skipped = _nexus_content(nexus, wanted, datatype, beside), nexus.trees_skipped
        commands = nexus.mrbayes_commands
    elif name == "trace":
        content = read_trace_table(document)
    elif name in ("newick", "mbsum"):
        content = read_newick(document) if name == "newick" else read_mbsum(document)
    elif name == "partitions":
        content = read_partition_lines(document, _frame(beside))
    else:
        content = _ALIGNMENT_READERS[name](document, datatype)
    if isinstance(content, Alignment) and not quiet:
        warn_of_oddities(document, content)
    return _Reading(document, name, content, skipped, commands)


def _frame(alignment: Alignment | None) -> Frame:
    return Frame(alignment.sites if alignment else OPEN_END)


def _nexus_content(
    nexus: NexusFile, wanted: type | None, datatype: DataType | None, beside: Alignment | None
) -> Content | SiteSets:
    if wanted is TreeSample and nexus.has_trees:
        return nexus.trees()
    if nexus.has_matrix:
        holds_sets = nexus.has_sets and wanted is SiteSets
    else:
        defines = nexus.has_sets or bool(nexus.mrbayes_commands)
        holds_sets = defines and not nexus.has_other_data and (wanted is SiteSets or not nexus.has_trees)
    if holds_sets:
        return nexus.sets(_frame(beside), beside.charsets if beside else {})
    if nexus.has_matrix:
        return nexus.alignment(datatype)
    if nexus.has_measurements and (wanted is Alignment or not nexus.has_trees):
        problem = "The matrix holds continuous characters, which cannot be analysed."
        raise nexus.document.error(problem, "Use DNA, protein or discrete morphology.")
    if nexus.has_trees:
        return (NexusFile(nexus.document, True) if nexus.trees_skipped else nexus).trees()
    blocks = list_names([block.name.upper()[:30] for block in nexus.blocks])
    raise nexus.document.error(
        "The NEXUS file holds no matrix and no trees" + (f", only the blocks {blocks}." if blocks else "."),
        "Give a file with a DATA, CHARACTERS or TREES block.",
    )
