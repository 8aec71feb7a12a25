"""Sampled ancestors: taxa that lie on an edge, which RevBayes writes as named nodes with one child.

Other programs put a support value there, or the name of a higher taxon with one member, and those are not taxa.
"""

import re
from collections.abc import Callable, Sequence

from cladewright.formats._scan import TreeScanner
from cladewright.formats.document import Document
from cladewright.formats.names import unquote
from cladewright.phylo.taxa import list_names, name_key

_REVBAYES_NOTE = re.compile(r"\s*\[&(?:[^\]]*,)?(?:index=\d|sampled_ancestor=true)")
_SUPPORT = re.compile(r"[-+\d.eE/%*]*|NA|NaN")


class AncestorFinder:
    """Tells which named nodes with one child are taxa, in the tree that the scanner holds."""

    def __init__(self, document: Document, scanner: TreeScanner) -> None:
        self._document, self._scanner = document, scanner
        self._passed_over: dict[str, None] = {}

    def among(self, taxa: Sequence[str], name_of: Callable[[str], str]) -> list[bool]:
        """Where the taxa are known, a node is a taxon if it bears the name of one that no tip has."""
        lacking = set(map(name_key, taxa)) - {name_key(name_of(unquote(tip))) for tip in self._scanner.labels()}
        chosen = []
        for label, _ in self._scanner.single_parents():
            key = name_key(name_of(unquote(label)))
            chosen.append(key in lacking)
            lacking.discard(key)
        return self._noted(chosen)

    def in_first_tree(self, end: int) -> list[bool]:
        """Without a list of taxa, go by RevBayes' annotation, or else by whether other internal nodes have names."""
        text, nodes = self._document.text, self._scanner.single_parents()
        tips = {name_key(unquote(tip)) for tip in self._scanner.labels()}
        chosen, guessed = [], []
        for label, after in nodes:
            if name_key(name := unquote(label)) in tips:
                chosen.append(False)
            elif _REVBAYES_NOTE.match(text, after):
                chosen.append(True)
            elif _SUPPORT.fullmatch(name) or self._scanner.names_clades:
                chosen.append(False)
            elif text.find(")", after, end) < 0:  # The root's label is often the name of the whole tree.
                chosen.append(bool(re.compile(rf"[(,]\s*{re.escape(label)}\s*[:,)\[]").search(text, end)))
            else:
                chosen.append(True)
                guessed.append(name)
        if guessed:
            self._document.warn(
                f"Named nodes with one child are read as sampled ancestors, and so as taxa: {list_names(guessed)}. "
                "If they are the names of groups, remove those labels."
            )
        if not chosen[-1] and text.find(")", nodes[-1][1], end) < 0:
            self._document.warn(
                f"The root has one child, and its label {unquote(nodes[-1][0])} is not read as a taxon."
            )
            return [*self._noted(chosen[:-1]), False]
        return self._noted(chosen)

    def _noted(self, chosen: list[bool]) -> list[bool]:
        for (label, _), is_taxon in zip(self._scanner.single_parents(), chosen, strict=False):
            if not is_taxon and not _SUPPORT.fullmatch(unquote(label)):
                self._passed_over[unquote(label)] = None
        return chosen

    def warn_of_passed_over(self, taxa: Sequence[str]) -> None:
        known = set(map(name_key, taxa)) if self._passed_over else set()
        said = " ".join(self._document.warnings)
        if names := [
            name for name in self._passed_over if name_key(name) not in known and f"label {name} " not in said
        ]:
            self._document.warn(
                f"These labels of nodes with one child are not read as taxa: {list_names(names)}. "
                "If they are sampled ancestors, write each as a tip on a branch of length 0."
            )
