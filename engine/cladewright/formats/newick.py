"""Newick: trees one after another, bare or as the last column of a table, as RevBayes logs them."""

import math
import re
from collections.abc import Callable, Mapping

from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import quote, quote_in_newick
from cladewright.formats.nexus import skip_comments
from cladewright.formats.tree_builder import SampleBuilder
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.trace import COUNTERS, RUN_COLUMN
from cladewright.phylo.tree import Tree

_LABEL = re.compile(r"""(?:[^()\[\n]*?[ \t,;="']|\d[\d.]*)??(?=[(\[])""")
_TREE_LINE = re.compile(
    r"""(?m)^(?:(?:[^()\n]*[ \t,;="\]]|\d[\d.]*)?\((?:[^,\n]*,|[^)\n]*$)|.*\)[^()\n]*;["\t ,]{0,50}$)"""
)
_REST_OF_ROOT = re.compile(r"(?<!;)\s*[\w.:+-]+;(?=[ \t]*(?:\n|\Z))")
"""Of a root's label or length, which are not read, where a wrapped line has cut it in two."""
_REST_OF_ROW = re.compile(r"[^(\[\n]*(?=\n|\Z)")
_COUNTER = f' *"?(?:{"|".join(COUNTERS)}) *"? *'
_CHAIN_HEADER = re.compile(rf"(?im)^(?:{_COUNTER}[\t,;].*|(?P<before>.*[\t,;]){_COUNTER}(?:[\t,;].*|$))")
_GENERATION = re.compile(r'"?(\d{1,15}(?:\.\d*)?(?:e\+?0?\d)?)["\s,;]', re.I)


def read_newick(document: Document) -> TreeSample:
    """A tree may follow a label or other cells on its line, and a title or a table's header may stand above them."""
    text, builder = document.text, SampleBuilder(document)
    end = _end_of_heading(text)
    header = _CHAIN_HEADER.search(text, 0, end)
    run_cell = _run_cell(document, header[0]) if header else None
    while (start := skip_comments(text, end)) < len(text):
        if text[start] == "#":
            end = line_end if (line_end := text.find("\n", start)) >= 0 else len(text)
            continue
        if (opening := _opening(builder, start)) is None:
            break
        generation = None
        if header:
            if builder.count and "\n" not in text[end:start]:
                remedy = "Log each tree to a file of its own."
                raise document.error("A row of the table has several trees.", remedy, at=start)
            counter = None if header["before"] else _GENERATION.match(text, start)
            generation = min(int(float(counter[1])), 2**62) if counter else builder.count
        end, count = builder.add(opening, text[end:opening], generation), len(builder.run_labels)
        if run_cell and builder.count > count:
            builder.run_labels.append(run_cell(opening, end))
        in_row = text.startswith(("\t", ",", '"', ";"), end)
        if rest := (_REST_OF_ROW if in_row else _REST_OF_ROOT).match(text, end):
            end = rest.end()
    return builder.finish()


def _run_cell(document: Document, header: str) -> Callable[[int, int], str] | None:
    """If a column tells the runs apart, return what finds its cell in the row whose tree opens and ends there."""
    if not RUN_COLUMN.search(header):
        return None
    text, separator = document.text, max("\t,;", key=header.count)
    names = [name.strip(' "') for name in header.rstrip(f"{separator} ").split(separator)]
    place = next((place for place, name in enumerate(names) if RUN_COLUMN.fullmatch(name)), None)
    if place is None:
        return None
    # R's write.table quotes the header, and gives it no name for the names of the rows that it adds.
    may_name_rows = header.startswith('"') and bool(names[0])

    def cell(opening: int, end: int) -> str:
        cells = text[text.rfind("\n", 0, opening) + 1 : opening].split(separator)
        if place >= len(cells) - 1:
            rest = _REST_OF_ROW.match(text, end)
            cells += rest[0].split(separator)[1:] if rest else []
        at = place + (may_name_rows and cells[0].startswith('"') and len(cells) == len(names) + 1)
        if at >= len(cells) or not (label := cells[at].strip(' "')):
            raise document.error(f"This row has no {names[place]}.", "Correct the row, or remove it.", at=opening)
        return label

    return cell


def _opening(builder: SampleBuilder, start: int) -> int | None:
    """Return where the tree of a line opens, or None if the trees have ended."""
    document, text = builder.document, builder.document.text
    if builder.count and text.startswith("//", start):  # As in PAML's files.
        document.warn(f"What follows the “//” on line {document.line_at(start)} is not read.")
        return None
    label = _LABEL.match(text, start)
    opening = skip_comments(text, label.end()) if label else start
    if text.startswith("(", opening):
        return opening
    if builder.count and text.find("\n", start) < 0 and text.find(";", start) < 0:
        builder.drop_cut_tree()
        return None
    problem = f"Tree {builder.count + 1} should open with a parenthesis at {excerpt(text[start : start + 50])}."
    raise document.error(problem, "Remove that text, or add the parenthesis.", at=start)


def _end_of_heading(text: str) -> int:
    start = skip_comments(text, 0)
    if text.startswith("(", start):
        return 0
    for line in _TREE_LINE.finditer(text, start):
        if not line[0].lstrip().startswith("#"):
            return line.start()
    return 0


def write_newick(tree: Tree, labels: Mapping[int, str] | None = None) -> str:
    """Return the tree up to its semicolon, without a line end. `labels` holds text for internal nodes."""
    nodes = [quote_in_newick(name) for name in tree.taxa]
    nodes += [_label((labels or {}).get(node, "")) for node in range(len(nodes), len(tree.parents))]
    return join_nodes(tree, [node + length_text(size) for node, size in zip(nodes, tree.lengths.tolist(), strict=True)])


def real_text(number: float, digits: int) -> str:
    """Write 1 as 1.0. FigTree takes a number without a point for an integer, and formats it unlike the rest."""
    text = f"{number:.{digits}g}"
    return f"{text}.0" if text.lstrip("-").isdigit() else text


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
