"""The commands that MrBayes would obey, in order, from the blocks of an alignment's file and of a second file.

A file that `execute` names is never opened, since a block may be a stranger's upload. It counts only if it was given.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PureWindowsPath

from cladewright.analyses.modelling.mrbayes_words import (
    COMMANDS,
    MODEL_COMMANDS,
    OPTIONS,
    Unreadable,
    completed,
    pairs_of,
    shortened,
)
from cladewright.formats.names import unquote
from cladewright.phylo.alignment import Alignment

_MODEL_KEYS = {"set": "partition", "mcmc": "data", "mcmcp": "data", "ss": "data", "ssp": "data"}


@dataclass(frozen=True)
class Line:
    """One command of a block."""

    file: str
    verb: str
    """Written out, if MrBayes has such a command."""
    rest: str

    @classmethod
    def parse(cls, file: str, command: str) -> "Line":
        word, _, rest = command.partition(" ")
        return cls(file, completed(word, COMMANDS) or word, rest)

    def value_of(self, key: str) -> str | None:
        """Return the last value that the command gives an option, as it was typed."""
        value = None
        with suppress(Unreadable):
            for typed, text in pairs_of(self.rest):
                value = text if completed(typed, OPTIONS[self.verb]) == key else value
        return value

    @property
    def sets_model(self) -> bool:
        if self.verb in _MODEL_KEYS:
            return self.value_of(_MODEL_KEYS[self.verb]) is not None
        return self.verb in MODEL_COMMANDS

    @property
    def executed(self) -> str | None:
        """The name of the file that it executes, without any folders."""
        return _file_name(unquote(self.rest)) if self.verb == "execute" else None

    def __str__(self) -> str:
        return shortened(f"{self.verb} {self.rest}")


def _file_name(path: str) -> str:
    return PureWindowsPath(path).name


def model_commands(alignment: Alignment) -> list[str]:
    """Return the kinds of command in the blocks that would change an analysis."""
    commands = (*alignment.commands, *(alignment.block_file.commands if alignment.block_file else ()))
    lines = [Line.parse("", command) for command in commands]
    return list(dict.fromkeys(line.verb for line in lines if line.sets_model or line.verb == "outgroup"))


def script_of(alignment: Alignment, file: str) -> tuple[list[Line], list[str]]:
    """Return the commands, and any warnings. An `execute` is left among them only if its file was not given."""
    first = [Line.parse(file, command) for command in alignment.commands]
    if not (other := alignment.block_file) or other.commands == alignment.commands:
        return first, []
    second = [Line.parse(other.name, command) for command in other.commands]
    if (at := _place_of(other.name, first)) is not None:
        return [*first[:at], *second, *first[at + 1 :]], []
    if (at := _place_of(file, second)) is not None:
        return [*second[:at], *first, *second[at + 1 :]], []
    # MrBayes takes no model before it has data, so a file that is executed before any is the alignment.
    at = next((i for i, line in enumerate(second) if line.verb in ("execute", *MODEL_COMMANDS, "charset")), None)
    if at is None or not (name := second[at].executed):
        return [*first, *second], []
    warning = f"{other.name}: The mrbayes block executes {shortened(name)}, and {file} is used in its place."
    return [*second[:at], *first, *second[at + 1 :]], [warning]


def _place_of(file: str, lines: Sequence[Line]) -> int | None:
    wanted = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", _file_name(file).casefold())
    return next((i for i, line in enumerate(lines) if (line.executed or "").casefold() == wanted), None)
