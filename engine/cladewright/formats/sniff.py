"""Finding a file's format from its first lines."""

import re
from enum import IntEnum
from itertools import islice
from typing import Literal, TypeAlias

from cladewright.formats.document import Document, excerpt
from cladewright.formats.foreign import program_report, refuse_text
from cladewright.formats.nexus import skip_comments

Format: TypeAlias = Literal["fasta", "phylip", "clustal", "mega", "nexus", "newick", "mbsum", "trace", "partitions"]

_HEAD = 1 << 16
_NOTES = re.compile(r"(?>(?:\s*(?:#(?!\s*nexus\b|mega\b)|;).*\n)*)\s*", re.I)
_TREE = r"\((?>(?:\s*\()*)[^()]*,"
_NAMED_RANGES = (
    r"(?:[^=\n()]{1,200}=|[^\s=,:()]++[ \t]*+:?)[ \t]*+\d++[ \t]*+[-–][ \t]*+[\d.][\d \t,.\\/–;\"-]*+(?:#.*)?(?:\n|\Z)"
)
"""A subset without a model. One such line above other data is a title, as in "Samples 1-20"."""
_SIGNS: tuple[tuple[Format, str], ...] = (
    ("nexus", r"#\s*nexus|begin\s+\w+\s*;"),
    ("fasta", r'"?>'),
    ("mega", r"#mega\b"),
    ("clustal", r"clustal|(?:muscle|probcons|msaprobs|kalign|mafft|t-coffee|biopython)\b.*alignment"),
    ("mbsum", r"translate\s|\([\d(), ]*\);[ \t]*\d+[ \t]*(?:\n|\Z)"),
    ("newick", rf'(?:\d+(?:[ \t]+\d+)?\s+)?(?:"?\(|\d[\d.]*{_TREE})'),
    ("phylip", r"\d+[ \t]+\d+(?:[ \t]+[a-z][a-z \t]*)?[ \t,]*(?:\n|\Z)"),
    ("partitions", r'"?(?:[a-z]|\d{6}|\d+\.\d)(?>(?:\{[^{}\n]*+\}|[^\s,={])*)[ \t]*,[^=\n,]++=[ \t]*\d|charset\s'),
    ("partitions", rf"{_NAMED_RANGES}(?>(?:\s*#.*)*)\s*+(?:\Z|{_NAMED_RANGES}|[^>\n]+=[ \t]*\d)"),
    ("partitions", r"(?s)alignment[ \t]*=.*\[data_blocks\]"),
)
# What may follow a title or a few lines of notes.
_LATER_SIGNS: tuple[tuple[Format, str], ...] = (
    ("nexus", r"[ \t]*(?:#nexus|begin[ \t]+(?:data|taxa|characters|trees)[ \t]*;)"),
    ("fasta", r'[ \t]*"?>'),
    ("newick", rf"(?:[^()\n]*[\s,;=\"\]])?{_TREE}(?:.*\)[^()\n]*;|.{{1000}})"),
    ("trace", r".*\n(?:[\s,;]*\n|#.*\n)?[ \t\"]*[-+−]?\.?\d[\d.eE+-]*\"?(?:[\s,;|]|\Z)"),
    ("trace", r".*\n[^\t,;\n]*[\t,;](?:[-−]?\d[\d.e+-]*[\t,;]){2}"),
)


class Role(IntEnum):
    """What a file among others is for, with the most telling first."""

    CHAIN = 0
    WEIGHTED = 1
    TREES = 2
    ALIGNMENT = 3
    ONE_TREE = 4
    UNKNOWN = 5
    OTHER = 6


def _top(text: str) -> str:
    return text[:2000].lstrip()


def sniff(document: Document) -> Format:
    text, start = document.text, 0
    refuse_text(document.name, _top(text))
    while (notes := _NOTES.match(text, skip_comments(text, start))) and notes.end() > start:
        start = notes.end()
    head = text[start : start + _HEAD]
    for name, pattern in _SIGNS:
        if re.match(pattern, head, re.I):
            return name
    # The header of a trace may itself be a comment.
    head = f"\n{head}" if start else head
    starts = [line.start() for line in islice(re.finditer(r"(?m)^", head), 30)]
    for name, pattern in _LATER_SIGNS:
        if any(re.compile(pattern, re.I).match(head, at) for at in starts):
            return name
    if re.match(r"\s*\"?(?:gen|state|sample|iteration)\"?[\t,;]", head, re.I):
        return "trace"
    if re.fullmatch(r"[ACGTUN?\s-]{20,}", head, re.I):
        raise document.error("The file holds sequence without names.", "Put a line “>name” above each sequence.")
    raise document.error(
        f"The format is not recognised; the file starts with {excerpt(head if head.strip() else text.lstrip())}.",
        "Give an alignment (FASTA, PHYLIP, NEXUS, Clustal, MEGA), trees (Newick, NEXUS, mbsum) or a trace.",
    )


def role_of(document: Document) -> Role:
    """Guess at a glance what a file holds, without reading it."""
    if program_report(document.name, _top(document.text)):
        return Role.OTHER
    name, text = sniff(document), document.text
    if name == "nexus":
        if re.search(r"(?im)^\s*begin\s+(?:data|characters)\b", text):
            return Role.ALIGNMENT
        trees = list(islice(re.finditer(r"(?im)^[ \t]*u?tree\s[^(\n]*", text), 2))
        if not trees or re.search(r"(?im)^\s*begin\s+mrbayes\b", text):
            return Role.OTHER
        if re.match(r"(?i)\s*tree[\s*]+(?:gen|rep|state)[._]\d", trees[0][0]):
            return Role.CHAIN
        return Role.WEIGHTED if "[&w" in trees[0][0].lower() else Role.TREES if trees[1:] else Role.ONE_TREE
    if name == "newick":
        if re.match(r"(?:#.*\n)*Iteration\t", text):
            return Role.CHAIN
        if re.match(r"\s*[(\[\d\"]", text) or re.match(r".*\);", text):
            return Role.TREES if text.count(";") > 1 else Role.ONE_TREE
        return Role.OTHER  # A program's report, with a tree in it.
    return {"mbsum": Role.WEIGHTED, "trace": Role.OTHER, "partitions": Role.OTHER}.get(name, Role.ALIGNMENT)
