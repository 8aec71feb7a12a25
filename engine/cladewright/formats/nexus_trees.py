"""The TREES block of NEXUS."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from cladewright.formats._write import numbered_newicks
from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import check_names, quote, quote_for_mrbayes, unquote
from cladewright.formats.newick import join_nodes, length_text, real_text
from cladewright.formats.nexus import QUOTED, Command, skip_comments
from cladewright.formats.tree_builder import NO_LENGTHS, SampleBuilder
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.tree import Tree

Annotation: TypeAlias = float | str | Sequence[float]

_ENTRY = re.compile(rf"({QUOTED}|[^\s,]+)(?:\s+({QUOTED}|[^,\n]*[^,\s]))?")
_NAME_PIECE = re.compile(rf"{QUOTED}|[^\s\[=;]+")
_GENERATION = re.compile(r"[\s*']*(?:(?:gen|generation|state|iter|iteration)[._ ]?|rep[._])(\d{1,18})\b", re.I)
_NODES_AT_ONCE = 1 << 15


def read_translation(document: Document, command: Command) -> dict[str, str]:
    """Return the taxon for each label of a translate table."""
    labels, names, lines = [], [], []
    line, counted_to = document.line_at(command.start), 0
    for entry in _ENTRY.finditer(command.body):
        line += command.body.count("\n", counted_to, entry.start())
        counted_to = entry.start()
        if entry[2] is None:
            problem = f"The translate table has {excerpt(entry[0])} where a number and a name should be."
            raise document.error(problem, "Put names that hold commas in single quotes.", line=line)
        labels.append(unquote(entry[1]))
        names.append(unquote(entry[2]))
        lines.append(line)
    check_names(document, names, lines)
    check_names(document, labels, lines)
    return dict(zip(labels, names, strict=True))


def read_tree_command(builder: SampleBuilder, start: int) -> int:
    """Read `NAME = (...);`, with comments anywhere, and return where it ends."""
    text = builder.document.text
    at = skip_comments(text, start)
    while name := _NAME_PIECE.match(text, at):
        at = skip_comments(text, name.end())
    if text.startswith("=", at):
        at = skip_comments(text, at + 1)
        if text.startswith("(", at):
            generation = _GENERATION.match(text, start, at)
            return builder.add(at, text[start:at], int(generation[1]) if generation else None)
    if text.find(";", at) >= 0:
        problem = f"Tree {builder.count + 1} is not written as “tree NAME = (…);”."
        raise builder.document.error(problem, "Check its = sign and its brackets.", at=start)
    builder.drop_cut_tree()
    return len(text)


def write_trees(sample: TreeSample) -> str:
    """Return a sample as MrBayes writes its `.t`, or with weights as its `.trprobs`. Lengths keep ten digits."""
    return "".join(stream_trees(sample))


def stream_trees(sample: TreeSample, comment: str = "") -> Iterator[str]:
    """Yield the text of `write_trees` in pieces, since it is several times as large as the sample."""
    yield f"#NEXUS\n{comment}" + _trees_block_head(map(quote_for_mrbayes, sample.taxa))
    step = 1 + _NODES_AT_ONCE // max(sample.parents.shape[1], 1)
    for first in range(0, len(sample), step):
        yield _tree_lines(sample.select(slice(first, first + step)), first)
    yield "end;\n"


def _tree_lines(sample: TreeSample, first: int) -> str:
    lengths = None if sample.lengths is None else np.ascontiguousarray(sample.lengths, np.float64)
    newicks = numbered_newicks(np.ascontiguousarray(sample.parents, np.int32), lengths, len(sample.taxa))
    if sample.generations is None:
        names = [f"tree_{first + row + 1}" for row in range(len(sample))]
    else:
        names = [f"gen.{generation}" for generation in sample.generations.tolist()]
    weights = [""] * len(sample) if sample.weights is None else [f"[&W {w!r}] " for w in sample.weights.tolist()]
    rooting = "[&R]" if sample.rooted else "[&U]"
    return "".join(
        f"   tree {name} = {rooting} {weight}{newick}\n"
        for name, weight, newick in zip(names, weights, newicks, strict=True)
    )


def write_annotated(
    tree: Tree,
    annotations: Mapping[int, Mapping[str, Annotation]] | None = None,
    *,
    name: str = "consensus",
    rooted: bool = False,
) -> str:
    """Return one tree for FigTree. `annotations` holds, by node, numbers, texts, or ranges as pairs of numbers.

    treeio finds an annotation by the length after it. So where a length is unknown, every edge is given the length 1,
    and the tree a mark by which `read_trees` knows to drop them.
    """
    is_cladogram = not np.isfinite(tree.lengths[:-1]).all()
    lengths = [1.0] * tree.root + [np.nan] if is_cladogram else tree.lengths.tolist()
    marks = ("[&R]" if rooted else "[&U]") + (f" {NO_LENGTHS}" if is_cladogram else "")
    texts = [
        (str(node + 1) if node < len(tree.taxa) else "") + _comment((annotations or {}).get(node)) + length_text(length)
        for node, length in enumerate(lengths)
    ]
    labels = "".join(f"      {quote(taxon)}\n" for taxon in tree.taxa)
    return (
        f"#NEXUS\nbegin taxa;\n   dimensions ntax={len(tree.taxa)};\n   taxlabels\n{labels}   ;\nend;\n"
        f"{_trees_block_head(map(quote, tree.taxa))}"
        f"   tree {quote(name)} = {marks} {join_nodes(tree, texts)}\nend;\n"
    )


def _trees_block_head(labels: Iterable[str]) -> str:
    table = ",\n".join(f"      {number} {label}" for number, label in enumerate(labels, 1))
    return f"begin trees;\n   translate\n{table};\n"


def _comment(values: Mapping[str, Annotation] | None) -> str:
    return "[&" + ",".join(f"{key}={_value(value)}" for key, value in values.items()) + "]" if values else ""


def _value(value: Annotation) -> str:
    if isinstance(value, str):
        # A comment has no escapes, so what would end it is replaced.
        return '"' + value.translate(str.maketrans('[]"\n\r', "()'  ")) + '"'
    return "{" + ",".join(map(_value, value)) + "}" if isinstance(value, Iterable) else real_text(value, 10)
