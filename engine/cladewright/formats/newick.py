"""Newick: trees one after another, bare or as the last column of a table, as RevBayes logs them."""

import math
import re
from collections.abc import Mapping

from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import quote
from cladewright.formats.nexus import skip_comments
from cladewright.formats.tree_builder import SampleBuilder
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.tree import Tree

_ROW = re.compile(r"^(\d{1,18})\t[^(\n]*(?=\()", re.M)


def read_newick(document: Document) -> TreeSample:
    text, builder, end = document.text, SampleBuilder(document), 0
    while (start := skip_comments(text, end)) < len(text):
        if text[start] != "(":
            raise document.error(f"A tree should start at {excerpt(text[start : start + 50])}.", at=start)
        end = builder.add(start, text[end:start])
    return builder.finish()


def read_tree_table(document: Document) -> TreeSample:
    builder, end = SampleBuilder(document), 0
    while row := _ROW.search(document.text, end):
        end = builder.add(row.end(), row[0], int(row[1]))
    return builder.finish()


def write_newick(tree: Tree, labels: Mapping[int, str] | None = None) -> str:
    """Return the tree up to its semicolon, without a line end. `labels` holds text for internal nodes."""
    nodes = [quote(name) for name in tree.taxa]
    nodes += [_label((labels or {}).get(node, "")) for node in range(len(nodes), len(tree.parents))]
    return join_nodes(tree, [node + length_text(size) for node, size in zip(nodes, tree.lengths.tolist(), strict=True)])


def length_text(length: float) -> str:
    return f":{length:.10g}" if math.isfinite(length) else ""


def join_nodes(tree: Tree, texts: list[str]) -> str:
    """Return the Newick in which each node is followed by its text. Children go in the order of their first taxon."""
    first = list(range(len(texts)))
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        first[parent] = min(first[parent], first[node])
    children = tree.children()
    pieces: list[str] = []
    stack: list[int | str] = [";", tree.root]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif not children[item]:
            pieces.append(texts[item])
        else:
            stack.append(")" + texts[item])
            for child in sorted(children[item], key=first.__getitem__, reverse=True):
                stack += [child, ","]
            stack[-1] = "("
    return "".join(pieces)


def _label(text: str) -> str:
    """Support values such as 0.98/95 or 1e-05 stay bare, so that viewers take them for numbers."""
    return text if re.fullmatch(r"[-+\d.eE/]*", text) else quote(text)
