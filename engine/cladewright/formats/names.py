"""Names as Newick and NEXUS quote them, and the checks that every list of taxa must pass."""

import re
from collections import Counter
from collections.abc import Sequence

from cladewright.formats import limits
from cladewright.formats.document import Document
from cladewright.phylo.taxa import name_key

_PLAIN = re.compile(r"[A-Za-z0-9_.]+")
_PLAIN_TO_MRBAYES = re.compile(r"[A-Za-z0-9_.][A-Za-z0-9_.+-]*")
_PLAIN_IN_NEWICK = re.compile(r"[\w.][\w.+|/-]*")


def quote(name: str) -> str:
    """Return a name as a token that any reader of Newick or NEXUS takes for one word."""
    return name if _PLAIN.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def quote_for_mrbayes(name: str) -> str:
    """MrBayes reads no quoted name. It takes a hyphen or a plus sign bare, though NEXUS counts them as punctuation."""
    return name if _PLAIN_TO_MRBAYES.fullmatch(name) else quote(name)


def quote_in_newick(name: str) -> str:
    """Newick needs fewer quotes than NEXUS, and ape keeps any that it finds there as part of the name."""
    return name if _PLAIN_IN_NEWICK.fullmatch(name) else quote(name)


def unquote(token: str) -> str:
    """A line break within quotes becomes a blank, since Newick could not hold it."""
    mark = token[:1]
    if mark in ("'", '"') and len(token) > 1 and token.endswith(mark):
        return token[1:-1].replace(mark * 2, mark).replace("\n", " ")
    return token[1:-1] if mark == "‘" and token.endswith("’") else token


class TaxonList:
    """Finds the taxa that the labels in a NEXUS matrix or tree refer to."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._by_key = {name_key(name): name for name in names}
        folded = Counter(key.casefold() for key in self._by_key)
        self._by_folded = {key.casefold(): name for key, name in self._by_key.items() if folded[key.casefold()] == 1}
        self._by_number = {str(number): name for number, name in enumerate(names, 1)}

    def find(self, label: str) -> str | None:
        """Return the taxon of this name, in any case."""
        key = name_key(label)
        return self._by_key.get(key) or self._by_folded.get(key.casefold())

    def find_all(self, labels: Sequence[str]) -> list[str | None]:
        """A label is a name if it can be, in any case, and else a position. But names may be numbers too."""
        names = list(map(self.find, labels))
        if None in names and all(label in self._by_number for label in labels):
            return [self._by_number[label] for label in labels]
        return [name or self._by_number.get(label) for name, label in zip(names, labels, strict=True)]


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
