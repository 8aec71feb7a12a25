"""FASTA. The whole header is the taxon's name."""

import numpy as np

from cladewright.formats.document import Document
from cladewright.formats.matrix import Row
from cladewright.phylo.alignment import PROTEIN_STATES, Alignment


def read_fasta(document: Document) -> list[Row]:
    rows: list[Row] = []
    for number, line in document.lines():
        if line.lstrip().startswith(">"):
            rows.append(Row(line.strip()[1:].strip(), number))
        else:
            rows[-1].add(line, number)
    return rows


def write_fasta(alignment: Alignment) -> str:
    states = PROTEIN_STATES if alignment.datatype == "protein" else alignment.symbols
    letters = {1 << bit: state for bit, state in enumerate(states)} or dict(enumerate("-ACMGRSVTWYHKDBN"))
    values, codes = np.unique(alignment.states, return_inverse=True)
    table = np.array([letters.get(int(value), "-") for value in values])
    return "".join(f">{name}\n{''.join(table[row])}\n" for name, row in zip(alignment.taxa, codes, strict=True))
