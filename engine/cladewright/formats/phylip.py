"""PHYLIP."""

from cladewright.formats.document import Document
from cladewright.formats.matrix import Row


def read_phylip(document: Document) -> list[Row]:
    (_, header), *lines = document.lines()
    n_taxa = int(header.split()[0])
    rows = [Row(line.split()[0], number) for number, line in lines[:n_taxa]]
    for index, (number, line) in enumerate(lines):
        rows[index % n_taxa].add(line.split(None, 1)[-1] if index < n_taxa else line, number)
    return rows
