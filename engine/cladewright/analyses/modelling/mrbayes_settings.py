"""MrBayes' settings for one subset, and the model here that is equal or nearest to them."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.mrbayes_priors import (
    PRIOR_KEYS,
    check_prior,
    frequencies_kind,
    matrix_name,
    numbers_of,
    written,
)
from cladewright.analyses.modelling.mrbayes_words import Setting, Unreadable
from cladewright.likelihood.layout import Role
from cladewright.likelihood.models import MOST_CATEGORIES

Kind: TypeAlias = Literal["DNA", "protein", "morphology", "restriction"]
"""The types of data between which MrBayes links no parameter. RNA is DNA."""

STATES: dict[Kind, int] = {"DNA": 4, "protein": 20, "morphology": 10, "restriction": 2}
_MATRICES = {
    "poisson": "Poisson",
    "equalin": "Poisson",
    "lg": "LG",
    "wag": "WAG",
    "jones": "JTT",
    "dayhoff": "Dayhoff",
}
_SEQUENCES: tuple[Kind, ...] = ("DNA", "protein")
_ONLY_FOR: dict[str, tuple[Kind, ...]] = {
    "nst": ("DNA",),
    "nucmodel": ("DNA",),
    "aamodelpr": ("protein",),
    "covarion": _SEQUENCES,
    "coding": ("morphology", "restriction"),
    "symdirihyperpr": ("morphology",),
    "statefreqpr": (*_SEQUENCES, "restriction"),
}
_SEQUENCE_RATES = ("propinv", "invgamma", "adgamma")
_OTHER_RATES = ("lnorm", "adgamma", "kmixture")
_VARIABLE_ONLY = ("variable", "informative", "nosingletons")
_MRBAYES_CATEGORIES = range(1, 20)


@dataclass(eq=False)
class Settings:
    """What is not among the `chosen` has MrBayes' default."""

    name: str
    sites: NDArray[np.intp]
    kind: Kind
    number: int
    """Of its division of the partition, counted from zero."""
    chosen: dict[str, Setting] = field(default_factory=dict)
    links: dict[str, Hashable] = field(default_factory=dict)
    """By MrBayes' name for the parameter. Subsets start without any, and so all linked."""
    rate_weight: float | None = None
    """Its weight in the Dirichlet prior on the subsets' rates, or None if its rate is fixed."""

    def take(self, setting: Setting) -> None:
        """As in MrBayes, a setting that does not suit the type of data leaves the earlier one as it is."""
        key, form = setting.key, setting.form
        if self.kind not in _ONLY_FOR.get(key, STATES):
            return
        if key == "rates" and form in _SEQUENCE_RATES and self.kind not in _SEQUENCES:
            return
        if key == "coding" and self.kind == "morphology" and form not in ("all", *_VARIABLE_ONLY):
            raise Unreadable("that coding is for restriction sites")
        if key == "ngammacat" and form not in map(str, _MRBAYES_CATEGORIES):
            raise Unreadable(f"it takes a whole number up to {_MRBAYES_CATEGORIES[-1]}")
        check_prior(setting, STATES[self.kind])
        self.chosen[key] = setting

    def form(self, key: str, default: str) -> str:
        return self.chosen[key].form if key in self.chosen else default

    @property
    def matrix(self) -> str:
        return matrix_name(self.chosen["aamodelpr"]) if "aamodelpr" in self.chosen else "poisson"

    @property
    def has_frequencies(self) -> bool:
        """Whether `statefreqpr` bears on it. A fixed amino-acid matrix brings its own, and under Mk they are equal."""
        return self.kind in ("DNA", "restriction") or self.matrix in ("equalin", "gtr")

    def model_name(self) -> str:
        """Name the model. Where something is `lacking`, it is the nearest that there is."""
        if self.kind == "DNA":
            by_nst = {"1": "F81", "2": self._term("HKY", "kappa")}
            terms = [by_nst.get(self.form("nst", "1")) or self._term("GTR", "rates")]
        elif self.kind == "protein":
            terms = [_MATRICES.get(self.matrix, "LG")]
        else:
            terms = ["MK", "OWN", "ASC"] if self._coding in _VARIABLE_ONLY else ["MK", "OWN"]
        if self.kind in _SEQUENCES and self.has_frequencies:
            terms += self._frequencies()
        rates, categories = self.form("rates", "equal"), min(int(self.form("ngammacat", "4")), MOST_CATEGORIES)
        if "inv" in rates:
            terms.append(self._term("I", "pinvar"))
        if rates in ("gamma", "invgamma", *_OTHER_RATES) and categories > 1:
            terms.append(self._term(f"G{categories}", "shape"))
        return "+".join(terms)

    def lacking(self) -> Iterator[str]:
        """Yield the settings in force that the model of `model_name` does not honour."""
        rates, symmetry = self.form("rates", "equal"), self.chosen.get("symdirihyperpr")
        frequencies = frequencies_kind(self.chosen.get("statefreqpr"))
        differs = {
            "nucmodel": self.form("nucmodel", "4by4") != "4by4",
            "nst": self.form("nst", "1") == "mixed",
            "aamodelpr": self.matrix not in _MATRICES,
            "statefreqpr": self.has_frequencies and frequencies == "empirical",
            "rates": rates in _OTHER_RATES,
            "ngammacat": "gamma" in rates and int(self.form("ngammacat", "4")) > MOST_CATEGORIES,
            "coding": self._coding not in ("all", "variable"),
            "symdirihyperpr": symmetry and not _is_infinite(symmetry),
            **{key: self.form(key, "no") == "yes" for key in ("covarion", "parsmodel", "augment")},
        }
        if self.kind == "restriction" and (frequencies != "equal" or self._coding not in ("all", "variable")):
            yield "datatype=restriction"
        yield from (str(setting) for key, setting in self.chosen.items() if differs.get(key))

    @property
    def _coding(self) -> str:
        return self.form("coding", {"morphology": "variable", "restriction": "noabsencesites"}.get(self.kind, "all"))

    def _frequencies(self) -> list[str]:
        match frequencies_kind(self.chosen.get("statefreqpr")):
            case "equal":
                return [f"F{{{written([0.25] * 4)}}}"] if self.kind == "DNA" else ["FQ"]
            case "typed":
                return [self._term("F", "frequencies")]
        return [] if self.kind == "DNA" else ["F"]

    def _term(self, word: str, role: Role) -> str:
        if (setting := self.chosen.get(PRIOR_KEYS[role])) and setting.form == "fixed":
            return f"{word}{{{written(numbers_of(setting.arguments, zero=True))}}}"
        return word


def _is_infinite(setting: Setting) -> bool:
    return setting.form == "fixed" and bool(word := "".join(setting.arguments)) and "infinity".startswith(word)
