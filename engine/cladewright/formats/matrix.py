"""From rows of letters to an alignment."""

import re
from dataclasses import dataclass

import numpy as np

from cladewright.formats.document import Document
from cladewright.formats.names import check_names
from cladewright.phylo.alignment import DNA_STATES, PROTEIN_STATES, Alignment, DataType

_CODES = {"U": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_CODES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG"}


@dataclass
class Row:
    name: str
    line: int
    cells: str = ""

    def add(self, text: str, line: int) -> None:
        self.cells += re.sub(r"[{(].*?[})]", "?", "".join(text.split()).upper())


@dataclass
class Notation:
    match: str = ""


def build_alignment(document: Document, rows: list[Row], notation: Notation, datatype: str | None) -> Alignment:
    check_names(document, [row.name for row in rows], [row.line for row in rows])
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise document.error(f"{row.name} has {len(row.cells)} sites, not {len(rows[0].cells)}.", line=row.line)
    codes = np.array([np.frombuffer(row.cells.encode(), np.uint8) for row in rows])
    codes = np.where(codes == ord("."), codes[0], codes)
    used = "".join(map(chr, np.unique(codes)))
    digits = "".join(filter(str.isdigit, used))
    kind = DataType.STANDARD if digits else DataType.PROTEIN if set(used) & set("EFILPQ") else DataType.DNA
    kind = DataType[datatype.upper()] if datatype else kind
    states = (DNA_STATES, PROTEIN_STATES, digits)[kind]
    table = np.zeros(256, np.min_scalar_type((1 << len(states)) - 1))
    for letter, meaning in ({state: state for state in states} | (_CODES if kind == DataType.DNA else {})).items():
        table[ord(letter)] = sum(1 << states.index(state) for state in meaning)
    return Alignment(tuple(row.name for row in rows), table[codes], np.full(codes.shape[1], kind, np.uint8), digits)
