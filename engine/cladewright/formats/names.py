"""Names as Newick and NEXUS quote them, and the checks that every list of taxa must pass."""

import re
from collections.abc import Sequence

from cladewright.formats import limits
from cladewright.formats.document import Document
from cladewright.phylo.taxa import name_key

_PLAIN = re.compile(r"[A-Za-z0-9_.]+")


def quote(name: str) -> str:
    """Return a name as a token that any reader of Newick or NEXUS takes for one word."""
    return name if _PLAIN.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def unquote(token: str) -> str:
    mark = token[:1]
    if mark in ("'", '"') and len(token) > 1 and token.endswith(mark):
        return token[1:-1].replace(mark * 2, mark)
    return token


def check_count(document: Document, n_taxa: int, line: int | None = None) -> None:
    if n_taxa > limits.MAX_TAXA:
        problem = f"The file has more than the limit of {limits.MAX_TAXA:,} taxa."
        raise document.error(problem, "Use a subset of the taxa.", line=line)


def check_names(document: Document, names: Sequence[str], lines: Sequence[int]) -> None:
    """Refuse too many taxa, a taxon without a name, and two with one name."""
    check_count(document, len(names))
    seen: dict[str, int] = {}
    for index, (name, line) in enumerate(zip(names, lines, strict=True)):
        if not name.strip():
            raise document.error(f"Taxon number {index + 1} has no name.", "Give it one.", line=line)
        if (first := seen.setdefault(name_key(name), index)) != index:
            where = f", here and on line {lines[first]}" if lines[first] != line else ""
            spelling = "" if names[first] == name else f" (it counts as the same name as {names[first]})"
            problem = f"The name {name} is used twice{where}{spelling}."
            raise document.error(problem, "Rename or remove one of the duplicates.", line=line)
