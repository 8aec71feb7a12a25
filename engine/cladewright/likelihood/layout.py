"""A model and its data as the compiled code takes them: one vector of values, and parts that point into it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from cladewright.errors import InputError
from cladewright.likelihood.models import DNA_PAIRS, Model
from cladewright.likelihood.patterns import Patterns, compress
from cladewright.phylo.alignment import DNA_STATES, Alignment

Role: TypeAlias = Literal["kappa", "rates", "frequencies", "shape", "pinvar"]


@dataclass(frozen=True)
class Parameter:
    """A free stretch of the values: one positive number, or several that sum to 1."""

    role: Role
    start: int
    size: int
    names: tuple[str, ...]
    """For the trace, as MrBayes has them. A last value that is only the rest of the sum has none."""
    subset: int


@dataclass(frozen=True)
class PartLayout:
    patterns: Patterns
    categories: int
    places: tuple[int, ...]
    """Where the values hold the shape, the invariable share, the relative rate, the frequencies and the exchange rates.

    An equal-input model has no exchange rates.
    """
    subset: int = 0
    rate_factor: float = 1.0
    variable_sites: float = 0.0
    """If not 0, the part holds no data, and conditions so many sites on being variable."""


@dataclass
class Layout:
    values: list[float] = field(default_factory=list)
    """The fixed values, and a first guess at the free ones."""
    parameters: list[Parameter] = field(default_factory=list)
    parts: list[PartLayout] = field(default_factory=list)

    def data(self) -> list[Patterns]:
        return [part.patterns for part in self.parts if not part.variable_sites]

    def add(self, values: Sequence[float]) -> list[int]:
        self.values.extend(values)
        return list(range(len(self.values) - len(values), len(self.values)))

    def add_free(self, role: Role, guess: Sequence[float], names: Sequence[str]) -> list[int]:
        self.parameters.append(Parameter(role, len(self.values), len(guess), tuple(names), 0))
        return self.add(guess)


def lay_out(alignment: Alignment, model: Model) -> Layout:
    if (alignment.site_types != model.datatype).any():
        raise InputError(f"The model {model.name} is for DNA, but the alignment's data type is {alignment.datatype}.")
    layout = Layout()
    patterns = compress(alignment.states, len(DNA_STATES))
    exchanges = _add_exchanges(layout, model)
    if model.frequencies is None:
        frequencies = layout.add_free("frequencies", _observed(patterns), [f"pi({state})" for state in DNA_STATES])
    else:
        frequencies = layout.add(model.frequencies)
    shape = layout.add_free("shape", [0.5], ["alpha"]) if model.shape is None else layout.add([model.shape])
    if model.invariable is None:
        invariable = layout.add_free("pinvar", [0.2, 0.8], ["pinvar"])
    else:
        invariable = layout.add([model.invariable])
    places = (shape[0], invariable[0], *layout.add([1.0]), *frequencies, *exchanges)
    layout.parts.append(PartLayout(patterns, model.categories, places))
    return layout


def _add_exchanges(layout: Layout, model: Model) -> list[int]:
    if model.rates is not None:
        places = layout.add(model.rates)
    elif model.has_kappa:
        places = layout.add([1.0]) + layout.add_free("kappa", [2.0], ["kappa"])
    else:
        count = max(model.rate_classes) + 1
        pairs = [[p for p, k in zip(DNA_PAIRS, model.rate_classes, strict=True) if k == i] for i in range(count)]
        names = [f"r({','.join('<->'.join(pair) for pair in group)})" for group in pairs]
        places = layout.add_free("rates", [1 / count] * count, names)
    return [places[k] for k in model.rate_classes]


def _observed(patterns: Patterns) -> list[float]:
    counts = np.array([1 + (patterns.tips == 1 << i).sum(axis=0) @ patterns.weights for i in range(patterns.states)])
    return list(counts / counts.sum())
