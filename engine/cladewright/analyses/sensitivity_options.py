"""The options of `sensitivity`: those of `infer`, and a grid of priors."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cladewright.analyses.run_options import RunOptions
from cladewright.analyses.summary_options import OneOrMore
from cladewright.analyses.triplet_options import split_numbers
from cladewright.errors import InputError
from cladewright.mcmc.densities import LARGEST, POSITIVE_FORMS, SMALLEST, split_form
from cladewright.mcmc.priors import EdgePrior, Priors, TopologyPrior

DEFAULT_MEANS = (1e-4, 1e-3, 1e-2, 1e-1)
MOST_POINTS = 24


def _grid_values(value: Any) -> Any:
    """As in a prior, e stands for its number."""
    return [math.e if word == "e" else word for word in split_numbers(value)]


Grid = Annotated[list[float], BeforeValidator(_grid_values)]


class SensitivityConfig(RunOptions):
    basic = ("model", "internal_means", "polytomy_strengths")
    extendable = (*RunOptions.extendable, "min_change")

    internal_means: Grid = Field(
        default=[],
        description="The prior means of internal edges to compare, with commas. Without either grid they are "
        "0.0001,0.001,0.01,0.1. The prior is exponential, or has the shape of the internal prior if that is given.",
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
        "uniform:MAX or hyper; with polytomy strengths, gammadir too. If not given, exp:0.1.",
        examples=["exp:0.1", "exp:1", "hyper"],
    )
    track: OneOrMore = Field(
        default=[], max_length=20, description="Always plot this split: its taxa, with commas. May be repeated."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_grid(cls, values: Any) -> Any:
        grids = ("internal_means", "polytomy_strengths")
        if isinstance(values, Mapping) and not any(split_numbers(values.get(grid)) for grid in grids):
            return {**values, "internal_means": DEFAULT_MEANS}
        return values

    @field_validator("internal_means", "polytomy_strengths")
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
        if self.internal_means and self.polytomy_strengths:
            raise InputError(
                "Internal means and polytomy strengths cannot both vary in one job.",
                remedy="Fix one of them with topology_prior or internal_prior.",
            )
        if (self.model or "").strip().upper().startswith("NCM"):
            raise InputError("NCM takes neither an internal nor a polytomy prior.", remedy="Choose another model.")
        for value in self.grid:
            self.at(value)
        return self

    @property
    def grid(self) -> list[float]:
        return self.internal_means or self.polytomy_strengths

    def prior_at(self, value: float) -> str:
        """Return the prior of one point of the grid, as `infer` would be given it."""
        if self.polytomy_strengths:
            return f"{'class' if TopologyPrior.parse(self.topology_prior).form == 'class' else 'polytomy'}:{value:g}"
        forms = {**POSITIVE_FORMS, "hyper": "", "empirical": ""}
        match split_form(self.internal_prior or "exp:1", "internal prior", forms):
            case "exp", _:
                return f"exp:{value:g}"
            case "uniform", _:
                return f"uniform:{2 * value:g}"
            case "gamma", [mean, deviation]:
                return f"gamma:{value:g},{value * deviation / mean:g}"
        raise InputError(
            f"The internal prior {self.internal_prior!r} has no fixed mean for internal_means to vary.",
            remedy="Leave it out, or vary polytomy_strengths.",
        )

    def at(self, value: float) -> RunOptions:
        """Return the options under which `infer` would sample one point's posterior."""
        options = self.model_dump(mode="json", include=set(RunOptions.model_fields))
        options["topology_prior" if self.polytomy_strengths else "internal_prior"] = self.prior_at(value)
        if not self.mrbayes_block:
            options["branch_prior"] = self.branch_prior or "exp:0.1"
        return RunOptions.parse(options)

    def moved(self, priors: Priors, value: float) -> Priors:
        """Return the priors of one point, given those of any other."""
        if self.polytomy_strengths:
            return replace(priors, topology=TopologyPrior.parse(self.prior_at(value)))
        return replace(priors, internal_edges=EdgePrior.parse(self.prior_at(value), internal=True))
