"""The DIMENSIONS and FORMAT commands of a NEXUS matrix."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cladewright.formats.alphabet import DATATYPES
from cladewright.formats.document import Document, excerpt
from cladewright.formats.matrix import Notation, expand_ranges
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED, Command
from cladewright.formats.sets import Frame, SiteSets
from cladewright.phylo.alignment import DNA_STATES, RESTRICTION, DataType, Subset

_SETTING = re.compile(
    # A sign for gaps or missing data needs no blank after it.
    rf"([A-Za-z]+)(?:\s*=\s*(\"[^\"]*\"|“[^”]*”|{QUOTED}|\w*+\s*\([^()]*\)|[?.*~-](?=[A-Za-z,])|\S+))?"
)
_KEYS = (
    *("ntax", "nchar", "datatype", "missing", "gap", "symbols", "equate", "matchchar", "respectcase"),
    *("interleave", "transpose", "labels", "nolabels", "tokens", "notokens"),
    *("newtaxa", "items", "statesformat", "labelpos"),
)
_EQUATE = re.compile(r"(\S)\s*=\s*(?:[{(]([^{}()]*)[})]|(\S(?:\w(?!\s*=))*))")
_DIGIT_RANGE = re.compile(r"(?<=\d)-(?=\d)")
_READABLE = {
    "items": ("states",),
    "statesformat": ("statespresent", "individuals"),
    "labelpos": ("left",),
}
"""Other values give a matrix whose cells are not states, or whose rows do not start with a name."""


class Settings:
    """The settings of some commands, whose keys may be cut short."""

    def __init__(self, document: Document, *commands: Command | None) -> None:
        self.document = document
        self.values: dict[str, str] = {}
        self.starts: dict[str, int] = {}
        for command in filter(None, commands):
            for key, value in _SETTING.findall(command.body):
                word = "interleave" if key.lower() == "interleaved" else key.lower()
                if len(word) > 2 and (full := next((name for name in _KEYS if name.startswith(word)), None)):
                    value = value[1:-1] if value.startswith("“") else unquote(value)
                    self.values[full] = f"{self.values.get(full, '')} {value}" if full == "equate" else value
                    self.starts[full] = command.start

    def is_on(self, key: str) -> bool:
        return self.values.get(key, "no").lower() not in ("no", "n", "false")

    def count(self, key: str) -> int | None:
        if key not in self.values:
            return None
        if not re.fullmatch(r"0*[1-9]\d{0,17}", digits := self.values[key].rstrip(",")):
            problem = f"{key.upper()} is {excerpt(self.values[key])}, not a positive whole number."
            raise self.document.error(problem, "Correct it.", at=self.starts[key])
        return int(digits)

    @property
    def datatype(self) -> str:
        return self.values.get("datatype", "").lower().strip(",")

    @property
    def symbols(self) -> str:
        """People write "0,1" and "0-3" for NEXUS' "0 1" and "0~3"."""
        return expand_ranges(_DIGIT_RANGE.sub("~", re.sub(r"[\s,]", "", self.values.get("symbols", ""))))

    def check_readable(self) -> None:
        """Refuse, before its rows are counted, a matrix that does not hold one state or set of states a site."""
        if "continuous" in self.datatype:
            self._type("continuous")
        for key, readable in _READABLE.items():
            value = self.values.get(key, "").strip("(), ").lower()
            if not any(known.startswith(value) for known in readable):
                problem = f"A matrix with {key.upper()} set to {excerpt(self.values[key])} cannot be read."
                raise self.document.error(problem, f"Save it with {key}={readable[0]}.", at=self.starts[key])

    def notation(self, n_sites: int, *, overridden: bool) -> Notation:
        unknown = "".join(map(self._sign, ("missing", "gap")))
        equate = {
            letter: "".join(many.split()) or one for letter, many, one in _EQUATE.findall(self.values.get("equate", ""))
        }
        if match := self._sign("matchchar").strip(unknown):
            twins = "".join(letter for letter, meaning in equate.items() if meaning == match)
            if match.isascii() and not self.is_on("respectcase") and match.swapcase() not in (*unknown, *equate):
                twins += match.swapcase()
            match += twins
        types = None if overridden else self._types(n_sites)
        if types is None and self.symbols:
            types = DataType.STANDARD
        return Notation(types, self.symbols, unknown, match, equate, self.is_on("respectcase"))

    def declared(self, n_sites: int) -> tuple[Subset, ...]:
        """Return the entries of a mixed matrix, or the one of a matrix of restriction sites."""
        if self.datatype.startswith("mixed"):
            return tuple(Subset(_full_type(name), sites) for name, sites in self._mixed_entries(n_sites) if len(sites))
        return (Subset(RESTRICTION, np.arange(n_sites)),) if _full_type(self.datatype) == RESTRICTION else ()

    def _mixed_entries(self, n_sites: int) -> Iterator[tuple[str, NDArray[np.intp]]]:
        sets, at = SiteSets(self.document), self.starts["datatype"]
        for name, listed in re.findall(r"([a-z]+)\s*:([^a-z)]*)", self.datatype):
            yield name, sets.sites(sets.parse(listed, Frame(n_sites), f"In DATATYPE=MIXED, {name}", at))

    def _sign(self, key: str) -> str:
        sign = self.values.get(key, "")
        if len(sign) > 1 or (sign.upper() in list(DNA_STATES) and DATATYPES.get(self.datatype) == DataType.DNA):
            problem = f"{key.upper()} is {excerpt(sign)}, but must be one character that is not a state."
            raise self.document.error(problem, "Correct it.", at=self.starts[key])
        return sign

    def _types(self, n_sites: int) -> DataType | NDArray[np.uint8] | None:
        if not self.datatype.startswith("mixed"):
            return self._type(self.datatype) if self.datatype else None
        unset = len(DataType)
        types, at = np.full(n_sites, unset, np.uint8), self.starts["datatype"]
        for name, sites in self._mixed_entries(n_sites):
            if (taken := sites[types[sites] != unset]).size:
                raise self.document.error(f"DATATYPE=MIXED gives site {taken[0] + 1} two types.", "Keep one.", at=at)
            types[sites] = self._type(name)
        if (types == unset).all():
            return None
        if unset in types:
            problem = f"DATATYPE=MIXED gives no type to site {np.argmax(types) + 1}."
            raise self.document.error(problem, "Make its ranges cover every site.", at=at)
        return types

    def _type(self, name: str) -> DataType:
        kinds = {kind for known, kind in DATATYPES.items() if known.startswith(name)}
        if len(kinds) != 1:
            problem = f"The datatype {excerpt(name)} cannot be analysed."
            remedy = "Use DNA, RNA, protein or standard (discrete morphology)."
            raise self.document.error(problem, remedy, at=self.starts["datatype"])
        return kinds.pop()


def _full_type(name: str) -> str:
    return next((known for known in DATATYPES if known.startswith(name)), name)
