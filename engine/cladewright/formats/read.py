"""The entry points: find a file's format from its content, and read it."""

import re
from typing import Any, TypeVar

from cladewright.errors import InputError
from cladewright.formats.decode import decode
from cladewright.formats.fasta import read_fasta
from cladewright.formats.matrix import Notation, build_alignment
from cladewright.formats.mbsum import read_mbsum
from cladewright.formats.newick import read_newick, read_tree_table
from cladewright.formats.nexus_file import read_nexus
from cladewright.formats.phylip import read_phylip
from cladewright.formats.source import Source
from cladewright.formats.trace import read_trace_table
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.topology import count_topologies
from cladewright.phylo.trace import Trace

T = TypeVar("T")


def read(
    source: Source, datatype: str | None = None, *, trees: bool = False
) -> tuple[Alignment | TreeSample | Trace, list[str]]:
    document = decode(source)
    head = document.text[:5000].lstrip().lower()
    if head.startswith("#nexus"):
        return read_nexus(document, datatype, trees), document.warnings
    if head.startswith(">") or head[0].isdigit():
        rows = read_fasta(document) if head[0] == ">" else read_phylip(document)
        return build_alignment(document, rows, Notation(), datatype), document.warnings
    if head.startswith("translate"):
        return read_mbsum(document), document.warnings
    if head.startswith(("(", "[&")):
        return read_newick(document), document.warnings
    return read_tree_table(document) if re.search(r"\t\(", head) else read_trace_table(document), document.warnings


def read_alignment(source: Source, datatype: str | None = None) -> tuple[Alignment, list[str]]:
    return _only(Alignment, source, *read(source, datatype))


def read_trees(source: Source) -> tuple[TreeSample, list[str]]:
    return _only(TreeSample, source, *read(source, trees=True))


def read_trace(source: Source) -> tuple[Trace, list[str]]:
    return _only(Trace, source, *read(source))


def describe(source: Source, datatype: str | None = None) -> dict[str, Any]:
    content, warnings = read(source, datatype)
    if isinstance(content, Trace):
        return {"kind": "trace", "rows": len(content), "columns": list(content.columns), "warnings": warnings}
    common = {"taxa": list(content.taxa), "warnings": warnings}
    if isinstance(content, TreeSample):
        return {"kind": "trees", "trees": len(content), "topologies": count_topologies(content), **common}
    return {"kind": "alignment", "sites": content.sites, "datatype": content.datatype, **common}


def _only(kind: type[T], source: Source, content: object, warnings: list[str]) -> tuple[T, list[str]]:
    if not isinstance(content, kind):
        raise InputError(f"The file holds no {kind.__name__}.", file=source.name)
    return content, warnings
