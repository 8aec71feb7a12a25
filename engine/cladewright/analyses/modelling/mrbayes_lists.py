"""The lists of sites, taxa and subsets in a `mrbayes` block."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.formats.document import Document
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED
from cladewright.formats.sets import Frame, SiteSets, set_key
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.taxa import find_taxon, name_key

SELECTING_COMMANDS = ("exclude", "include", "delete", "restore", "outgroup", "taxset")
_WORD = re.compile(rf"{QUOTED}|\d++\s*-\s*[\d.]+(?:\s*\\\s*\d+)?|[^\s,]+")


class Selection:
    """The sites and taxa that a block keeps, and its outgroup. A change of partition leaves them as they are."""

    def __init__(self, source: Alignment) -> None:
        self._source = source
        self.sites = np.ones(source.sites, bool)
        self.outgroup: list[str] = []
        self._taxa = np.ones(len(source.taxa), bool)
        self._taxsets: dict[str, list[int]] = {}
        self._keys = {name_key(name) for name in source.taxa}
        self._in_any_case = {set_key(name): name for name in source.taxa}

    def alignment(self) -> Alignment:
        """Return the alignment without the deleted taxa. Sites keep their numbers."""
        taxa = tuple(name for name, kept in zip(self._source.taxa, self._taxa, strict=True) if kept)
        return replace(self._source, taxa=taxa, states=self._source.states[self._taxa])

    def obey(self, verb: str, rest: str, file: str) -> None:
        """Obey one of the `SELECTING_COMMANDS`."""
        if verb in ("exclude", "include"):
            self.sites[self.site_list(rest, verb, file)] = verb == "include"
        elif verb in ("delete", "restore"):
            self._taxa[self._taxon_list(rest)] = verb == "restore"
        elif verb == "outgroup":
            self.outgroup = [self._source.taxa[taxon] for taxon in self._taxon_list(rest)]
        else:
            name, _, members = rest.partition("=")
            self._taxsets[set_key(unquote(name.strip()))] = self._taxon_list(members)

    def site_list(self, text: str, verb: str, file: str) -> NDArray[np.intp]:
        sets, words = SiteSets(Document(file, "")), {set_key(unquote(word)) for word in _WORD.findall(text)}
        for name, sites in self._source.charsets.items():
            if set_key(name) in words:
                sets.define(name, frozenset(range(site, site + 1) for site in sites.tolist()))
        return sets.sites(sets.parse(text, Frame(self._source.sites), f"The mrbayes block's {verb}"))

    def _taxon_list(self, text: str) -> list[int]:
        def named(word: str) -> Iterable[int]:
            spelt = word if name_key(word) in self._keys else self._in_any_case.get(set_key(word), word)
            return self._taxsets.get(set_key(word)) or [find_taxon(self._source.taxa, spelt, "mrbayes block's taxon")]

        return _listed(text, len(self._taxa), named)


def subset_list(text: str, count: int, file: str) -> list[int]:
    """Read a list such as `(1,3-5)` or `(all)`, into indices."""

    def unknown(word: str) -> Iterable[int]:
        problem = f"The mrbayes block names the subset {word[:40]}, but its partition has {count}."
        remedy = "Put 'set partition=NAME;' before it." if word[:1].isdecimal() else "Give subsets by their numbers."
        raise InputError(problem, file=file, remedy=remedy)

    return _listed(text.strip("()"), count, unknown)


def _listed(text: str, count: int, named: Callable[[str], Iterable[int]]) -> list[int]:
    """Read numbers from 1, ranges, "all" and names, into indices."""
    indices: list[int] = []
    for word in _WORD.findall(text):
        span = re.fullmatch(r"(\d{1,9})(?:\s*-\s*(\d{1,9}|\.)(?:\s*\\\s*([1-9]\d{0,8}))?)?", word)
        first, last = (int(span[1]), count if span[2] == "." else int(span[2] or span[1])) if span else (0, 0)
        if 1 <= first <= last <= count:
            indices += range(first - 1, last, int((span and span[3]) or 1))
        else:
            indices += range(count) if word.lower() == "all" else named(unquote(word))
    return indices
