"""The DATA and CHARACTERS blocks of NEXUS."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cladewright.formats import layouts
from cladewright.formats.document import Document
from cladewright.formats.layouts import Line
from cladewright.formats.matrix import build_alignment
from cladewright.formats.names import TaxonList, check_names, unquote
from cladewright.formats.nexus import Block, Command, words
from cladewright.formats.nexus_format import Settings
from cladewright.formats.nexus_grid import is_grid, one_token_a_line, read_grid, split_label
from cladewright.formats.rows import Row, check_dimensions, check_rows
from cladewright.phylo.alignment import RESTRICTION, Alignment, DataType, Subset
from cladewright.phylo.taxa import list_names, name_key

_STRAY_END = re.compile(r"(?i)\s*end(?:block)?\s*")
_RESTRICTION_AS_MORPHOLOGY = (
    "Restriction sites are read as morphology, whose model MK makes presence and absence equally frequent. MrBayes' "
    "model for them, with free frequencies and no site that is absent from all taxa, is not offered."
)


def settings_of(document: Document, block: Block) -> Settings:
    return Settings(document, *(command for command in block.commands if command.name.startswith(("dim", "form"))))


def read_matrix(document: Document, block: Block, declared: Sequence[str], datatype: DataType | None) -> Alignment:
    """Read a block's matrix. `declared` holds the taxa of its TAXA block, if it has one."""
    settings = settings_of(document, block)
    matrix = block.find("matrix")
    if matrix is None:
        remedy = "Check that the file is whole, and that the command before MATRIX ends with a semicolon."
        raise document.error(f"The {block.name.upper()} block has no MATRIX.", remedy, at=block.start)
    settings.check_readable()
    n_taxa, n_sites = settings.count("ntax"), settings.count("nchar")
    if own := block.find("taxlabels"):
        declared = read_taxlabels(document, own, n_taxa)
    n_taxa = n_taxa or len(declared) or None
    check_dimensions(document, n_taxa or 1, n_sites or 1, document.line_at(block.start))
    lines = _lines(document, matrix)
    if is_grid(settings):
        rows = read_grid(document, block, lines, settings, declared)
    else:
        rows = _rows(document, lines, n_taxa, n_sites, settings.is_on("interleave"))
    if declared and (own or block.name != "data"):
        _match_declared(document, rows, declared, n_taxa)
    check_rows(document, rows, n_taxa, n_sites)
    notation = settings.notation(rows[0].size, overridden=datatype is not None)
    alignment = build_alignment(document, rows, notation, datatype)
    if datatype is None:
        alignment = replace(alignment, declared=settings.declared(alignment.sites))
    if len(alignment.restriction_sites()):
        document.warn(_RESTRICTION_AS_MORPHOLOGY)
    if block.find("eliminate"):
        document.warn("The file's ELIMINATE command excludes sites; that is not applied.")
    places = {name: place for place, name in enumerate(declared)}
    order = sorted(range(len(rows)), key=lambda index: places.get(rows[index].name, len(places)))
    if order != sorted(order):
        alignment = replace(alignment, taxa=tuple(rows[i].name for i in order), states=alignment.states[order])
    return alignment


def with_restriction_sites(joined: Alignment, parts: Iterable[Alignment]) -> Alignment:
    """Declare in an alignment the restriction sites of the parts that were joined end to end to make it."""
    pieces, offset = [], 0
    for part in parts:
        pieces.append(part.restriction_sites() + offset)
        offset += part.sites
    return replace(joined, declared=(Subset(RESTRICTION, sites),)) if len(sites := np.concatenate(pieces)) else joined


def read_taxlabels(document: Document, command: Command, n_taxa: int | None) -> list[str]:
    names = [unquote(word) for word in words(command.body) if word != ","]
    if n_taxa not in (None, len(names)):
        # Names with blanks and no quotes can still be told apart if each has a line.
        by_line = [unquote(line.strip()) for line in command.body.split("\n") if line.strip()]
        if len(by_line) != n_taxa:
            problem = f"The file declares {n_taxa} taxa, but TAXLABELS lists {len(names)}."
            remedy = "Correct NTAX, and put names that hold blanks in single quotes."
            raise document.error(problem, remedy, at=command.start)
        names = by_line
    check_names(document, names, [document.line_at(command.start)] * len(names))
    return names


def _lines(document: Document, matrix: Command) -> list[Line]:
    numbered = enumerate(matrix.body.split("\n"), document.line_at(matrix.start))
    lines = [(number, line) for number, line in numbered if line and not line.isspace()]
    return lines[:-1] if lines and _STRAY_END.fullmatch(lines[-1][1]) else lines


def _split_spaced(split: layouts.Splitter, line: str) -> tuple[str, str]:
    return split_label(line) if line.lstrip().startswith("'") else split(line)


def _split_known(taxa: TaxonList, line: str) -> tuple[str, str]:
    label, rest = split_label(line)
    return taxa.find(label) or label, rest


def _rows(
    document: Document, lines: list[Line], n_taxa: int | None, n_sites: int | None, interleaved: bool
) -> list[Row]:
    attempts = []
    for rows in _attempts(lines, n_taxa, n_sites, interleaved):
        if layouts.fits(rows, n_taxa, n_sites):
            return rows
        attempts.append(rows)
    if n_taxa and n_sites:
        for split in (layouts.before_wide_gap, layouts.before_last_word):
            rows = layouts.named_lines(lines, partial(_split_spaced, split))
            if layouts.fits(rows, n_taxa, n_sites) and not layouts.hides_sites(rows):
                document.warn("Some names hold blanks but are not in quotes, which other programs may refuse.")
                return rows
    if interleaved and n_taxa:
        _check_blocks(document, lines, n_taxa)
    if not layouts.fits(rows := layouts.by_appearance(lines, split_label), n_taxa, n_sites):
        attempts.append(rows)
    return layouts.nearest(attempts, n_taxa)


def _attempts(lines: list[Line], n_taxa: int | None, n_sites: int | None, interleaved: bool) -> Iterator[list[Row]]:
    """Yield the readings of a matrix, the declared one first."""
    if interleaved or not n_sites:
        yield layouts.named_lines(lines, split_label)
    if interleaved and n_taxa:
        first_block = TaxonList([split_label(line)[0] for _, line in lines[:n_taxa]])
        yield layouts.named_lines(lines, partial(_split_known, first_block))
    if not interleaved or len(lines) == n_taxa:
        yield layouts.in_turn(lines, split_label, max(len(lines), 1))
    if n_sites:
        yield layouts.in_sequence(lines, split_label, n_sites)
        if not interleaved:
            yield layouts.named_lines(lines, split_label)
    if n_taxa and n_sites and len(lines) < n_taxa:
        yield layouts.in_sequence(one_token_a_line(lines), split_label, n_sites)
    if n_taxa and n_sites and interleaved and len(lines) > n_taxa and len(lines) % n_taxa == 0:
        first, second = (split_label(lines[index][1])[0] for index in (0, n_taxa))
        if name_key(first) != name_key(second):
            yield layouts.in_turn(lines, split_label, n_taxa)


def _check_blocks(document: Document, lines: list[Line], n_taxa: int) -> None:
    """Name the faults of an interleaved matrix that would otherwise show only as odd lengths."""
    names = [split_label(line)[0] for _, line in lines]
    keys = [name_key(name) for name in names]
    if len(lines) > n_taxa and keys[n_taxa] == keys[0] and len(lines) % n_taxa == 0:
        check_names(document, names[:n_taxa], [number for number, _ in lines[:n_taxa]])
        first = set(keys[:n_taxa])
        for index, key in enumerate(keys):
            if key != keys[index % n_taxa] and key not in first:
                problem = f"{names[index]} is not in the first block of the matrix, which has {names[index % n_taxa]}."
                raise document.error(problem, "Spell the name the same in every block.", line=lines[index][0])


def _match_declared(document: Document, rows: list[Row], declared: Sequence[str], n_taxa: int | None) -> None:
    """Give the rows the spelling of the TAXA block."""
    if len({row.size for row in rows}) > 1:
        return
    names = TaxonList(declared).find_all([row.name for row in rows])
    found = set(names)
    lacking = [name for name in declared if name not in found]
    for row, name in zip(rows, names, strict=True):
        if name is None:
            instead = f", which has {list_names(lacking, 3)} without a row" if lacking else ""
            problem = f"The matrix has {row.name}, but the TAXA block does not{instead}."
            raise document.error(problem, "Use the same names in both.", line=row.line)
        row.name = name
    if lacking and len(rows) != n_taxa and len(found) == len(names):
        problem = f"The file declares {n_taxa} taxa, but the matrix has {len(rows)}: it lacks {list_names(lacking)}."
        raise document.error(problem, "Add their rows, or remove them from the TAXA block.")
    if lacking:
        document.warn(f"These taxa are listed but have no row in the matrix: {list_names(lacking)}.")
