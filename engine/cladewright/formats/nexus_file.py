"""A NEXUS file as a whole."""

import re

import numpy as np

from cladewright.formats.document import Document
from cladewright.formats.matrix import Notation, Row, build_alignment
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED, read_command, skip_comments, words
from cladewright.formats.nexus_trees import read_translation, read_tree_command
from cladewright.formats.tree_builder import SampleBuilder
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.sample import TreeSample


def read_nexus(document: Document, datatype: str | None, trees: bool) -> Alignment | TreeSample:
    text, builder = document.text, SampleBuilder(document)
    end = skip_comments(text, 0) + len("#NEXUS")
    taxa: list[str] = []
    rows: dict[str, Row] = {}
    sets = {}
    while (start := skip_comments(text, end)) < len(text):
        if text[start : start + 5].lower() == "tree " and (trees or not rows):
            end = read_tree_command(builder, start + 4)
            continue
        command = read_command(document, start)
        end = command.end
        if command.name == "taxlabels":
            builder.declare(taxa := [unquote(word) for word in words(command.body)], {})
        elif command.name == "translate":
            builder.declare(taxa, read_translation(document, command))
        elif command.name == "matrix":
            for found in re.finditer(rf"({QUOTED}|\S+)[ \t]+(.*)", command.body):
                row = rows.setdefault(found[1], Row(unquote(found[1]), document.line_at(start)))
                row.add(found[2], row.line)
        elif command.name == "charset":
            sets[command.body.partition("=")[0].strip()] = command.body.partition("=")[2]
    if trees or not rows:
        return builder.finish()
    alignment = build_alignment(document, list(rows.values()), Notation(match="."), datatype)
    charsets = {
        name: np.concatenate(
            [
                np.arange(int(a) - 1, alignment.sites if b == "." else int(b or a), int(c or 1))
                for a, b, c in re.findall(r"(\d+)(?:\s*-\s*(\d+|\.))?(?:\s*\\\s*(\d+))?", body)
            ]
        )
        for name, body in sets.items()
    }
    return Alignment(alignment.taxa, alignment.states, alignment.site_types, alignment.symbols, charsets)
