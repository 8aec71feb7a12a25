"""The priors on topologies, edge lengths and the model's parameters.

All are normalised for every number of edges, since the chain moves between trees of different dimension.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.likelihood.layout import Layout, Role
from cladewright.mcmc.densities import EDGE_FORMS, POSITIVE_FORMS, Density, dirichlet, positive_density, split_form

INTERNAL_FORMS = {"spike": "SHARE,SHORT,LONG", "empirical": ""}
"""The priors that only internal edges may have."""
TREE_LENGTH_RATE = 0.1
NARROWEST_HYPER = 1000
"""The mean may be this many times the SD. Far beyond that, rounding would spoil the density."""


def log_topology_counts(taxa: int) -> NDArray[np.float64]:
    """Return ln T(n, m), the number of unrooted topologies with m internal nodes, for m from 0 to n - 2.

    A new taxon joins one of m nodes, or splits one of the n + m - 3 edges of a tree with one node fewer.
    """
    counts = np.full(taxa - 1, -np.inf)
    counts[1] = 0.0
    logs = np.log(np.arange(1, 2 * taxa))
    for n in range(4, taxa + 1):
        counts[1 : n - 1] = np.logaddexp(counts[1 : n - 1] + logs[: n - 2], counts[: n - 2] + logs[n - 3 : 2 * n - 5])
    return counts


@dataclass(frozen=True)
class TopologyPrior:
    """The priors of Lewis, Holder & Holsinger (2005).

    Under `polytomy`, a topology is `strength` times as probable as one with an edge more. Under `class`, the same
    holds between the classes of all topologies with so many edges (their equation 18).
    """

    form: str
    strength: float = 1.0

    @classmethod
    def parse(cls, text: str) -> "TopologyPrior":
        form, numbers = split_form(text, "topology prior", {"resolved": "", "polytomy": "C", "class": "C"})
        return cls(form, *numbers)

    @property
    def allows_polytomies(self) -> bool:
        return self.form != "resolved"

    def log_probabilities(self, taxa: int) -> NDArray[np.float64]:
        """Return the log probability of one topology, by its number of internal edges."""
        counts = log_topology_counts(taxa)[1:]
        weights = -np.arange(len(counts)) * math.log(self.strength)
        if self.form == "class":
            weights -= counts
        elif self.form == "resolved":
            weights[:-1] = -np.inf
        normalised: NDArray[np.float64] = weights - np.logaddexp.reduce(weights + counts)
        return normalised

    def class_probabilities(self, taxa: int) -> NDArray[np.float64]:
        """Return the probability of all topologies with so many internal edges together (their Table 2)."""
        return np.exp(self.log_probabilities(taxa) + log_topology_counts(taxa)[1:])


class Hyperprior(NamedTuple):
    """An inverse gamma on the mean of exponential edges (Suchard, Weiss & Sinsheimer 2001).

    The default has mean 1 and variance 10, as in Lewis et al. (2005). E edges then have a posterior mean of at least
    1.1 / (E + 1.1), however short they are, so the short means of Yang & Rannala (2005) need a smaller one.
    """

    shape: float = 2.1
    scale: float = 1.1

    @classmethod
    def of(cls, numbers: list[float]) -> "Hyperprior":
        """The numbers are its mean and SD, or none."""
        if not numbers:
            return cls()
        mean, deviation = numbers
        if mean > deviation * NARROWEST_HYPER * 1.001:
            problem = f"The mean of hyper may be {NARROWEST_HYPER:,} times its SD at most."
            raise InputError(problem, remedy=f"For a mean that is so sure, write exp:{mean:g}.")
        shape = 2 + (mean / deviation) ** 2
        return cls(shape, mean * (shape - 1))


@dataclass(frozen=True)
class Spike:
    """With the probability `share`, an edge's length is exponential with this `mean`, whatever its other prior."""

    share: float = 0.0
    mean: float = 0.0


@dataclass(frozen=True)
class EdgePrior:
    """A density for each edge, times a joint factor on the total length T of the E edges that share this prior.

    For `gammadir`, T is exponential with rate b = 0.1 and is shared out by a flat Dirichlet (Rannala, Zhu & Yang 2012):
    the factor is b e^(-bT) (E - 1)! / T^(E - 1). For `hyper`, the edges are exponential with a common mean that is
    inverse gamma (a, s). Integrating that out leaves Gamma(a + E) s^a / (Gamma(a) (s + T)^(a + E)).

    `spike` is a spike and slab: each edge is exponential, with a short mean or else with a long one.

    `empirical` stands for an exponential whose mean is yet to be estimated, and `none` for edges without lengths.
    """

    form: str
    each: Density = field(default_factory=Density)
    hyper: Hyperprior | None = None
    spike: Spike = Spike()

    @classmethod
    def parse(cls, text: str, *, internal: bool = False) -> "EdgePrior":
        forms = {**EDGE_FORMS, **(INTERNAL_FORMS if internal else {"gammadir": ""})}
        form, numbers = split_form(text, "internal prior" if internal else "branch prior", forms)
        if form == "hyper":
            return cls(form, hyper=Hyperprior.of(numbers))
        if form == "spike":
            share, short, long = numbers
            if share >= 1 or short >= long:
                problem = f"The internal prior {text!r} needs a share below 1, and then the shorter of two means."
                raise InputError(problem, remedy="Write spike:SHARE,SHORT,LONG, such as spike:0.5,0.001,1.")
            return cls(form, positive_density("exp", [long]), spike=Spike(share, short))
        return cls(form, positive_density(form, numbers)) if numbers else cls(form)

    def joint_factor(self, most_edges: int) -> tuple[list[float], float, float, float] | None:
        """Return c, rate, offset and shift, for a factor e^(c[E] - rate T) / (T + shift)^(E + offset)."""
        counts = range(most_edges + 1)
        if self.form == "gammadir":
            return [math.log(TREE_LENGTH_RATE) + math.lgamma(max(e, 1)) for e in counts], TREE_LENGTH_RATE, -1, 0
        if self.hyper:
            shape, scale = self.hyper
            constant = shape * math.log(scale) - math.lgamma(shape)
            return [constant + math.lgamma(shape + e) for e in counts], 0, shape, scale
        return None


DEFAULT_PARAMETER_PRIORS: Mapping[Role, str] = {
    "kappa": "beta:1,1",
    "rates": "dirichlet:1",
    "frequencies": "dirichlet:1",
    "shape": "exp:1",
    "pinvar": "beta:1,1",
    "subset_rates": "dirichlet:1",
}
_PARAMETER_FORMS: Mapping[Role, Mapping[str, str]] = {
    "kappa": {"beta": "A,B", **POSITIVE_FORMS},
    "rates": {"dirichlet": "A,..."},
    "frequencies": {"dirichlet": "A,..."},
    "shape": {**POSITIVE_FORMS, "inverse-exp": "MEAN"},
    "pinvar": {"beta": "A,B"},
    "subset_rates": {"dirichlet": "A,..."},
}


def parse_parameter_prior(role: Role, text: str) -> tuple[str, list[float]]:
    return split_form(text, f"{role.replace('_', ' ')} prior", _PARAMETER_FORMS[role])


@dataclass(frozen=True)
class Priors:
    topology: TopologyPrior
    edges: EdgePrior
    internal_edges: EdgePrior | None = None
    """If given, `edges` is for the external edges alone."""
    parameters: Mapping[Role, str] = field(default_factory=dict)
    """They win over a parameter's own prior."""

    def densities(self, layout: Layout) -> list[Density]:
        """Return a factor of the prior for each of the layout's values. That of a fixed value is 1."""
        densities = [Density()] * len(layout.values)
        for parameter in layout.parameters:
            text = self.parameters.get(parameter.role) or parameter.prior or DEFAULT_PARAMETER_PRIORS[parameter.role]
            form, numbers = parse_parameter_prior(parameter.role, text)
            if parameter.size == 1:
                factors = [positive_density(form, numbers)]
            elif len(numbers) in (1, parameter.size):
                factors = dirichlet(numbers * (parameter.size // len(numbers)))
            else:
                raise InputError(f"The {parameter.role} prior {text!r} needs 1 number or {parameter.size}.")
            densities[parameter.start : parameter.start + parameter.size] = factors
        return densities
