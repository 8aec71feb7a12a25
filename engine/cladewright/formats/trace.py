"""Traces: MrBayes' `.p`, and the `.log` of BEAST and RevBayes."""

import numpy as np

from cladewright.formats.document import Document
from cladewright.phylo.trace import Trace


def read_trace_table(document: Document) -> Trace:
    header, *rows = (line.replace('"', "").split() for _, line in document.lines() if line[0] not in "#[")
    columns = {}
    for name, cells in zip(header, zip(*(row[-len(header) :] for row in rows), strict=False), strict=False):
        try:
            columns[name] = np.array(cells, dtype=np.float64)
        except ValueError:
            columns[name] = np.array(cells)
    return Trace(columns)


def write_trace(trace: Trace) -> str:
    """Return a trace as MrBayes writes its `.p`."""
    cells = [[str(value).removesuffix(".0") for value in column.tolist()] for column in trace.columns.values()]
    return "[ID: 0]\n" + "".join("\t".join(row) + "\n" for row in [list(trace.columns), *zip(*cells, strict=True)])
