"""The DIMENSIONS and FORMAT commands of a NEXUS matrix."""

import re

import numpy as np
from numpy.typing import NDArray

from cladewright.formats.alphabet import DATATYPES
from cladewright.formats.document import Document, excerpt
from cladewright.formats.matrix import Notation, expand_ranges
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED, Command
from cladewright.formats.sets import Frame, SiteSets
from cladewright.phylo.alignment import DNA_STATES, DataType

_SETTING = re.compile(
    # A sign for gaps or missing data needs no blank after it.
    rf"([A-Za-z]+)(?:\s*=\s*(\"[^\"]*\"|“[^”]*”|{QUOTED}|\w*+\s*\([^()]*\)|[?.*~-](?=[A-Za-z,])|\S+))?"
)
_KEYS = (
    *("ntax", "nchar", "datatype", "missing", "gap", "symbols", "equate", "matchchar", "respectcase"),
    *("interleave", "transpose", "labels", "nolabels", "tokens", "notokens"),
)
_EQUATE = re.compile(r"(\S)\s*=\s*(?:[{(]([^{}()]*)[})]|(\S))")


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
                    self.values[full] = value[1:-1] if value.startswith("“") else unquote(value)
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

    def notation(self, n_sites: int, *, overridden: bool) -> Notation:
        symbols = expand_ranges("".join(self.values.get("symbols", "").split()))
        unknown = "".join(map(self._sign, ("missing", "gap")))
        match = self._sign("matchchar").strip(unknown)
        equate = {
            letter: "".join(many.split()) or one for letter, many, one in _EQUATE.findall(self.values.get("equate", ""))
        }
        types = None if overridden else self._types(n_sites)
        if types is None and symbols:
            types = DataType.STANDARD
        return Notation(types, symbols, unknown, match, equate, self.is_on("respectcase"))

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
        sets = SiteSets(self.document)
        for name, listed in re.findall(r"([a-z]+)\s*:([^a-z)]*)", self.datatype):
            sites = sets.sites(sets.parse(listed, Frame(n_sites), f"In DATATYPE=MIXED, {name}", at))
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
