"""A result's brief: what its page needs of it, in room that grows no faster than the number of taxa.

A brief has the keys of `result.json`. Its long lists of taxa are `TaxonSet`s, and it lacks the bulk that no page shows.
"""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cladewright.phylo.split import Split
from cladewright_frontend.figure import Json
from cladewright_frontend.taxon_sets import (
    LONG_FROM,
    Numbering,
    TaxonSet,
    flags_of_split,
    nest,
    split_of_flags,
    unnest,
)

_MOST_TOPOLOGIES = 20
_LEAST_STEP_TAXA, _STEP_TREES = 150_000, 30
"""The subtrees on the page of `prune` may have so many taxa in all, or as many as so many whole trees."""
_LIST_OF_NAMES = re.compile(r'[{ ]"(?:taxa": (?=\[")|groups": (?=\[\["))')
"""A quote within a text has a backslash before it, so this finds only keys."""
_LONGEST_MATCH = len(' "groups": [["')
_NUMBERED = "set of taxa"
"""In JSON, the one key of the object that stands for a long list."""


def brief_of(result: Json) -> dict[str, Any]:
    """Return the brief of a result, or of a brief."""
    brief = dict(result)
    numbering = Numbering(result.get("taxa", ()))

    def held(records: Iterable[Json]) -> list[Json]:
        return [{**record, "taxa": numbering.held(record["taxa"])} for record in records]

    brief |= {key: held(result[key]) for key in ("splits", "population_edges") if key in result}
    if faults := result.get("convergence", {}).get("splits_at_fault"):
        brief["convergence"] = {**result["convergence"], "splits_at_fault": held(faults)}
    if "topologies" in result:
        brief["topologies"] = result["topologies"][:_MOST_TOPOLOGIES]
    if result["kind"] == "prune":
        brief["steps"] = _thinned_steps(result["steps"], len(result["taxa"]))
    return brief


def read_result(pieces: Iterable[bytes]) -> Any:
    """Parse a `result.json` piece by piece, so that no more than one long list of names is in memory at a time."""
    lists = _Lists()
    text = "".join(_with_lists_replaced(codecs.iterdecode(pieces, "utf-8"), lists.add))
    return _with_sets(text, *lists.in_order())


def pack(brief: Json) -> bytes:
    """Return a brief as two lines of JSON: its sets of taxa, and the rest."""
    splits: dict[Split, int] = {}

    def numbered(names: TaxonSet) -> dict[str, int]:
        return {_NUMBERED: splits.setdefault(names.split, len(splits))}

    rest, taxa = json.dumps(brief, default=numbered), brief.get("taxa", [])
    sets, numbers = nest(splits, len(taxa))
    return f"{json.dumps([taxa, sets, [numbers[split] for split in splits]])}\n{rest}".encode()


def unpack(content: bytes) -> dict[str, Any]:
    first, _, rest = content.decode().partition("\n")
    taxa, sets, numbers = json.loads(first)
    splits = unnest(sets, len(taxa))
    brief: dict[str, Any] = _with_sets(rest, taxa, [splits[number] for number in numbers])
    return brief


def _with_sets(text: str, taxa: list[str], splits: Sequence[Split]) -> Any:
    def restored(record: dict[str, Any]) -> dict[str, Any]:
        if isinstance(listed := record.get("taxa"), dict) and listed.keys() == {_NUMBERED}:
            names = TaxonSet(taxa, splits[listed[_NUMBERED]])
            record["taxa"] = taxa if len(names) == len(taxa) else names
        return record

    return json.loads(text, object_hook=restored)


class _Lists:
    """The long lists of a result as they are met. The list of all taxa, which gives their order, may come late."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._splits: dict[Split, int] = {}
        self._longest: list[str] = []

    def add(self, names: list[Any]) -> Any:
        """Return what is to stand in its place. No page shows the groups around an edge of a population tree."""
        if isinstance(names[0], list):
            return []
        if len(names) < LONG_FROM:
            return names
        self._longest = max(self._longest, names, key=len)
        try:
            places = np.fromiter(map(self._places.__getitem__, names), np.intp, len(names))
        except KeyError:
            places = np.array([self._places.setdefault(name, len(self._places)) for name in names])
        flags = np.zeros(len(self._places), dtype=np.bool_)
        flags[places] = True
        return {_NUMBERED: self._splits.setdefault(split_of_flags(flags), len(self._splits))}

    def in_order(self) -> tuple[list[str], list[Split]]:
        """Return all taxa, and the bits of each list by their order."""
        taxa = list(dict.fromkeys([*self._longest, *self._places]))
        met = np.array([self._places[name] for name in taxa], dtype=np.intp)
        return taxa, [split_of_flags(flags_of_split(split, len(taxa))[met]) for split in self._splits]


def _with_lists_replaced(pieces: Iterator[str], replace: Callable[[list[Any]], Any]) -> Iterator[str]:
    decode, text = json.JSONDecoder().raw_decode, ""
    for piece in pieces:
        text, done = text + piece, 0
        while found := _LIST_OF_NAMES.search(text, done):
            try:
                names, end = decode(text, found.end())
            except json.JSONDecodeError:  # The list goes on in the next piece.
                break
            yield text[done : found.end()] + json.dumps(replace(names))
            done = end
        waiting = found.start() if found else max(len(text) - _LONGEST_MATCH, done)
        yield text[done:waiting]
        text = text[waiting:]
    yield text


def _thinned_steps(steps: Sequence[Json], n_taxa: int) -> list[Json]:
    """Each step has subtrees of its own, and there may be a step for each taxon. Those that gain go first."""
    trees = [len(step["subtrees"]) for step in steps]
    room = max(_LEAST_STEP_TAXA // n_taxa, _STEP_TREES)
    if sum(trees) <= room:
        return list(steps)
    count = max(room // max(trees) - 2, 0)
    gains = _evenly([step["k"] for step in steps[1:-1] if step["improves"]], count)
    level = _evenly([step["k"] for step in steps[1:-1] if not step["improves"]], count - len(gains))
    kept = {0, *gains, *level, steps[-1]["k"]}
    bare: Mapping[str, Any] = {"subtrees": [], "removal_frequencies": {}, "attachments": {}}
    return [step if step["k"] in kept else {**step, **bare} for step in steps]


def _evenly(items: Sequence[int], most: int) -> list[int]:
    count = min(most, len(items))
    return [items[-1 - place * len(items) // count] for place in range(count)]
