"""From rows of letters to an alignment, for every format."""

import re
import string
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.formats import alphabet, limits
from cladewright.formats.alphabet import AMBIGUITIES, DIGITS, NOUNS, UNKNOWN
from cladewright.formats.document import Document, counted
from cladewright.formats.rows import GROUP, Row, bad_cell
from cladewright.phylo.alignment import MISSING, Alignment, DataType, state_dtype

_RANGE = re.compile(r"(\w)~(\w)")


@dataclass
class Notation:
    """What a file declares about its letters. Whatever it leaves open is found from the letters themselves."""

    types: DataType | NDArray[np.uint8] | None = None
    """Of all sites, or of each."""
    symbols: str = ""
    unknown: str = ""
    """The file's own signs for gaps and missing data."""
    match: str = ""
    """Its signs for the state of the first taxon."""
    equate: Mapping[str, str] = field(default_factory=dict)
    respect_case: bool = False


def build_alignment(document: Document, rows: list[Row], notation: Notation, datatype: DataType | None) -> Alignment:
    """Encode rows that have passed `check_rows`. A `datatype` overrides what is declared or detected."""
    codes = [np.frombuffer(row.cells().encode("ascii"), np.uint8) for row in rows]
    counts = np.sum([np.bincount(row, minlength=128) for row in codes], axis=0)
    used = "".join(map(chr, np.flatnonzero(counts)))
    match = notation.match or _undeclared_match(document, codes, notation, used)
    is_match = np.isin(np.arange(128), list(map(ord, match)))
    counts[alphabet.is_among(notation.unknown + match + "".join(notation.equate))] = 0
    types = _site_types(document, codes, counts, notation, datatype)
    symbols = _symbols(document, rows, codes, types, notation, match)
    codec = _Codec(document, types, symbols, notation, match)
    states = np.empty((len(rows), len(types)), codec.masks.dtype)
    for index, row in enumerate(rows):
        states[index] = codec.encode(row, codes[index])
        if match and (matching := np.flatnonzero(is_match[codes[index]])).size:
            if index == 0:
                problem = "the sign for “as in the first taxon”, though it is the first taxon itself"
                raise bad_cell(document, row, int(matching[0]), match[0], problem, "Put the full sequence first.")
            states[index, matching] = states[0, matching]
    rare = sorted(set(used.upper()) & set("*UO") - set(notation.unknown + symbols)) if DataType.PROTEIN in types else []
    # In a mixed matrix, U may be a base of the RNA.
    if odd := [letter for letter in rare if alphabet.sites_with(codes, letter)[types == DataType.PROTEIN].any()]:
        document.warn(f"Stops and rare amino acids ({', '.join(odd)}) are read as unknown.")
    return Alignment(tuple(row.name for row in rows), states, types, symbols)


def expand_ranges(symbols: str) -> str:
    """Write out ranges such as 0~5."""
    return _RANGE.sub(lambda ends: "".join(map(chr, range(ord(ends[1]), min(ord(ends[2]), 127) + 1))), symbols)


def _undeclared_match(document: Document, codes: list[NDArray[np.uint8]], notation: Notation, used: str) -> str:
    """Some programs write a dot for a gap, and others for the first taxon's state, which they then never spell out."""
    if "." not in used or "." in notation.unknown + notation.symbols or "." in notation.equate:
        return ""
    is_state = alphabet.is_among(string.ascii_letters + DIGITS) & ~alphabet.is_among("NX")
    dotted = [row for row in codes if ord(".") in row]
    spelt = sum(int(is_state[row].sum()) for row in dotted)
    repeated = sum(int((is_state[row] & (row == codes[0])).sum()) for row in dotted)
    if ord(".") in codes[0] or 10 * repeated > spelt:
        document.warn("Dots are read as gaps.")
        return ""
    document.warn("Dots are read as the state of the first taxon.")
    return "."


def _site_types(
    document: Document,
    codes: list[NDArray[np.uint8]],
    counts: NDArray[np.intp],
    notation: Notation,
    datatype: DataType | None,
) -> NDArray[np.uint8]:
    declared = notation.types if datatype is None else datatype
    if isinstance(declared, np.ndarray):
        return declared
    if declared is None:
        types = alphabet.detect(codes, counts)
    else:
        types = np.full(len(codes[0]), declared, np.uint8)
        if datatype is None and declared == DataType.PROTEIN and _looks_like_dna(counts):
            document.warn("The file declares protein, but the letters look like DNA. If so, set the datatype.")
        # PAUP* and TreeBASE keep coded gaps in a DNA matrix by adding digits to its symbols.
        if datatype is None and declared != DataType.STANDARD and set(notation.symbols) & set(DIGITS):
            coded = alphabet.sites_with(codes, DIGITS) & ~alphabet.sites_with(codes, alphabet.states_of(declared, ""))
            types[coded] = DataType.STANDARD
    if 0 < (numeric := int((types == DataType.STANDARD).sum())) < len(types):
        document.warn(f"Digits fill {counted(numeric, 'site')} among the sequences, and are read as morphology.")
    return types


def _looks_like_dna(counts: NDArray[np.intp]) -> bool:
    return bool(
        counts[alphabet.is_among("ACGTUN")].sum()
        > max(40, 0.95 * counts[alphabet.is_among(string.ascii_letters)].sum())
    )


def _symbols(
    document: Document,
    rows: list[Row],
    codes: list[NDArray[np.uint8]],
    types: NDArray[np.uint8],
    notation: Notation,
    match: str,
) -> str:
    """Return the states of the morphological sites: those declared, or else the digits from 0 and the letters used."""
    standard = types == DataType.STANDARD
    if not standard.any():
        return ""
    seen = np.zeros(128, bool)
    for row, cells in zip(rows, codes, strict=True):
        seen[cells[standard]] = True
        for site, group in zip(np.flatnonzero(cells == ord(GROUP)), row.groups, strict=True):
            seen[list(expand_ranges(group).encode("ascii", "ignore"))] |= standard[site]
    fold = str if notation.respect_case else str.upper
    reserved = set(fold(notation.unknown + match + "".join(notation.equate)))
    used = {letter for letter in fold("".join(map(chr, np.flatnonzero(seen)))) if letter.isalnum()} - reserved
    declared = [symbol for symbol in dict.fromkeys(fold(notation.symbols)) if symbol not in reserved]
    if not standard.all():
        declared = [symbol for symbol in declared if symbol in used or symbol.isdigit()]
    if (blanks := used.difference(DIGITS, declared)) and blanks <= set(AMBIGUITIES[DataType.STANDARD]):
        document.warn(f"Among the morphological states, {' and '.join(sorted(blanks))} counts as unknown.")
        used -= blanks
    digits = sorted(used.intersection(DIGITS).difference(declared))
    if not declared:
        counting = [digit for digit in DIGITS[: int(digits[-1]) + 1] if digit not in reserved] if digits else []
        return "".join(counting + sorted(used.difference(DIGITS))) or "01"
    if digits:
        document.warn(f"The matrix has states that SYMBOLS does not list: {', '.join(digits)}.")
    if len(declared) + len(digits) > limits.MAX_STATES:
        problem = f"SYMBOLS lists more than the limit of {limits.MAX_STATES} states."
        raise document.error(problem, "List only those that are used.")
    return "".join(declared + digits)


class _Codec:
    """Turns a row's letters into sets of states, with a table for each type of site."""

    def __init__(
        self, document: Document, types: NDArray[np.uint8], symbols: str, notation: Notation, match: str
    ) -> None:
        self.document, self.types, self.symbols = document, types, symbols
        self.masks: NDArray[np.unsignedinteger] = np.zeros(128 * len(DataType), state_dtype(types, symbols))
        self.legal = np.zeros(128 * len(DataType), bool)
        self.offsets = types.astype(np.intp) * 128
        self.meanings = {DataType(kind): self._meanings(DataType(kind), notation) for kind in np.unique(types).tolist()}
        for kind, meanings in self.meanings.items():
            for letter, mask in (meanings | dict.fromkeys(GROUP + match, MISSING)).items():
                if letter.isascii():
                    self.masks[128 * kind + ord(letter)] = mask
                    self.legal[128 * kind + ord(letter)] = True

    def encode(self, row: Row, codes: NDArray[np.uint8]) -> NDArray[np.unsignedinteger]:
        index = self.offsets + codes
        if not (legal := self.legal[index]).all():
            site = int(np.argmin(legal))
            raise self._refusal(row, site, chr(codes[site]))
        states: NDArray[np.unsignedinteger] = self.masks[index]
        if row.groups:
            for site, group in zip(np.flatnonzero(codes == ord(GROUP)).tolist(), row.groups, strict=True):
                kind = DataType(self.types[site])
                if (mask := self._union(group, kind, self.meanings[kind])) is None:
                    raise self._refusal(row, site, f"{{{group[:20]}}}")
                states[site] = mask
        return states

    def _meanings(self, kind: DataType, notation: Notation) -> dict[str, int]:
        bits = {state: 1 << bit for bit, state in enumerate(alphabet.states_of(kind, self.symbols))}
        codes = {code: sum(bits[state] for state in states) for code, states in AMBIGUITIES[kind].items()}
        meanings = dict.fromkeys(UNKNOWN + ".", MISSING) | codes | bits
        if not (notation.respect_case and kind == DataType.STANDARD):
            meanings |= {letter.lower(): mask for letter, mask in meanings.items() if letter.isascii()}
        declared = dict.fromkeys(notation.unknown, MISSING)
        for letter, group in notation.equate.items():
            if (mask := self._union(group, kind, meanings | declared)) is not None:
                declared[letter] = mask
        other_case = {letter.swapcase(): mask for letter, mask in declared.items() if letter.isascii()}
        return meanings | ({} if notation.respect_case else other_case) | declared

    def _union(self, group: str, kind: DataType, meanings: Mapping[str, int]) -> int | None:
        """Return the states of a polymorphism, or None if it is none. With a gap among them, anything goes."""
        letters = [letter for letter in expand_ranges(group) if letter in meanings or letter not in ",/&"]
        if not letters or any(letter not in meanings for letter in letters):
            return None
        mask = 0
        for letter in letters:
            if meanings[letter] == MISSING:
                return MISSING
            mask |= meanings[letter]
        return MISSING if kind == DataType.DNA and mask == 0b1111 else mask

    def _refusal(self, row: Row, site: int, cell: str) -> InputError:
        kind = DataType(self.types[site])
        listed = f" ({' '.join(self.symbols)})" if kind == DataType.STANDARD else ""
        remedy = "Correct it, or write ? for an unknown state."
        if cell.isalnum():
            remedy += f" If the data are not {NOUNS[kind]}, set the datatype."
        return bad_cell(self.document, row, site, cell, f"which is not a state of {NOUNS[kind]}{listed}", remedy)
