"""What `inspect` and the server report of a file. These keys are public."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cladewright.errors import InputError
from cladewright.formats.archive import Locus
from cladewright.formats.document import Document
from cladewright.formats.sets import OPEN_END, SiteSets, Spans
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.overlap import Overlap
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import name_key
from cladewright.phylo.topology import count_topologies
from cladewright.phylo.trace import Trace

Report: TypeAlias = dict[str, Any]


def of_content(content: Alignment | TreeSample | Trace | SiteSets, format_name: str) -> Report:
    if isinstance(content, Alignment):
        kind, details = "alignment", _of_alignment(content)
    elif isinstance(content, TreeSample):
        kind, details = "trees", _of_trees(content)
    elif isinstance(content, Trace):
        kind, details = "trace", {"rows": len(content), "columns": list(content.columns)}
    else:
        kind, details = "partitions", _of_sets(content)
    return {"kind": kind, "format": format_name, **details}


def of_locus(locus: Locus, files: Sequence[Report]) -> Report:
    """The taxa are listed here, and `of_loci` reduces them to their number."""
    size = "sites" if files[0]["kind"] == "alignment" else "trees"
    return {
        **_files(locus),
        "kind": files[0]["kind"],
        "taxa": [name for file in files for name in file.get("taxa", ())],
        size: sum(file.get(size, 0) for file in files),
    }


def of_bad_locus(locus: Locus, error: InputError) -> Report:
    return {**_files(locus), "error": str(error)}


def warn_of_loci(folder: Document, reports: Sequence[Report]) -> None:
    """Say what an analysis would say of the names. It needs the taxa as `of_locus` lists them."""
    overlap = Overlap((report["name"], list(dict.fromkeys(report.get("taxa", ())))) for report in reports)
    try:
        overlap.require_connected()
    except InputError as error:
        folder.put_first([str(error)])
    else:
        folder.put_first(overlap.warnings())


def of_loci(reports: list[Report]) -> Report:
    taxa: dict[str, str] = {}
    for report in reports:
        if "taxa" in report:
            for name in report["taxa"]:
                taxa.setdefault(name_key(name), name)
            report["taxa"] = len(set(map(name_key, report["taxa"])))
    return {"kind": "loci", "format": "folder", "taxa": list(taxa.values()), "loci": reports}


def _files(locus: Locus) -> Report:
    return {"name": locus.name, "files": [file.name for file in locus.sources], "unused_files": list(locus.unused)}


def _of_alignment(alignment: Alignment) -> Report:
    return {
        "taxa": list(alignment.taxa),
        "sites": alignment.sites,
        "datatype": alignment.datatype,
        "variable_sites": int(alignment.variable_sites().sum()),
        "missing_fraction": round(1 - int(np.count_nonzero(alignment.states)) / alignment.states.size, 6),
        "charsets": {name: len(sites) for name, sites in alignment.charsets.items()},
        "partitions": {name: [subset.name for subset in subsets] for name, subsets in alignment.partitions.items()},
        "mrbayes_commands": list(alignment.commands),
    }


def _of_trees(sample: TreeSample) -> Report:
    return {
        "taxa": list(sample.taxa),
        "trees": len(sample),
        "topologies": count_topologies(sample),
        "has_lengths": sample.lengths is not None,
        "rooted": sample.rooted,
        "weighted": sample.weights is not None,
        "chain": sample.generations is not None,
    }


def _of_sets(sets: SiteSets) -> Report:
    def size(spans: Spans) -> int | None:
        """A charset that runs to the last site has no size until there is an alignment."""
        return None if any(span.stop == OPEN_END for span in spans) else len(sets.sites(spans))

    return {
        "charsets": {name: size(spans) for name, spans in sets.charsets.items()},
        "partitions": {name: [part.name for part in parts] for name, parts in sets.partitions.items()},
        "models": {part.name: part.model for parts in sets.partitions.values() for part in parts if part.model},
    }
