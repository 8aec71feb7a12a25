"""Substitution models by their usual names, which are IQ-TREE's. `spellings` has those of other programs.

All are reversible, with Q_ij = r_ij pi_j scaled to one expected change per site and unit length. +G is Yang's (1994)
discrete gamma with category means. +I adds a share of sites that never change, and speeds up the others so that the
mean rate stays 1, as MrBayes and IQ-TREE do. Gaps are missing data.

MK (Lewis 2001) gives k states equal rates and frequencies. As in IQ-TREE, k is the highest state in the data; with +OWN
it is each character's own highest state, as in MrBayes. +ASC conditions on the characters being variable.

NCM{shape,rate} is the no-common-mechanism model of Huelsenbeck, Ané, Larget & Ronquist (2008). Every site has its own
gamma-distributed length on every edge, and these are integrated out. The paper's lambda is the rate, though its text
calls it a scale.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from cladewright.errors import InputError
from cladewright.likelihood.spellings import DNA_FAMILIES, PROTEIN_NAMES, in_our_spelling
from cladewright.phylo.alignment import DataType

MOST_CATEGORIES = 16
MOST_STATES = 32
DEFAULT_MODELS = {DataType.DNA: "GTR+G4", DataType.PROTEIN: "LG+G4", DataType.STANDARD: "MK+OWN+ASC"}
_NCM_MODELS = {DataType.DNA: "JC", DataType.PROTEIN: "Poisson", DataType.STANDARD: "MK+OWN+ASC"}
DNA_PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")

_TERM = re.compile(r"\s*([A-Za-z][\w.-]*)\s*(?:\{([^{}]*)\})?\s*(?:\+(?=.)|$)")
_EXAMPLE = "Write a model like JC, HKY+G4 or 'GTR{1,3,0.5,0.8,4,1}+F{0.3,0.2,0.15,0.35}+I{0.2}+G4{0.4}'."


@dataclass(frozen=True)
class Model:
    """A parameter that is None is free."""

    name: str
    datatype: DataType | None
    """None for NCM alone, which suits any."""
    states: int
    """0 where the data say."""
    rate_classes: tuple[int, ...]
    """For each pair of states, which of `rates` it has. Empty where all pairs have the same."""
    rates: tuple[float, ...] | None
    frequencies: tuple[float, ...] | None
    categories: int = 1
    shape: float | None = 1.0
    invariable: float | None = 0.0
    ascertained: bool = False
    own_states: bool = False
    ncm: tuple[float, float] | None = None

    def for_data(self, datatype: DataType) -> "Model":
        return self if self.datatype is not None else parse_model(f"{self.name}+{_NCM_MODELS[datatype]}")

    def with_states(self, states: int) -> "Model":
        return replace(self, states=states, frequencies=(1 / states,) * states)

    @property
    def has_kappa(self) -> bool:
        return self.rate_classes == (0, 1, 0, 0, 1, 0)

    @property
    def has_given_values(self) -> bool:
        """Whether braces fix any parameter that could have been sampled."""
        return "{" in self.name and not self.ncm

    @property
    def is_fixed(self) -> bool:
        return None not in (self.rates, self.frequencies, self.shape, self.invariable)

    def require_fixed(self, where: str = "here") -> None:
        """Refuse a model that leaves anything to be estimated."""
        rates = "the transition/transversion ratio, as in HKY{2.5}" if self.has_kappa else "the rates, in braces"
        free = {
            rates: self.rates,
            "the frequencies, as in +F{0.3,0.2,0.15,0.35} or +FQ for equal ones": self.frequencies,
            "the gamma shape, as in +G4{0.5}": self.shape,
            "the share of invariable sites, as in +I{0.2}": self.invariable,
        }
        if lacking := [what for what, value in free.items() if value is None]:
            raise InputError(
                f"The model {self.name} leaves values free, but {where} all must be fixed.",
                remedy=f"Give {'; and '.join(lacking)}.",
            )


def parse_model(text: str) -> Model:
    """Read a model. Its name is the text itself, unless that is spelt as another program spells it."""
    text = in_our_spelling(text)
    terms = _terms(text)
    if terms[0][0].upper() != "NCM":
        return _model_of(text, terms)
    gamma = terms[0][1] or (1.0, 10.0)
    if len(gamma) != 2 or not all(1e-6 <= value <= 1e6 for value in gamma):
        raise InputError(f"NCM in the model {text} needs a positive shape and rate.", remedy="Write NCM{1,10}.")
    model = _model_of(text, terms[1:]) if terms[1:] else Model(text, None, 0, (), (), ())
    if model.categories > 1 or model.invariable != 0:
        raise InputError(f"The model {text} cannot have +G or +I: under NCM every site has its own lengths already.")
    model.require_fixed("under NCM")
    return replace(model, ncm=(gamma[0], gamma[1]))


def _model_of(text: str, terms: list[tuple[str, tuple[float, ...] | None]]) -> Model:
    model = _base_model(text, *terms[0])
    seen: set[str] = set()
    for word, values in terms[1:]:
        if word[0].upper() in seen:
            raise InputError(f"The model {text} has +{word[0].upper()} twice.")
        seen.add(word[0].upper())
        model = _with_extra(model, word.upper(), values)
    symmetric = not model.rate_classes and model.frequencies is not None and len(set(model.frequencies)) <= 1
    if model.ascertained and (model.invariable != 0 or not symmetric):
        raise InputError(f"The model {text} cannot have +ASC.", remedy="It goes with MK, JC and Poisson, without +I.")
    return model


def _terms(text: str) -> list[tuple[str, tuple[float, ...] | None]]:
    terms: list[tuple[str, tuple[float, ...] | None]] = []
    position = 0
    while position < len(text) or not terms:
        if not (term := _TERM.match(text, position)):
            raise InputError(f"The model {text!r} cannot be read.", remedy=_EXAMPLE)
        try:
            values = None if term[2] is None else tuple(map(float, re.split("[,/]", term[2])))
        except ValueError:
            raise InputError(f"The braces in the model {text!r} must hold numbers.", remedy=_EXAMPLE) from None
        if not all(math.isfinite(value) and value >= 0 for value in values or ()):
            raise InputError(f"The values in the model {text} must be finite and not negative.")
        terms.append((term[1], values))
        position = term.end()
    return terms


def _base_model(text: str, base: str, values: tuple[float, ...] | None) -> Model:
    for code, with_equal, with_free in DNA_FAMILIES:
        for names, frequencies in ((with_equal, (0.25,) * 4), (with_free, None)):
            if base.upper() in names.upper().split():
                classes = tuple(map(int, code)) if code != "000000" else ()
                return Model(text, DataType.DNA, 4, classes, _fixed_rates(base, classes, values), frequencies)
    if base.upper() == "POISSON":
        return Model(text, DataType.PROTEIN, 20, (), _fixed_rates(base, (), values), (0.05,) * 20)
    if base.upper() in map(str.upper, PROTEIN_NAMES):
        _fixed_rates(base, (), values)
        rates, published = _protein_tables()[base.upper()]
        return Model(text, DataType.PROTEIN, 20, tuple(range(len(rates))), rates, published)
    if (mk := re.fullmatch(r"MK(\d\d?)?", base.upper())) and 2 <= int(mk[1] or 2) <= MOST_STATES:
        model = Model(text, DataType.STANDARD, 0, (), _fixed_rates(base, (), values), ())
        return model.with_states(int(mk[1])) if mk[1] else model
    dna = ", ".join(names.split()[0] for _, *family in DNA_FAMILIES for names in family)
    remedy = f"The models are {dna} for DNA; {', '.join(PROTEIN_NAMES)} for protein; MK for morphology; and NCM."
    raise InputError(f"The model {base!r} is unknown.", remedy=remedy)


@cache
def _protein_tables() -> dict[str, tuple[tuple[float, ...], tuple[float, ...]]]:
    """Return each model's rates, as the upper triangle by rows, and its frequencies."""
    text = re.sub("#.*", "", Path(__file__).with_name("protein_models.txt").read_text())
    tables = {}
    for name, body in re.findall(r"\[(\w+)\]([^[]*)", text):
        *rows, frequencies = ([float(word) for word in line.split()] for line in body.strip().splitlines())
        rates = tuple(rows[j - 1][i] for i in range(20) for j in range(i + 1, 20))
        tables[name.upper()] = rates, tuple(frequency / sum(frequencies) for frequency in frequencies)
    return tables


def _fixed_rates(base: str, classes: tuple[int, ...], values: tuple[float, ...] | None) -> tuple[float, ...] | None:
    """Values go to the classes in order of first appearance. That of GT may be left out, and is then 1.

    IQ-TREE leaves it out and RAxML-NG does not. All six rates may be given too, if those of a class are equal.
    """
    if values is None:
        return None if classes else ()
    order = list(dict.fromkeys(classes))
    if len(values) == len(order) - 1:
        rates = dict(zip([k for k in order if k != classes[-1]], values, strict=True)) | {classes[-1]: 1.0}
    elif len(values) == len(order):
        rates = dict(zip(order, values, strict=True))
    elif len(values) == len(classes) and len(set(zip(classes, values, strict=True))) == len(order):
        rates = dict(zip(classes, values, strict=True))
    else:
        wanted = "6" if len(order) == len(DNA_PAIRS) else max(len(order) - 1, 0) or "no"
        raise InputError(f"{base} takes {wanted} {'value' if wanted == 1 else 'values'} in braces, not {len(values)}.")
    if not any(rates.values()):
        raise InputError(f"The rates of {base} cannot all be 0.")
    return tuple(rates[k] for k in range(len(order)))


def _with_extra(model: Model, word: str, values: tuple[float, ...] | None) -> Model:
    states = model.states
    if model.datatype == DataType.STANDARD and word.startswith("F"):
        if word != "FQ":
            raise InputError(f"The model {model.name} cannot have +F: under MK all states are equally frequent.")
        return model
    if word == "ASC" and values is None:
        return replace(model, ascertained=True)
    if word == "OWN" and values is None and not states:
        return replace(model, own_states=True)
    if word in ("F", "FO"):
        if values is None:
            return replace(model, frequencies=None)
        if len(values) != states or min(values) <= 0 or abs(sum(values) - 1) > 0.02:
            raise InputError(f"+F in the model {model.name} needs {states} positive frequencies that sum to 1.")
        return replace(model, frequencies=tuple(value / sum(values) for value in values))
    if word == "FQ" and values is None:
        return replace(model, frequencies=(1 / states,) * states)
    if word == "I":
        if values is not None and (len(values) != 1 or values[0] >= 1):
            raise InputError(f"+I in the model {model.name} needs one share, from 0 to below 1.")
        return replace(model, invariable=values[0] if values else None)
    if gamma := re.fullmatch(r"G(\d{0,3})", word):
        categories = int(gamma[1] or 4)
        if not 2 <= categories <= MOST_CATEGORIES:
            raise InputError(f"+G in the model {model.name} needs from 2 to {MOST_CATEGORIES} categories.")
        if values is not None and (len(values) != 1 or values[0] <= 0):
            raise InputError(f"+G in the model {model.name} needs one positive shape.")
        return replace(model, categories=categories, shape=values[0] if values else None)
    raise InputError(
        f"The model {model.name} has an unknown part, +{word}.",
        remedy="The parts are +F, +FQ, +I, +G4, +ASC and, for MK, +OWN.",
    )
