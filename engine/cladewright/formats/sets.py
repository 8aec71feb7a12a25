"""Charsets and partitions, in the notation that NEXUS and the partition files of RAxML and IQ-TREE share."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED
from cladewright.phylo.alignment import Alignment, Subset
from cladewright.phylo.taxa import name_key

Spans: TypeAlias = frozenset[range]
"""Sites counted from zero, not yet written out."""

OPEN_END = sys.maxsize
"""Stands for the number of sites where there is no alignment to tell it."""

_END = r"(?![^\s,])"
_ITEM = re.compile(
    rf"(?P<first>\d{{1,18}}|\.)(?:\s*[-–]\s*(?P<last>\d{{1,18}}|\.|end))?(?:\s*[\\/]\s*(?P<step>\d{{1,18}}))?{_END}"
    rf"|(?P<name>{QUOTED}|[^\s,]+)",
    re.I,
)
_WORD = re.compile(rf"{QUOTED}|[^\s,\\-]+")
_MOST_SPANS = 10_000_000
_MOST_RATES_SHOWN = 100


@dataclass(frozen=True)
class Part:
    name: str
    spans: Spans | None
    """None for the sites that no other part has."""
    model: str = ""
    rate: float | None = None
    """What IQ-TREE or RAxML-NG estimated: the subset's tree length, or its rate."""


@dataclass(frozen=True)
class Frame:
    """The matrix that a definition counts its sites in."""

    sites: int
    offset: int = 0
    labels: Callable[[], Mapping[str, int]] = dict
    """Gives the sites that have names, by `set_key`."""


def set_key(name: str) -> str:
    return name_key(name).casefold()


def number_in_braces(text: str) -> float | None:
    """Return the positive number in the first braces of a text, if there is one."""
    found = re.search(r"\{\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*\}", text)
    return (float(found[1]) or None) if found else None


class Partitions(dict[str, tuple[Subset, ...]]):
    """An alignment's partitions, with the reason for each partition or charset that had to be left out."""

    def __init__(self, partitions: Mapping[str, tuple[Subset, ...]], faults: Mapping[str, InputError]) -> None:
        super().__init__(partitions)
        self.faults: dict[str, InputError] = {**getattr(partitions, "faults", {}), **faults}


def fault_of(alignment: Alignment, name: str) -> InputError | None:
    """Return what is wrong with a partition or charset that the file defines and the alignment lacks."""
    return alignment.partitions.faults.get(set_key(name)) if isinstance(alignment.partitions, Partitions) else None


@dataclass
class SiteSets:
    """The charsets and partitions of a file."""

    document: Document
    charsets: dict[str, Spans] = field(default_factory=dict)
    partitions: dict[str, list[Part]] = field(default_factory=dict)
    codon_types: dict[str, str] = field(default_factory=dict)
    """The charsets that IQ-TREE would read as codons, each with its word for that, such as CODON2."""
    faults: dict[str, InputError] = field(default_factory=dict)
    """Why a partition or a charset is left out, by the `set_key` of its name."""
    places: dict[str, int] = field(default_factory=dict)
    """Where in the document each partition is defined."""
    files: set[str] = field(default_factory=set)
    """The files that charsets take their sites from. If there are any, `commands` are obeyed again in `attach`."""
    commands: list[Callable[[], None]] = field(default_factory=list)
    alignment: Alignment | None = None
    """It is known only while the commands are obeyed again."""
    _names: dict[str, str] = field(default_factory=dict)
    _spans_made: int = 0
    _sites_made: int = 0

    def find(self, name: str) -> str | None:
        """Return the charset that a name refers to. Case matters only where it tells two apart."""
        return name if name in self.charsets else self._names.get(set_key(name))

    def define(self, name: str, spans: Spans) -> None:
        if self.charsets.get(name, spans) != spans and self.alignment is None:
            self.document.warn(f"The charset {name} is defined twice; the later definition is used.")
        self._names[set_key(name)] = name
        if spans:
            self.charsets[name] = spans
        else:
            self.charsets.pop(name, None)
            self.document.warn(f"The charset {name} has no sites and is left out.")
            self.faults[set_key(name)] = self.document.error(f"The charset {name} has no sites.", "List them.")

    def parse(self, text: str, frame: Frame, owner: str, at: int | None = None) -> Spans:
        """Read a list such as `1-300\\3 412 geneB 900-.`. `owner` says what it defines, for messages."""
        spans: set[range] = set()
        for item in _ITEM.finditer(self._with_numbers(text, frame)):
            name = unquote(item[0])
            if not item["name"]:
                spans.add(self._span(item, frame, owner, at))
            elif (charset := self.find(name)) is not None:
                spans |= self.charsets.get(charset, frozenset())
                self._spans_made += len(self.charsets.get(charset, ()))
            elif name.lower() == "all":
                spans.add(range(frame.offset, frame.offset + frame.sites))
            else:
                problem = f"{owner} has {excerpt(name)}, which is neither a range of sites nor an earlier charset."
                raise self.document.error(problem, "Correct it, or add the semicolon that is missing.", at=at)
            if self._spans_made > _MOST_SPANS:
                raise self._too_many()
        return frozenset(spans)

    def _with_numbers(self, text: str, frame: Frame) -> str:
        """Replace the names of sites by their numbers."""

        def number(word: re.Match[str]) -> str:
            name = unquote(word[0])
            site = None if name.isdecimal() or self.find(name) else frame.labels().get(set_key(name))
            return word[0] if site is None else str(site + 1)

        return _WORD.sub(number, text)

    def _span(self, item: re.Match[str], frame: Frame, owner: str, at: int | None) -> range:
        first, last = (int(end) if end.isdecimal() else frame.sites for end in (item[1], item["last"] or item[1]))
        step = int(item["step"] or 1)
        if first < 1 or last < first or step < 1:
            problem = f"{owner} has the impossible range {excerpt(item[0])}."
            raise self.document.error(problem, "Sites count from 1, and a range runs upwards.", at=at)
        if item["step"] and not item["last"]:
            problem = f"{owner} has {excerpt(item[0])}, a stride without a range."
            raise self.document.error(problem, f"Give its last site, as in {first}-.\\{step}.", at=at)
        # A stride may overshoot the end without naming a site beyond it.
        if last - (last - first) % step > frame.sites:
            problem = f"{owner} runs to site {last}, but the alignment has {frame.sites} sites."
            raise self.document.error(problem, "Correct the range; it may date from before trimming.", at=at)
        return range(frame.offset + first - 1, frame.offset + min(last, frame.sites), step)

    def sites(self, spans: Spans) -> NDArray[np.intp]:
        self._sites_made += sum(map(len, spans))
        if self._sites_made > limits.MAX_SET_SITES:
            raise self._too_many()
        arrays = [np.arange(span.start, span.stop, span.step, dtype=np.intp) for span in spans]
        return arrays[0] if len(arrays) == 1 else np.unique(np.concatenate([np.empty(0, np.intp), *arrays]))

    def attach(self, alignment: Alignment, *, strict: bool = False) -> Alignment:
        """Return the alignment with these sets. A partition that overlaps itself is refused if `strict`."""
        if self.files:
            self.alignment = alignment
            for obey in self.commands:
                obey()
        if self.codon_types and not self.partitions:
            self.partitions["charsets"] = [
                Part(name, spans, self.codon_types.get(name, ""))
                for name, spans in self.charsets.items()
                if sum(map(len, spans)) < alignment.sites or len(self.charsets) == 1
            ]
        charsets = {**alignment.charsets, **{name: self.sites(spans) for name, spans in self.charsets.items()}}
        partitions = dict(alignment.partitions)
        for name, parts in self.partitions.items():
            listed = [None if part.spans is None else self.sites(part.spans) for part in parts]
            uses = np.bincount(np.concatenate([[0], *(s + 1 for s in listed if s is not None)]).astype(np.intp))[1:]
            uses = np.pad(uses, (0, alignment.sites - len(uses)))
            subsets = [
                Subset(part.name, np.flatnonzero(uses == 0) if sites is None else sites, part.model)
                for part, sites in zip(parts, listed, strict=True)
            ]
            if uses.max() > 1:
                site = int(np.argmax(uses > 1))
                holders = " and ".join([subset.name for subset in subsets if site in subset.sites][:2])
                problem = f"In the partition {name}, site {site + 1} is in both {holders}"
                fault = self.document.error(f"{problem}.", "Give each site to one subset.", at=self.places.get(name))
                if strict:
                    raise fault
                self.faults[set_key(name)] = fault
                self.document.warn(f"{problem}, so the partition is left out.")
                continue
            partitions.pop(name, None)  # The file's own come last, even under a name that the alignment has.
            partitions[name] = tuple(subset for subset in subsets if len(subset.sites))
            self._warn_of_rates(parts, subsets)
            if strict and (spare := int((uses == 0).sum())) and all(sites is not None for sites in listed):
                self.document.warn(f"The partition {name} leaves out {spare} of the {alignment.sites} sites.")
        return replace(alignment, charsets=charsets, partitions=Partitions(partitions, self.faults))

    def _warn_of_rates(self, parts: Sequence[Part], subsets: Sequence[Subset]) -> None:
        """Both programs scale these numbers to a mean of 1 over the sites."""
        given = [(part.rate, len(each.sites)) for part, each in zip(parts, subsets, strict=True) if part.rate]
        if not given or len(parts) == 1:
            return
        advice = "The option --subset-rates fixed:R1,R2,... fixes rates."
        if len(given) == len(parts) <= _MOST_RATES_SHOWN:
            mean = sum(rate * sites for rate, sites in given) / max(sum(sites for _, sites in given), 1) or 1
            advice = f"They amount to --subset-rates fixed:{','.join(f'{rate / mean:.6g}' for rate, _ in given)}."
        self.document.warn(f"The subsets' rates or tree lengths in braces are not taken from the file. {advice}")

    def _too_many(self) -> InputError:
        problem = f"The charsets and partitions hold more than the limit of {limits.MAX_SET_SITES:,} sites in all."
        return self.document.error(problem, "Remove those that are not needed.")
