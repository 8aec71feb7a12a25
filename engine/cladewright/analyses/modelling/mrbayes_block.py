"""The state in which the commands of a `mrbayes` block leave MrBayes when it starts its first run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.mrbayes_lists import SELECTING_COMMANDS, Selection, subset_list
from cladewright.analyses.modelling.mrbayes_partition import divisions
from cladewright.analyses.modelling.mrbayes_priors import numbers_of
from cladewright.analyses.modelling.mrbayes_script import Line, model_commands, script_of
from cladewright.analyses.modelling.mrbayes_settings import Settings
from cladewright.analyses.modelling.mrbayes_words import (
    COMMANDS,
    MODEL_COMMANDS,
    OPTIONS,
    RUN_COMMANDS,
    Setting,
    Unreadable,
    completed,
    known,
    pairs_of,
    shortened,
)
from cladewright.formats.names import unquote
from cladewright.formats.sets import set_key
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.taxa import list_names

__all__ = ["Fault", "MrBayesBlock", "model_commands"]

_ORDERINGS = ("unordered", "ordered", "irreversible", "dollo")
_PROPOSAL = re.compile(r"(?<!\S)([^\s$]++)\s*\$\s*pr\w*\s*(?:\([^()]*\))?\s*=\s*([\d.]+)", re.I)
_TOPOLOGY_MOVES = {"extspr": "espr", "exttbr": "etbr", "nni": "nni", "parsspr": "pspr"}
"""Those that MrBayes uses on an unrooted tree unless it is told otherwise, each with its short name."""


@dataclass(frozen=True)
class Fault:
    """A command that cannot be obeyed at all."""

    line: Line
    command: str
    reason: str


class MrBayesBlock:
    """Obeys the commands up to the first `mcmc`, `ss` or `quit`. What is then in force is for others to judge."""

    def __init__(self, source: Alignment, file: str) -> None:
        self._source = source
        lines, self.warnings = script_of(source, file)
        self.selection = Selection(source)
        self.subsets: list[Settings] = divisions(source, None)
        self.orderings = np.zeros(source.sites, np.uint8)
        self.uses_data = True
        self.outside_last_coding: set[int] = set()
        """The divisions that the last `coding` did not apply to. MrBayes 3.2.7 computes those as with `coding=all`."""
        self.faults: list[Fault] = []
        self._partitions: list[Line] = []
        self._switched_off: set[str] = set()
        end = next((i + 1 for i, line in enumerate(lines) if line.verb in (*RUN_COMMANDS, "quit")), len(lines))
        self.file = next((line.file for line in reversed(lines[:end]) if line.sets_model), file)
        """The file to name in a message about the model as a whole."""
        for line in lines[:end]:
            try:
                self._obey(line)
            except Unreadable as error:
                self.faults.append(Fault(line, str(line), str(error)))
        self.faults += _redefinitions(lines, end)
        if end:
            self._note_the_rest(lines[end - 1], lines[end:])

    def ordered_sites(self) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """Yield each type of `ctype` but `unordered`, and tell which sites have it."""
        return ((name, self.orderings == code) for code, name in enumerate(_ORDERINGS) if code)

    def held_by_propset(self) -> list[str]:
        """Return the moves that are switched off, if a parameter may then stay at its starting value."""
        moving = dict(_TOPOLOGY_MOVES)
        for name in self._switched_off:
            word = name.partition("(")[0]
            moves = [full for full, short in _TOPOLOGY_MOVES.items() if completed(word, {full, short})]
            if not moves and "tau" not in name:
                return sorted(self._switched_off)
            moving = {full: short for full, short in moving.items() if full not in moves}
        return [] if moving else sorted(self._switched_off)

    def _obey(self, line: Line) -> None:
        verb = known(line.verb, COMMANDS, "command")
        if verb in MODEL_COMMANDS:
            # MrBayes sets its moves up afresh whenever the model changes.
            self._switched_off.clear()
        if verb in OPTIONS:
            self._take_settings(line)
        elif verb in SELECTING_COMMANDS:
            self.selection.obey(verb, line.rest, line.file)
        elif verb == "partition":
            self._partitions.append(line)
        elif verb == "ctype":
            word, _, sites = line.rest.partition(":")
            ordering = _ORDERINGS.index(known(word.strip(), _ORDERINGS, "type"))
            self.orderings[self.selection.site_list(sites, verb, line.file)] = ordering
        elif verb == "propset":
            for move, weight in _PROPOSAL.findall(line.rest.lower()):
                (self._switched_off.discard if weight.strip("0.") else self._switched_off.add)(move)
        elif verb == "execute":
            raise Unreadable("a file that a block names is not opened, so give it too or put its commands here")

    def _take_settings(self, line: Line) -> None:
        targets = self.subsets
        for key, value in pairs_of(line.rest):
            try:
                setting = Setting.parse(line.verb, key, value)
                if setting.key == "applyto":
                    targets = self._numbered(value, line)
                else:
                    self._take(setting, targets, line)
            except Unreadable as error:
                self.faults.append(Fault(line, shortened(f"{line.verb} {key}={value}"), str(error)))
                if completed(key, OPTIONS[line.verb]) == "applyto":
                    targets = []

    def _take(self, setting: Setting, targets: Sequence[Settings], line: Line) -> None:
        if setting.verb in ("link", "unlink"):
            shared = object()
            for subset in self._numbered(setting.value, line):
                subset.links[setting.key] = shared if setting.verb == "link" else (shared, subset.number)
        elif setting.key == "ratepr":
            _take_rates(setting, targets)
        elif setting.verb in ("lset", "prset"):
            for subset in targets:
                subset.take(setting)
            if setting.key == "coding":
                self.outside_last_coding = {each.number for each in self.subsets if each not in targets}
        elif setting.key == "data":
            self.uses_data = setting.form == "yes"
        elif setting.key == "partition":
            self._start_afresh(divisions(self._source, setting.form, self._partitions, line.file))
        elif setting.key == "speciespartition":
            self._start_afresh(self.subsets)

    def _start_afresh(self, subsets: Sequence[Settings]) -> None:
        """A new partition, of sites or of species, gives every model, prior and link its default again."""
        self.subsets = [Settings(each.name, each.sites, each.kind, each.number) for each in subsets]
        self.outside_last_coding.clear()
        self._switched_off.clear()

    def _numbered(self, text: str, line: Line) -> list[Settings]:
        if "." in text:
            raise Unreadable("MrBayes misreads a dot in a list of subsets, so write the last one's number")
        if not (numbers := set(subset_list(text, self.subsets[-1].number + 1, line.file))):
            raise Unreadable("it names no subset")
        return [subset for subset in self.subsets if subset.number in numbers]

    def _note_the_rest(self, last: Line, rest: Sequence[Line]) -> None:
        if last.verb == "ss":
            self.warnings.append(
                "The mrbayes block's ss asks for a marginal likelihood, which is not estimated. "
                "The posterior of its model is sampled."
            )
        data = "yes" if self.uses_data else "no"
        later = [
            line
            for line in rest
            if (line.sets_model or line.verb == "execute" or line.verb not in COMMANDS)
            and not ("data" in OPTIONS.get(line.verb, ()) and data.startswith((line.value_of("data") or "").lower()))
        ]
        # Whoever gives a second file wants its model, and not that of a run which the alignment's file starts before.
        second = self._source.block_file and self._source.block_file.name
        if overtaken := [line for line in later if line.file == second != last.file]:
            reason = f"it comes after the {last.verb} in {last.file}, which must go"
            self.faults += [Fault(line, str(line), reason) for line in overtaken]
        elif later:
            self.warnings.append(
                f"Only what the mrbayes block sets before its first {last.verb} is used. These come after it, and need "
                f"a job of their own: {list_names([f'“{line}”' for line in later], 4)}."
            )


def _take_rates(setting: Setting, targets: Sequence[Settings]) -> None:
    """The weights of a Dirichlet go to the subsets in the partition's order, whatever the order of `applyto`."""
    numbers = sorted({subset.number for subset in targets})
    weights: Sequence[float | None] = [None if setting.form == "fixed" else 1.0] * len(numbers)
    if setting.form == "dirichlet":
        weights = numbers_of(setting.arguments, (len(numbers),))
    for subset in targets:
        subset.rate_weight = weights[numbers.index(subset.number)]


def _redefinitions(lines: Sequence[Line], end: int) -> Iterator[Fault]:
    """The reader keeps the last definition of a name, which is not the one that earlier commands meant."""
    first: dict[tuple[str, str], str] = {}
    for place, line in enumerate(lines):
        if line.verb in ("charset", "partition"):
            name, _, value = line.rest.partition("=")
            key, value = (line.verb, set_key(unquote(name.strip()))), "".join(value.lower().split())
            if (first.setdefault(key, value) if place < end else first.get(key, value)) != value:
                yield Fault(line, str(line), "MrBayes lets no name be defined twice")
