"""The options of `sensitivity`: those of `infer`, and a grid of priors."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cladewright.analyses.config import OneOrMore, split_numbers
from cladewright.analyses.modelling.options import PER_EDGE_PRIOR
from cladewright.analyses.sampling.options import RunOptions
from cladewright.errors import InputError
from cladewright.likelihood.models import parse_model
from cladewright.mcmc.densities import EDGE_FORMS, LARGEST, SMALLEST, split_form
from cladewright.mcmc.priors import INTERNAL_FORMS, EdgePrior, TopologyPrior
from cladewright.mcmc.target import Target

DEFAULT_MEANS = (1e-4, 1e-3, 1e-2, 1e-1)
MOST_POINTS = 24

Varied: TypeAlias = Literal["internal_mean", "branch_mean", "polytomy_strength"]
_GRIDS: Mapping[Varied, str] = {
    "internal_mean": "internal_means",
    "branch_mean": "branch_means",
    "polytomy_strength": "polytomy_strengths",
}
_NCM = re.compile(r"\s*NCM\s*(\{[^{}]*\})?", re.IGNORECASE)


def _grid_values(value: Any) -> Any:
    """As in a prior, e stands for its number."""
    return [math.e if word == "e" else word for word in split_numbers(value)]


Grid = Annotated[list[float], BeforeValidator(_grid_values)]


class SensitivityConfig(RunOptions):
    basic = ("model", *_GRIDS.values())
    extendable = (*RunOptions.extendable, "min_change")

    internal_means: Grid = Field(
        default=[],
        description="The prior means of internal edges to compare, with commas. Without any grid they are "
        "0.0001,0.001,0.01,0.1. The prior is exponential, or has the shape of the internal prior if that is given.",
    )
    branch_means: Grid = Field(
        default=[],
        description="In place of internal means: the prior means of all edges to compare, such as 0.01,0.1,1. Beside "
        "an internal prior they are those of the external edges, and under NCM those of its gamma.",
    )
    polytomy_strengths: Grid = Field(
        default=[],
        description="In place of internal means: the values of C to compare in polytomy:C, such as 0.1,1,10. They "
        "go in class:C if the topology prior is of that form.",
    )
    min_change: float = Field(
        default=0.1, ge=0.001, le=1, description="The least change in a split's probability that counts as dependence."
    )
    branch_prior: str | None = Field(
        default=None,
        description="The prior on edge lengths, or with internal means on the external ones: exp:MEAN, gamma:MEAN,SD, "
        "uniform:MAX or hyper[:MEAN,SD]; with polytomy strengths, gammadir too. Branch means keep only its shape. "
        "If not given, exp:0.1.",
        examples=["exp:0.1", "exp:1", "hyper"],
    )
    track: OneOrMore = Field(
        default=[], max_length=20, description="Always plot this split: its taxa, with commas. May be repeated."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_grid(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and not any(split_numbers(values.get(grid)) for grid in _GRIDS.values()):
            return {**values, "internal_means": DEFAULT_MEANS}
        return values

    @field_validator(*_GRIDS.values())
    @classmethod
    def _check_grid(cls, values: list[float]) -> list[float]:
        """Values are rounded to the six digits that name them in priors and files."""
        if not all(SMALLEST <= value <= LARGEST for value in values):
            raise ValueError(f"each value must be positive, from {SMALLEST:g} to {LARGEST:g}")
        grid = sorted({float(f"{value:g}") for value in values})
        if len(grid) == 1 or len(grid) > MOST_POINTS:
            raise ValueError(f"it takes from 2 to {MOST_POINTS} different values")
        return grid

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(given := [grid for grid in _GRIDS.values() if getattr(self, grid)]) > 1:
            raise InputError(
                f"The options {given[0]} and {given[1]} cannot both vary in one job.",
                remedy="Fix one of them with topology_prior, branch_prior or internal_prior.",
            )
        if self._ncm and self.varied != "branch_mean":
            raise InputError("NCM takes neither an internal nor a polytomy prior.", remedy="Vary branch_means.")
        for value in self.grid:
            self.at(value)
        return self

    @property
    def varied(self) -> Varied:
        return next(name for name, grid in _GRIDS.items() if getattr(self, grid))

    @property
    def grid(self) -> list[float]:
        return self.internal_means or self.branch_means or self.polytomy_strengths

    @property
    def _ncm(self) -> tuple[float, float] | None:
        return parse_model(self.model).ncm if self.model else None

    def prior_at(self, value: float) -> str:
        """Return the prior of one point of the grid, as `infer` would be given it. That of NCM is in its model."""
        if self.polytomy_strengths:
            return f"{'class' if TopologyPrior.parse(self.topology_prior).form == 'class' else 'polytomy'}:{value:g}"
        if gamma := self._ncm:
            return _NCM.sub(f"NCM{{{gamma[0]:g},{gamma[0] / value:g}}}", self.model or "", count=1)
        which, text = ("branch", self.branch_prior) if self.branch_means else ("internal", self.internal_prior)
        forms = {**EDGE_FORMS, **({"gammadir": ""} if self.branch_means else INTERNAL_FORMS)}
        match split_form(text or "exp:1", f"{which} prior", forms):
            case "exp", _:
                return f"exp:{value:g}"
            case "uniform", _:
                return f"uniform:{2 * value:g}"
            case "gamma", [mean, deviation]:
                return f"gamma:{value:g},{value * deviation / mean:g}"
        raise InputError(
            f"The {which} prior {text!r} has no fixed mean for {which}_means to vary.",
            remedy="Leave it out, or vary polytomy_strengths.",
        )

    def at(self, value: float) -> RunOptions:
        """Return the options under which `infer` would sample one point's posterior."""
        options = self.model_dump(mode="json", include=set(RunOptions.model_fields))
        if self._ncm:
            return RunOptions.parse({**options, "model": self.prior_at(value)})
        if not self.mrbayes_block:
            options["branch_prior"] = self.branch_prior or PER_EDGE_PRIOR
        option = {"internal_mean": "internal_prior", "branch_mean": "branch_prior"}.get(self.varied, "topology_prior")
        return RunOptions.parse({**options, option: self.prior_at(value)})

    def moved(self, target: Target, value: float) -> Target:
        """Return the target of one point, given that of the last."""
        priors, text = target.priors, self.prior_at(value)
        if self._ncm:
            layout, gamma = target.layout, parse_model(text).ncm
            if {part.ncm for part in layout.parts} - {parse_model(self.prior_at(self.grid[-1])).ncm}:
                raise InputError("branch_means varies one NCM for all subsets.", remedy="Give no subset its own model.")
            parts = [replace(part, ncm=gamma) for part in layout.parts]
            return replace(target, layout=replace(layout, ncm=gamma, parts=parts))
        if self.polytomy_strengths:
            return replace(target, priors=replace(priors, topology=TopologyPrior.parse(text)))
        if self.branch_means:
            return replace(target, priors=replace(priors, edges=EdgePrior.parse(text)))
        return replace(target, priors=replace(priors, internal_edges=EdgePrior.parse(text)))
