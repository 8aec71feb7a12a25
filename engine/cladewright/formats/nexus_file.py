"""A NEXUS file as a whole: its blocks, and how they refer to one another.

Only what is asked for is read in full, so that a fault in the trees does not keep the alignment from being used.
"""

import re
from bisect import bisect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.formats.document import Document, excerpt
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED, Block, Command, read_command, skip_comments
from cladewright.formats.nexus_grid import site_labels
from cladewright.formats.nexus_matrix import read_matrix, read_taxlabels, settings_of, with_restriction_sites
from cladewright.formats.nexus_sets import SET_COMMANDS, matrix_title, read_set_command, warn_of_unapplied
from cladewright.formats.nexus_trees import read_translation, read_tree_command
from cladewright.formats.sets import OPEN_END, Frame, SiteSets, set_key
from cladewright.formats.supermatrix import concatenate
from cladewright.formats.tree_builder import SampleBuilder
from cladewright.phylo.alignment import Alignment, DataType
from cladewright.phylo.sample import TreeSample

_BEGIN = re.compile(r"begin\b", re.I)
_END = re.compile(r"(?:end|endblock|#\s*nexus)\b", re.I)
_BLOCK_NAME = re.compile(r"\w+(?:[.-]\w+)*")
_OUTSIDE = re.compile(r"[^\s\[;]+|;")
_TREE = re.compile(r"u?tree(?=[\s*\['])|(?:t|tr|tre|tree)\Z", re.I)
_MATRIX_BLOCKS = ("data", "characters")
_SET_BLOCKS = (*_MATRIX_BLOCKS, "sets", "assumptions", "mrbayes", "paup", "codons", "set", "raxml")
_SETS_COMMANDS = (*SET_COMMANDS, "title", "link", "blockid", "taxset", "taxpartition", "treeset", "treepartition")
_OTHER_DATA_BLOCKS = ("distances", "unaligned", "splits", "network")
_LABEL_COMMANDS = ("charlabels", "statelabels", "charstatelabels")
_SWALLOWED_MATRIX = re.compile(r"(?im)^[ \t]*matrix\b")
_SET_NAME = re.compile(rf"{QUOTED}|[^\s,:=]+")
_SHORT_FORMS = {"charse": "charset", **{"partition"[:length]: "partition" for length in range(3, 9)}}


class NexusFile:
    """Splits a file into blocks. Trees are read on the way if `want_trees`, or if no matrix comes before them."""

    def __init__(self, document: Document, want_trees: bool | None = None) -> None:
        self.document = document
        self.blocks: list[Block] = []
        self.trees_skipped = 0
        self._taxa_blocks: list[Block] = []
        self._matrix_blocks: list[Block] = []
        self._want_trees = want_trees
        self._builder: SampleBuilder | None = None
        self._declared_in: Block | None = None
        self._read_blocks()
        self._merge_label_blocks()

    @property
    def has_matrix(self) -> bool:
        return any(map(self._is_discrete, self._matrix_blocks))

    @property
    def has_trees(self) -> bool:
        return any(block.name == "trees" for block in self.blocks)

    @property
    def has_sets(self) -> bool:
        return any(command.name in SET_COMMANDS for block in self.blocks for command in block.commands)

    @property
    def has_measurements(self) -> bool:
        return not all(map(self._is_discrete, self._matrix_blocks))

    @property
    def has_other_data(self) -> bool:
        """Whether it holds data that cannot be analysed, to which any sets of its own then belong."""
        return self.has_measurements or any(block.name in _OTHER_DATA_BLOCKS for block in self.blocks)

    @property
    def mrbayes_commands(self) -> tuple[str, ...]:
        commands = [command for block in self.blocks if block.name == "mrbayes" for command in block.commands]
        return tuple(" ".join([command.name, *command.body.split()]) for command in commands if command.name)

    def _is_discrete(self, block: Block) -> bool:
        return settings_of(self.document, block).datatype != "continuous"

    def _read_blocks(self) -> None:
        """Files that were joined, or that lack the semicolon after BEGIN or END, lose nothing."""
        text, block, end = self.document.text, None, 0
        while (start := skip_comments(text, end)) < len(text):
            if begin := _BEGIN.match(text, start):
                name = _BLOCK_NAME.match(text, at := skip_comments(text, begin.end()))
                block, end = self._begin(name[0].lower() if name else "", start), name.end() if name else at
            elif stop := _END.match(text, start):
                if block:
                    block.ended = not stop[0].startswith("#")
                block, end = None, stop.end()
            elif block is None and (outside := _OUTSIDE.match(text, start)):
                if outside[0].lower() in ("charset", "matrix", "translate"):
                    self.document.warn(f"A {outside[0].upper()} command stands outside any block and is not read.")
                end = outside.end()
            elif block and block.name == "trees" and (tree := _TREE.match(text, start)):
                end = self._read_tree(block, start, tree.end())
            else:
                command = read_command(self.document, start)
                end = command.end
                if block and (command.name or command.body.strip()):
                    self._add(block, command)

    def _merge_label_blocks(self) -> None:
        """A block of characters without a matrix gives its labels to the matrix before it, or else to the first."""
        if not (whole := [block for block in self._matrix_blocks if block.find("matrix")]):
            return
        kept, owner = [], whole[0]
        for block in self._matrix_blocks:
            if _only_labels(block):
                owner.commands += [each for each in block.commands if each.name in (*_LABEL_COMMANDS, "eliminate")]
            else:
                kept.append(owner := block)
        self._matrix_blocks = kept

    def _begin(self, name: str, start: int) -> Block:
        self.blocks.append(block := Block(name, start))
        if name == "taxa":
            self._taxa_blocks.append(block)
        elif name in _MATRIX_BLOCKS:
            self._matrix_blocks.append(block)
        return block

    def _add(self, block: Block, command: Command) -> None:
        if block.name == "mrbayes":
            command = replace(command, name=_SHORT_FORMS.get(command.name, command.name))
        elif block.name == "sets" and command.name not in _SETS_COMMANDS:
            self.document.warn(f"The SETS block has the unknown command {excerpt(command.name)}, which is not read.")
        elif command.name == "translate":
            self._declared_in = None
        elif block.name == "trees" and self._want_trees is not False and command.name not in ("title", "link"):
            text = command.name + command.body
            if "(" in text and "," in text:
                problem = "A tree here does not start with “tree NAME =”, or the command before it lacks its semicolon."
                raise self.document.error(problem, "Correct the line, or remove it.", at=command.start)
        block.commands.append(command)

    def _read_tree(self, block: Block, start: int, after_keyword: int) -> int:
        if self._want_trees is None:
            self._want_trees = not self.has_matrix
        if not self._want_trees:
            self.trees_skipped += 1
            with suppress(InputError):
                return read_command(self.document, start).end
            return len(self.document.text)
        if self._builder is None:
            self._builder = SampleBuilder(self.document)
        if self._declared_in is not block:
            table = next((command for command in reversed(block.commands) if command.name == "translate"), None)
            self._builder.declare(self._taxa_of_trees(block), read_translation(self.document, table) if table else {})
            self._declared_in = block
        return read_tree_command(self._builder, after_keyword)

    def _taxa_of(self, block: Block) -> list[str]:
        """Return the names in the TAXA block that a block links to, or else in the last one before it."""
        linked = self._taxa_blocks[: bisect(self._taxa_blocks, block.start, key=lambda other: other.start)]
        if title := block.link("taxa"):
            linked = [other for other in linked if set_key(other.title) == set_key(title)] or linked
        if not linked or not (labels := linked[-1].find("taxlabels")):
            return []
        return read_taxlabels(self.document, labels, settings_of(self.document, linked[-1]).count("ntax"))

    def _read_matrix(self, block: Block, earlier: dict[str, Alignment], datatype: DataType | None) -> Alignment:
        """Without a TAXA block or a count of its own, a matrix has the taxa of the one before it, if they fit."""
        settings = settings_of(self.document, block)
        if settings.is_on("newtaxa") and block.name != "data":
            return read_matrix(self.document, block, (), datatype)
        if not (taxa := self._taxa_of(block)) and not settings.count("ntax") and earlier:
            with suppress(InputError):
                return read_matrix(self.document, block, next(reversed(earlier.values())).taxa, datatype)
        return read_matrix(self.document, block, taxa, datatype)

    def _taxa_of_trees(self, block: Block) -> list[str]:
        if (taxa := self._taxa_of(block)) or not self.has_matrix:
            return taxa
        # A DATA block lists the taxa too, and trees may give them by number.
        data = next(other for other in reversed(self._matrix_blocks) if self._is_discrete(other))
        with suppress(InputError):
            return list(read_matrix(Document(self.document.name, self.document.text), data, (), None).taxa)
        return []

    def trees(self) -> TreeSample:
        return (self._builder or SampleBuilder(self.document)).finish()

    def alignment(self, datatype: DataType | None) -> Alignment:
        """Return the matrix, or all matrices joined, with their sets and the commands for MrBayes."""
        blocks, offset = self._matrix_blocks, 0
        if self.has_measurements:
            self.document.warn("A matrix of continuous characters is left out.")
        parts: dict[str, Alignment] = {}
        frames: dict[int, Frame | None] = dict.fromkeys(block.start for block in blocks)
        for number, block in enumerate(filter(self._is_discrete, blocks), 1):
            part = self._read_matrix(block, parts, datatype)
            frames[block.start] = Frame(part.sites, offset, cache(partial(site_labels, block)))
            offset += part.sites
            parts[block.title if block.title and block.title not in parts else f"matrix {number}"] = part
        alignment = next(iter(parts.values()))
        if len(parts) > 1:
            self.document.warn(f"The file holds {len(parts)} matrices, which are joined end to end as charsets.")
            alignment = with_restriction_sites(concatenate(self.document, parts, "matrices"), parts.values())
        sets = SiteSets(self.document)
        titles = {set_key(block.title): frames[block.start] for block in blocks}
        frame = frames[blocks[0].start]
        for block in self.blocks:
            if block.name in _SET_BLOCKS:
                warn_of_unapplied(self.document, block)
            frame, linked = frames.get(block.start, frame), block.link("characters")
            for command in self._set_commands(block):
                title = set_key(matrix_title(command) or linked or "")
                if own := titles.get(title, frame) if title else frame:
                    read_set_command(sets, command, own)
        return replace(sets.attach(alignment), commands=self.mrbayes_commands)

    def sets(self, frame: Frame, known: Mapping[str, NDArray[np.intp]]) -> SiteSets:
        """Return the sets of a file that has no matrix of its own, as IQ-TREE's partition files are.

        A `mrbayes` block may use the `known` charsets of the alignment, so it can be checked only beside that.
        """
        sets, unused = SiteSets(self.document), {set_key(name): name for name in known}
        for block in self.blocks:
            for command in self._set_commands(block):
                for word in _SET_NAME.findall(command.body.partition("=")[2]) if block.name == "mrbayes" else ():
                    if (name := unused.pop(set_key(unquote(word)), None)) and not sets.find(name):
                        sets.define(name, frozenset(range(site, site + 1) for site in known[name].tolist()))
                try:
                    read_set_command(sets, command, frame, models=True)
                except InputError as error:
                    if block.name != "mrbayes" or frame.sites != OPEN_END:
                        raise
                    self.document.warn(f"{error.problem} It is read again when it is given after its alignment.")
        return sets

    def _set_commands(self, block: Block) -> list[Command]:
        return [command for command in block.commands if command.name in SET_COMMANDS and block.name in _SET_BLOCKS]


def _only_labels(block: Block) -> bool:
    """Tell a block that was never meant to hold a matrix from one that was cut short or lacks a semicolon."""
    names = [command.name for command in block.commands]
    if not block.ended or "matrix" in names or any(_SWALLOWED_MATRIX.search(each.body) for each in block.commands):
        return False
    if any(name.startswith(("dim", "form")) for name in names) and not set(names) & set(_LABEL_COMMANDS):
        return False
    allowed = (*_LABEL_COMMANDS, *_SETS_COMMANDS, "dimensions", "format", "eliminate", "options", "ids")
    return all(name in allowed for name in names)
