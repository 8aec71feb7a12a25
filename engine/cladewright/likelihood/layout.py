"""Models and their data as the compiled code takes them: one vector of values, and parts that point into it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.likelihood.models import DNA_PAIRS, MOST_STATES, Model
from cladewright.likelihood.patterns import Patterns, compress
from cladewright.phylo.alignment import DNA_STATES, PROTEIN_STATES, Alignment, DataType

Role: TypeAlias = Literal["kappa", "rates", "frequencies", "shape", "pinvar", "subset_rates"]
EVERY_SUBSET = -1


@dataclass(frozen=True, eq=False)
class SubsetModel:
    """Sites of one data type, and how they evolve. All subsets share the tree and its edge lengths."""

    name: str
    sites: NDArray[np.intp]
    model: Model
    rate: float | None = 1.0
    """Relative to the edge lengths. The free rates have a mean of 1 over their sites."""
    links: Mapping[Role, Hashable] = field(default_factory=dict)
    """Subsets with the same link for a parameter share it, if it is of the same kind in both."""
    priors: Mapping[Role, str] = field(default_factory=dict)
    """In place of the defaults. That of `subset_rates` has one weight, the subset's own in their joint Dirichlet."""


@dataclass(frozen=True)
class Parameter:
    """A free stretch of the values: one positive number, or several that sum to 1."""

    role: Role
    start: int
    size: int
    names: tuple[str, ...]
    """For the trace, as MrBayes has them. A last value that is only the rest of the sum has none."""
    subset: int = EVERY_SUBSET
    """The one subset that it bears on, if there are others."""
    label: str = ""
    """The numbers of its subsets, such as "{1,2}", if there are several in all."""
    prior: str | None = None
    """In place of the default for its role."""
    factors: tuple[float, ...] = ()
    """From the values to what the trace shows, where the two differ."""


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
    ncm: tuple[float, float] | None = None


@dataclass
class Layout:
    subsets: int = 1
    ncm: tuple[float, float] | None = None
    """The first subset's. Either all have no common mechanism, or none."""
    values: list[float] = field(default_factory=list)
    """The fixed values, and a first guess at the free ones."""
    parameters: list[Parameter] = field(default_factory=list)
    parts: list[PartLayout] = field(default_factory=list)

    def data(self) -> list[Patterns]:
        return [part.patterns for part in self.parts if not part.variable_sites]


def lay_out(alignment: Alignment, model: Model) -> Layout:
    """Give all sites one model."""
    model = model.for_data(DataType(alignment.site_types[0]))
    return lay_out_subsets(alignment, [SubsetModel("all", np.arange(alignment.sites), model)])


def lay_out_subsets(alignment: Alignment, subsets: Sequence[SubsetModel]) -> Layout:
    if len({subset.model.ncm is None for subset in subsets}) > 1:
        raise InputError("NCM has no edge lengths to share, so either every subset has it or none.")
    builder = _Builder(subsets)
    for number, (subset, (rate, rate_factor)) in enumerate(zip(subsets, builder.relative_rates(), strict=True)):
        for model, patterns in _by_states(alignment, subset):
            places = builder.places(number, model, patterns, rate)
            part = PartLayout(patterns, model.categories, places, number, rate_factor, ncm=model.ncm)
            builder.layout.parts.append(part)
            if model.ascertained:
                constant = compress(np.ones((len(alignment.taxa), 1), np.uint8), model.states)
                builder.layout.parts.append(replace(part, patterns=constant, variable_sites=patterns.weights.sum()))
    return builder.finish()


def state_counts(cells: NDArray[np.unsignedinteger], model: Model) -> NDArray[np.intp]:
    """Return how many states the model gives each site."""
    highest: NDArray[np.intp] = np.maximum(np.frexp(np.bitwise_or.reduce(cells, axis=0))[1], 2).astype(np.intp)
    if highest.max() > MOST_STATES:
        problem = f"A character has state number {highest.max()} of its symbols, and MK takes {MOST_STATES} at most."
        raise InputError(problem, remedy="Recode the states as 0, 1, 2 and so on, or leave the character out.")
    if model.states and model.datatype == DataType.STANDARD and highest.max() > model.states:
        raise InputError(f"The model {model.name} has {model.states} states, but the data have {highest.max()}.")
    return highest if model.own_states else np.full_like(highest, model.states or highest.max())


def _by_states(alignment: Alignment, subset: SubsetModel) -> Iterator[tuple[Model, Patterns]]:
    model, cells = subset.model, alignment.states.take(subset.sites, axis=1)
    if model.datatype != DataType.STANDARD:
        yield model, compress(cells, model.states)
        return
    counts = state_counts(cells, model)
    for states in np.unique(counts).tolist():
        yield model.with_states(states), compress(cells[:, counts == states], states)


class _Builder:
    def __init__(self, subsets: Sequence[SubsetModel]) -> None:
        self.layout = Layout(len(subsets), subsets[0].model.ncm)
        self._subsets = subsets
        self._free: dict[Hashable, tuple[Parameter, set[int]]] = {}

    def relative_rates(self) -> list[tuple[int, float]]:
        """Return each subset's place and factor. Free rates are held as shares of all change, as in MrBayes."""
        free = {i: len(subset.sites) for i, subset in enumerate(self._subsets) if subset.rate is None}
        rates = {}
        if len(free) > 1:
            factors = tuple(sum(free.values()) / sites for sites in free.values())
            places = self._add([1 / factor for factor in factors])
            names = tuple(f"m{{{i + 1}}}" for i in free)
            own = [self._subsets[i].priors.get("subset_rates") for i in free]
            weights = ",".join(prior.partition(":")[2] if prior else "1" for prior in own)
            prior = f"dirichlet:{weights}" if any(own) else None
            parameter = Parameter("subset_rates", places[0], len(free), names, prior=prior, factors=factors)
            self.layout.parameters.append(parameter)
            rates = dict(zip(free, zip(places, factors, strict=True), strict=True))
        return [rates.get(i) or (self._add([each.rate or 1.0])[0], 1.0) for i, each in enumerate(self._subsets)]

    def places(self, number: int, model: Model, patterns: Patterns, rate: int) -> tuple[int, ...]:
        exchanges = self._exchanges(number, model)
        if model.frequencies is None:
            names = [f"pi({state})" for state in (DNA_STATES if model.states == 4 else PROTEIN_STATES)]
            frequencies = self._add_free(number, "frequencies", _observed(patterns), names)
        else:
            frequencies = self._add(model.frequencies)
        shape = self._add_free(number, "shape", [0.5], ["alpha"]) if model.shape is None else self._add([model.shape])
        if model.invariable is None:
            invariable = self._add_free(number, "pinvar", [0.2, 0.8], ["pinvar"])
        else:
            invariable = self._add([model.invariable])
        return (shape[0], invariable[0], rate, *frequencies, *exchanges)

    def finish(self) -> Layout:
        for parameter, users in self._free.values():
            if len(self._subsets) > 1:
                label = "{" + ",".join(str(user + 1) for user in sorted(users)) + "}"
                names = tuple(name + label for name in parameter.names)
                subset = min(users) if len(users) == 1 else EVERY_SUBSET
                parameter = replace(parameter, names=names, subset=subset, label=label)
            self.layout.parameters.append(parameter)
        return self.layout

    def _exchanges(self, number: int, model: Model) -> list[int]:
        if model.rates is not None:
            places = self._add(model.rates)
        elif model.has_kappa:
            places = self._add([1.0]) + self._add_free(number, "kappa", [2.0], ["kappa"])
        else:
            count = max(model.rate_classes) + 1
            pairs = [[p for p, k in zip(DNA_PAIRS, model.rate_classes, strict=True) if k == i] for i in range(count)]
            names = [f"r({','.join('<->'.join(pair) for pair in group)})" for group in pairs]
            places = self._add_free(number, "rates", [1 / count] * count, names)
        return [places[k] for k in model.rate_classes]

    def _add(self, values: Sequence[float]) -> list[int]:
        self.layout.values.extend(values)
        return list(range(len(self.layout.values) - len(values), len(self.layout.values)))

    def _add_free(self, number: int, role: Role, guess: Sequence[float], names: Sequence[str]) -> list[int]:
        subset = self._subsets[number]
        key = (role, subset.links.get(role, subset), subset.priors.get(role), *names)
        if key not in self._free:
            start = self._add(guess)[0]
            self._free[key] = Parameter(role, start, len(guess), tuple(names), prior=subset.priors.get(role)), set()
        parameter, users = self._free[key]
        users.add(number)
        return list(range(parameter.start, parameter.start + parameter.size))


def _observed(patterns: Patterns) -> list[float]:
    counts = np.array([1 + (patterns.tips == 1 << i).sum(axis=0) @ patterns.weights for i in range(patterns.states)])
    return list(counts / counts.sum())
