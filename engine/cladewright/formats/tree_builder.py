"""Collecting the trees of a file into one sample, whatever surrounds their Newick."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.formats import limits
from cladewright.formats._scan import Fault, TreeScanner
from cladewright.formats.ancestors import AncestorFinder
from cladewright.formats.document import Document, counted, excerpt
from cladewright.formats.names import TaxonList, check_names, unquote
from cladewright.formats.runs import number_runs
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names, name_key

_QUOTE_OR_COMMENT = re.compile(r"'[^']*+'|\"[^\"]*+\"|\[(?>(?:[^\[\]]++|\[[^\[\]]*+\])*)\]")
NO_LENGTHS = "[&cladogram=true]"
"""It marks a tree whose lengths only stand in for ones that are not known."""
_ROOTED = re.compile(r"\[\s*&\s*R\s*\]", re.I)
_WEIGHT = re.compile(r"\[\s*&\s*W(?:\s+|(?=[\d./]+\]))([^\]]*)\]", re.I)
_PHYLIP_WEIGHT = re.compile(r"\)\[([01]\.\d{4})\];")
_WRAP = re.compile(r"(?:[=!]|(?<![ \t]))[ \t]*+\n\s*")
"""Mail programs may mark the lines that they break with = or !."""
_HYBRID = re.compile(r"\)[^(),:;\[]*#(?:H|LGT|R)\d")
_DECIMAL_COMMA = re.compile(r":-?\d+,\d+(?:[eE][-+]?\d+)?[,)]")
_STARTING_LENGTHS = (0.1, 0.02)
_QUOTE_NAMES = "Put names that hold any of ( ) [ ] , : ; in single quotes."
_WRAPPED = ("has a line break inside a name or a number", "Save it without wrapping long lines.")
_FAULTS = {
    Fault.CUT: ("is cut off by the end of the file", "Copy the file again, or close its open bracket or quote."),
    Fault.UNCLOSED: ("lacks a closing parenthesis", "Balance its parentheses, or remove the tree."),
    Fault.UNOPENED: ("lacks an opening parenthesis", "Balance its parentheses, or remove the tree."),
    Fault.UNNAMED: ("has a tip without a name", "Name the tip, or remove the spare comma."),
    Fault.BAD_LENGTH: ("has an edge length that is not a number", _QUOTE_NAMES),
    Fault.BAD_QUOTE: ("has a quote that is not closed", "Close it; an apostrophe inside quotes is written twice."),
    Fault.UNEXPECTED: ("lacks a comma or a parenthesis", _QUOTE_NAMES),
    Fault.TOO_MANY: (f"has more than the limit of {limits.MAX_TAXA:,} taxa", "Use a subset of the taxa."),
    Fault.TOO_DEEP: (f"is nested deeper than the limit of {limits.MAX_NESTING:,}", "Check its parentheses."),
}


class SampleBuilder:
    """The first tree settles the taxa, and every later one must have the same."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.count = 0
        self.weights: list[float | None] = []
        self.generations: list[int | None] = []
        self.run_labels: list[str] = []
        self._scanner = TreeScanner(document.text, limits.MAX_TAXA, limits.MAX_NESTING)
        self._ancestors = AncestorFinder(document, self._scanner)
        self._declared = TaxonList(())
        self._translation: Mapping[str, str] = {}
        self._places: dict[str, int] = {}
        self._taxa: tuple[str, ...] = ()
        self._row = np.empty(0, np.int32), np.empty(0)
        # A bytearray grows in place, where an array would be held twice while it is copied.
        self._parents, self._lengths = bytearray(), bytearray()
        self._all_rooted, self._has_lengths = True, False

    def declare(self, taxa: Sequence[str], translation: Mapping[str, str]) -> None:
        """Set how the next trees name their tips: by a translate table, or by name or number in a list of taxa."""
        targets = list(translation.values())
        names = [name or target for name, target in zip(TaxonList(taxa).find_all(targets), targets, strict=True)]
        self._declared = TaxonList(list(dict.fromkeys([*taxa, *names])))
        self._translation = {name_key(label): name for label, name in zip(translation, names, strict=True)}
        self._places = {}

    def add(self, start: int, preamble: str = "", generation: int | None = None) -> int:
        """Read the tree that opens at `start`, after the comments in `preamble`, and return where it ends."""
        fault, end = self._scan(start)
        if fault == Fault.CUT and self.count and not self._hides_trees(start):
            self.drop_cut_tree()
            return len(self.document.text)
        if fault:
            raise self._malformed(Fault(fault), start, end)
        if not self.count:
            self._refuse_lookalikes(start, end)
            self._settle_taxa(start)
        comments = _QUOTE_OR_COMMENT.findall(preamble)
        self._store(start, keep_lengths=NO_LENGTHS not in comments)
        weight = next(filter(None, map(_WEIGHT.match, comments)), None)
        if not weight and self.document.text.startswith("];", end - 2):
            weight = _PHYLIP_WEIGHT.search(self.document.text, max(start, end - 12), end)
        self.weights.append(self.parse_weight(weight[1], start) if weight else None)
        self.generations.append(self.count if generation is None and "&lnP=" in preamble else generation)
        self._all_rooted = self._all_rooted and any(map(_ROOTED.match, comments))
        self.count += 1
        return end

    def drop_cut_tree(self) -> None:
        kept = counted(self.count, "whole tree")
        self.document.warn(f"The last tree is cut off, as when a run is stopped, and is left out; {kept} before it.")

    def parse_weight(self, text: str, at: int) -> float:
        above, _, below = text.partition("/")
        try:
            weight = float(above) / float(below or 1)
        except (ValueError, ZeroDivisionError):
            weight = math.nan
        if not 0 <= weight < 1e100:
            remedy = "Write it as a count, a decimal number with a point, or a fraction."
            raise self.document.error(f"A tree has the weight {excerpt(text)}.", remedy, at=at)
        return weight

    def finish(self) -> TreeSample:
        if not self.count:
            raise self.document.error("The file holds no whole tree.", "If a run is writing it, wait for a sample.")
        parents = np.frombuffer(self._parents, np.int32).reshape(self.count, -1)
        lengths = np.frombuffer(self._lengths, np.float64).reshape(parents.shape) if self._has_lengths else None
        if lengths is not None and np.fmin.reduce(lengths, axis=None) < 0:
            self.document.warn("Some edge lengths are negative.")
        weights = self._weights()
        generations = self._generations(lengths) if weights is None else None
        runs = None if weights is not None else number_runs(self.document, generations, self.run_labels or None)
        self._ancestors.warn_of_passed_over(self._taxa)
        return TreeSample(self._taxa, parents, lengths, weights, generations, self._all_rooted, run_numbers=runs)

    def _scan(self, start: int) -> tuple[int, int]:
        """Scan a tree, and again with its sampled ancestors as tips if it has any."""
        scanner, text = self._scanner, self.document.text
        fault, end = scanner.scan(start)
        if not scanner.n_singles:
            return fault, end
        fills_the_tree = scanner.n_tips + scanner.n_singles == len(self._taxa)
        if fills_the_tree and all(label in self._places for label, _ in scanner.single_parents()):
            ancestors = [True] * scanner.n_singles
        elif self.count:
            ancestors = self._ancestors.among(self._taxa, self._name_of)
        elif self._declared.names:
            ancestors = self._ancestors.among(self._declared.names, self._name_of)
        else:
            ancestors = self._ancestors.in_first_tree(end)
        if end == len(text) and not text.endswith(";") and scanner.n_tips + sum(ancestors) < len(self._taxa):
            return Fault.CUT, end  # The file ends within the name of an ancestor at the root.
        return scanner.scan(start, bytes(ancestors)) if any(ancestors) else (fault, end)

    def _name_of(self, label: str) -> str:
        if self._translation:  # A number that the table lacks is a fault, not a position.
            return self._translation.get(name_key(label)) or self._declared.find(label) or label
        return self._declared.find_all([label])[0] or label

    def _store(self, start: int, *, keep_lengths: bool) -> None:
        """Append the tree just scanned."""
        parents, lengths = self._row
        if (self.count + 1) * len(parents) > limits.MAX_NODES:
            problem = f"The trees have more than the limit of {limits.MAX_NODES:,} nodes in all."
            raise self.document.error(problem, "Thin the sample.")
        if not self._scanner.store(self._places, parents, lengths):
            self._learn_labels(start)
            self._scanner.store(self._places, parents, lengths)
        if not keep_lengths:
            lengths[:] = np.nan
        self._has_lengths = self._has_lengths or not np.isnan(lengths).all()
        self._parents += parents.data
        self._lengths += lengths.data

    def _weights(self) -> NDArray[np.float64] | None:
        if all(weight is None for weight in self.weights):
            return None
        if None in self.weights:
            self.document.warn("Only some trees have a weight; each of the others counts as 1.")
        weights = np.array([1.0 if weight is None else weight for weight in self.weights])
        if not weights.any():
            raise self.document.error("Every tree has the weight 0.", "Remove the weights, or correct them.")
        return weights

    def _generations(self, lengths: NDArray[np.float64] | None) -> NDArray[np.int64] | None:
        drawn = [generation for generation in self.generations if generation is not None]
        if len(drawn) < self.count:
            return np.arange(self.count, dtype=np.int64) if self._opens_with_starting_tree(lengths) else None
        return np.array(drawn, dtype=np.int64)

    def _opens_with_starting_tree(self, lengths: NDArray[np.float64] | None) -> bool:
        """MrBayes starts from a tree with one length on its edges, which gives a chain away even once renamed."""
        if lengths is None or self.count < 10 or len(self._taxa) < 4:
            return False
        first, last = lengths[0], lengths[-1]
        uniform = max(int((first == length).sum()) for length in _STARTING_LENGTHS)
        return min(uniform, len(np.unique(last))) > len(self._taxa)

    def _hides_trees(self, start: int) -> bool:
        """Tell an open comment that swallows the rest of the file from a tree that was cut off."""
        return re.compile(r";[ \t\d.]*(?:\n|\Z)").search(self.document.text, start) is not None

    def _malformed(self, fault: Fault, start: int, at: int) -> InputError:
        text = self.document.text
        newick = text[start:at] + text[at:].partition(";")[0]
        if fault == Fault.UNEXPECTED and newick.count("(") > newick.count(")"):
            fault = Fault.UNCLOSED
        problem, remedy = _FAULTS[fault]
        # The lines are not simply joined, since a comma lost at the end of one would make two names into one.
        if "\n" in newick and _is_tree(_WRAP.sub("", newick) + ";"):
            problem, remedy = _WRAPPED
        if fault == Fault.CUT:
            at = start
        elif not text.startswith(";", at):
            problem += f" near {excerpt(text[max(start, at - 25) : at + 15])}"
        return self.document.error(f"Tree {self.count + 1} {problem}.", remedy, at=at)

    def _refuse_lookalikes(self, start: int, end: int) -> None:
        """These scan as Newick, but with the wrong tips: (A:0,1,B:0,2) would have four."""
        newick = self.document.text[start:end]
        if _HYBRID.search(re.sub(r"'[^']*'", "", newick)):
            problem = "The file holds a network in extended Newick, with hybrid nodes such as #H1."
            raise self.document.error(problem, "Give trees, such as the network's major tree.", at=start)
        if any(label.endswith(("=", "!")) and f"{label}\n" in newick for label in self._scanner.labels()):
            raise self.document.error(f"Tree 1 {_WRAPPED[0]}.", _WRAPPED[1], at=start)
        if (found := _DECIMAL_COMMA.search(newick)) and not re.search(r":-?\d*\.\d", newick):
            problem = f"The edge lengths are written with decimal commas, as in {excerpt(found[0][1:-1])}."
            raise self.document.error(problem, "Save the trees with decimal points.", at=start)

    def _names(self) -> list[str]:
        """Return the taxa at the tips of the tree just scanned."""
        labels = [unquote(label) for label in self._scanner.labels()]
        if self._translation:
            return list(map(self._name_of, labels))
        return [name or label for name, label in zip(self._declared.find_all(labels), labels, strict=True)]

    def _settle_taxa(self, start: int) -> None:
        names = self._names()
        check_names(self.document, names, [self.document.line_at(start)] * len(names))
        if len(names) < 2:
            raise self.document.error("The first tree has a single tip.", "Is this a file of trees?", at=start)
        tips = {name_key(name): name for name in names}
        unused = [name for name in self._declared.names if name_key(name) not in tips]
        taxa = [name for name in self._declared.names if tips.pop(name_key(name), None) is not None]
        if tips and self._declared.names:
            problem = f"Tree 1 has {list_names(list(tips.values()))}, which the file does not list among its taxa."
            raise self.document.error(problem, "Correct the name, or the translate table or TAXA block.", at=start)
        if unused:
            self.document.warn(f"These taxa are listed but are in no tree: {list_names(unused)}.")
        self._taxa = (*taxa, *tips.values())
        self._row = np.empty(2 * len(self._taxa) - 1, np.int32), np.empty(2 * len(self._taxa) - 1)

    def _learn_labels(self, start: int) -> None:
        """Match a tree's labels to the taxa by name, which is needed once for each new spelling."""
        names = self._names()
        places = {name_key(name): place for place, name in enumerate(self._taxa)}
        unseen = dict(places)
        extra = [name for name in names if unseen.pop(name_key(name), None) is None]
        if extra or unseen:
            extra = [f"{name} twice" if name_key(name) in places else name for name in extra]
            lacking = [self._taxa[place] for place in unseen.values()]
            faults = [f"{verb} {list_names(some)}" for verb, some in (("has", extra), ("lacks", lacking)) if some]
            raise self.document.error(
                f"Tree {self.count + 1} differs from the first tree in its taxa: it {' and '.join(faults)}.",
                "The trees of one file must have the same taxa; give the trees of each locus as a file of their own.",
                at=start,
            )
        self._places.update(zip(self._scanner.labels(), (places[name_key(name)] for name in names), strict=True))


def _is_tree(newick: str) -> bool:
    return TreeScanner(newick, limits.MAX_TAXA, limits.MAX_NESTING).scan(0) == (Fault.NONE, len(newick))
