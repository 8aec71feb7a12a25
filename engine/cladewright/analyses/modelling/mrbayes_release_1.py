"""A `mrbayes` block as Cladewright 1.0 read it, for the jobs that it began. Nothing here may change.

A checkpoint holds its parameters as a bare vector, and its samples are of one posterior. So such a job must go on under
the very subsets, links and priors that it began with, even where MrBayes would have set up others.
"""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from cladewright.analyses.modelling.mrbayes_lists import SELECTING_COMMANDS, Selection, subset_list
from cladewright.analyses.modelling.mrbayes_model import BlockModel
from cladewright.analyses.modelling.mrbayes_priors import PRIOR_KEYS
from cladewright.analyses.modelling.mrbayes_words import completed, split_call
from cladewright.analyses.modelling.subsets import SubsetOptions, divide
from cladewright.errors import InputError
from cladewright.formats.names import unquote
from cladewright.likelihood.layout import Role, SubsetModel
from cladewright.likelihood.models import Model, parse_model
from cladewright.phylo.alignment import Alignment, DataType, Subset

_SETTING = re.compile(r"\b(\w++)\s*=\s*(\([^()]*\)|[^\s(]+(?:\s*\([^()]*\))?)")
_VERBS = (*SELECTING_COMMANDS, "lset", "prset", "link", "unlink", "set", "charset", "partition")
_CHOICES = {
    "nst": ("1", "2", "6"),
    "rates": ("equal", "gamma", "propinv", "invgamma"),
    "ngammacat": tuple(map(str, range(1, 17))),
    "coding": ("variable", "all"),
    "nucmodel": ("4by4",),
}
_PRIORS = {key: role for role, key in PRIOR_KEYS.items()}
_LINKS = {key.removesuffix("pr"): role for key, role in _PRIORS.items()}
_MATRICES = {"poisson": "Poisson", "lg": "LG", "wag": "WAG", "jones": "JTT", "dayhoff": "Dayhoff"}
_FORMS = ("fixed", "variable", "dirichlet", "beta", "exponential", "uniform", "gammadir", "twoexp")


class _Skipped(ValueError):
    """A setting that was passed over, as was one with a word in place of a number."""


def _completed(word: str, words: Iterable[str]) -> str | None:
    """It took three letters to stand for a word."""
    return found if (found := completed(word, list(words))) == word or len(word) > 2 else None


def _call(text: str) -> tuple[str | None, list[str]]:
    name, words = split_call(text)
    return _completed(name, _FORMS), list(words)


def _on_positive(text: str) -> str:
    form, words = _call(text)
    match form, list(map(float, words)):
        case "exponential", [rate] if rate > 0:
            return f"exp:{1 / rate:g}"
        case "uniform", [low, high] if low <= 1e-6 * high:
            return f"uniform:{high:g}"
    raise _Skipped


def _branch_priors(text: str) -> tuple[str, str | None]:
    kind, _, law = text.partition(":")
    if not _completed(kind.lower(), ["unconstrained"]):
        raise _Skipped
    form, words = _call(law)
    match form, list(map(float, words)):
        case "gammadir", [1, 0.1, 1, 1]:
            return "gammadir", None
        case "twoexp", [internal, external] if min(internal, external) > 0:
            return f"exp:{1 / external:g}", f"exp:{1 / internal:g}"
    return _on_positive(law), None


@dataclass(eq=False)
class _Settings:
    subset: Subset
    datatype: DataType
    choices: dict[str, str] = field(
        default_factory=lambda: {key: words[0] for key, words in _CHOICES.items()} | {"ngammacat": "4"}
    )
    matrix: str = "Poisson"
    free_rate: bool = False
    fixed: dict[Role, str] = field(default_factory=dict)
    priors: dict[Role, str] = field(default_factory=dict)
    links: dict[Role, Hashable] = field(default_factory=lambda: dict.fromkeys(PRIOR_KEYS, "linked"))

    def take(self, verb: str, key: str, value: str) -> None:
        if verb == "lset":
            if (name := _completed(key, _CHOICES)) and (choice := _completed(value.lower(), _CHOICES[name])):
                self.choices[name] = choice
            return
        name, (form, words) = _completed(key, [*_PRIORS, "ratepr", "aamodelpr", "topologypr"]), _call(value)
        if name in _PRIORS:
            self._take_prior(_PRIORS[name], form, words, value)
        elif name == "ratepr" and form in ("fixed", "variable", "dirichlet") and set(map(float, words)) <= {1}:
            self.free_rate = form != "fixed"
        elif name == "aamodelpr" and form == "fixed" and (matrix := _completed("".join(words), _MATRICES)):
            self.matrix = _MATRICES[matrix]

    def _take_prior(self, role: Role, form: str | None, words: list[str], text: str) -> None:
        if role == "frequencies" and self.datatype != DataType.DNA:
            return
        numbers = [0.25] * 4 if (form, words) == ("fixed", ["equal"]) else list(map(float, words))
        listed = ",".join(map(str, numbers))
        if form == "fixed":
            self.fixed[role] = listed
            return
        if (role, form) in (("rates", "dirichlet"), ("frequencies", "dirichlet"), ("kappa", "beta")):
            self.priors[role] = f"{form}:{listed or ('1,1' if form == 'beta' else '1')}"
        elif role == "shape":
            self.priors[role] = _on_positive(text)
        elif (role, form, numbers) != ("pinvar", "uniform", [0, 1]):
            return
        self.fixed.pop(role, None)

    def model(self) -> Model:
        def term(word: str, role: Role) -> str:
            return f"{word}{{{self.fixed[role]}}}" if role in self.fixed else word

        if self.datatype == DataType.DNA:
            terms = [{"1": "F81", "2": term("HKY", "kappa"), "6": term("GTR", "rates")}[self.choices["nst"]]]
            terms += [term("F", "frequencies")] if "frequencies" in self.fixed else []
        elif self.datatype == DataType.PROTEIN:
            terms = [self.matrix]
        else:
            terms = ["MK", "OWN", "ASC"] if self.choices["coding"] == "variable" else ["MK", "OWN"]
        if "inv" in self.choices["rates"] and self.datatype != DataType.STANDARD:
            terms.append(term("I", "pinvar"))
        if "gamma" in self.choices["rates"] and self.choices["ngammacat"] != "1":
            terms.append(term(f"G{self.choices['ngammacat']}", "shape"))
        return parse_model("+".join(terms))


class _Block:
    def __init__(self, source: Alignment, file: str) -> None:
        self._source, self._file = source, file
        self.selection = Selection(source)
        self.branch_priors: tuple[str | None, str | None] = None, None
        self._use_partition("default")
        for command in source.commands:
            word, _, rest = command.partition(" ")
            if (verb := _completed(word, _VERBS)) in SELECTING_COMMANDS:
                self.selection.obey(verb or "", rest, file)
            elif verb in ("set", "lset", "prset", "link", "unlink"):
                self._take_settings(verb, rest)

    def _take_settings(self, verb: str, text: str) -> None:
        targets = self.settings
        for typed, value in _SETTING.findall(text):
            key = typed.lower()
            if verb == "set":
                if _completed(key, ["partition"]):
                    self._use_partition(unquote(value))
            elif verb in ("link", "unlink"):
                linked, shared = self._numbered(value), object()
                for settings in linked if (name := _completed(key, _LINKS)) else ():
                    settings.links[_LINKS[name or ""]] = shared if verb == "link" else object()
            elif _completed(key, ["applyto"]):
                targets = self._numbered(value)
            elif _completed(key, ["brlenspr"]):
                with suppress(ValueError):
                    self.branch_priors = _branch_priors(value)
            else:
                for settings in targets:
                    with suppress(ValueError):
                        settings.take(verb, key, value)

    def _use_partition(self, value: str) -> None:
        names = [None, *self._source.partitions]
        if value.isdecimal() and 1 <= int(value) <= len(names):
            name = names[int(value) - 1]
        else:
            name = None if value.lower() == "default" else value
        types = self._source.site_types
        self.settings = [_Settings(each, DataType(types[each.sites[0]])) for each in divide(self._source, name)]

    def _numbered(self, text: str) -> list[_Settings]:
        return [self.settings[i] for i in subset_list(text, len(self.settings), self._file)]


def model_of_release_1(source: Alignment, file: str, options: SubsetOptions) -> BlockModel:
    block = _Block(source, file)
    alignment, kept, subsets = block.selection.alignment(), block.selection.sites, []
    for each in block.settings:
        if len(sites := each.subset.sites[kept[each.subset.sites]]):
            rate = None if each.free_rate else 1
            subsets.append(SubsetModel(each.subset.name, sites, each.model(), rate, each.links, each.priors))
    if not subsets:
        raise InputError("The mrbayes block excludes every site.", file=file)
    return BlockModel(alignment, options.overriding(subsets, alignment), block.selection.outgroup, *block.branch_priors)
