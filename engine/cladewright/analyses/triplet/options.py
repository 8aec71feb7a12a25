"""The options of `triplet`, and the priors that they name."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from cladewright.analyses.config import BaseConfig, OneOrMore, split_numbers
from cladewright.errors import InputError, judging
from cladewright.mcmc.densities import EDGE_FORMS, split_form
from cladewright.mcmc.priors import Hyperprior
from cladewright.triplet.priors import WIDEST_GAMMA, Gamma, Hierarchical, Prior, Uniform

MOST_SITES = 10**9


class TripletConfig(BaseConfig):
    basic = ("counts", "taxa", "internal_prior", "branch_prior")

    counts: Annotated[list[int], BeforeValidator(split_numbers)] = Field(
        default=[],
        description="In place of sequences: the numbers of sites with the patterns xxx, xxy, yxx and xyx, "
        "such as 300,80,65,55.",
    )
    taxa: OneOrMore = Field(
        default=[], description="The three taxa to take from a larger alignment, with commas between them."
    )
    branch_prior: str = Field(
        default="exp:0.1",
        description="The prior on the two sisters' edge length: exp:MEAN, gamma:MEAN,SD, uniform:MAX, hyper or "
        "hyper:MEAN,SD.",
        examples=["exp:0.1", "exp:0.2", "uniform:1", "hyper"],
    )
    internal_prior: str | None = Field(
        default=None,
        description="The prior on the internal edge, if not the branch prior: the same forms, or empirical for an "
        "exponential whose mean is estimated from the data.",
        examples=["exp:0.02", "gamma:0.02,0.01", "uniform:0.1", "hyper:0.02,0.1", "empirical"],
    )

    @field_validator("counts")
    @classmethod
    def _check_counts(cls, counts: list[int]) -> list[int]:
        remedy = "Count the sites with the patterns xxx, xxy, yxx and xyx, as in 300,80,65,55."
        if counts and len(counts) != 4:
            raise InputError(f"The option counts needs 4 numbers, and has {len(counts)}.", remedy=remedy)
        if counts and (min(counts) < 0 or not 0 < sum(counts) <= MOST_SITES):
            raise InputError(f"The counts cannot be negative, and must total from 1 to {MOST_SITES:,}.", remedy=remedy)
        return counts

    @model_validator(mode="after")
    def _check_priors(self) -> Self:
        self.priors()
        return self

    def priors(self) -> tuple[Prior | None, Prior]:
        """Return the internal prior, which is None if it is to be estimated, and the external one."""
        with judging("branch_prior"):
            external = _prior(self.branch_prior, *split_form(self.branch_prior, "branch prior", EDGE_FORMS))
        if self.internal_prior is None:
            return external, external
        with judging("internal_prior"):
            form, numbers = split_form(self.internal_prior, "internal prior", {**EDGE_FORMS, "empirical": ""})
            return None if form == "empirical" else _prior(self.internal_prior, form, numbers), external


def _prior(text: str, form: str, numbers: list[float]) -> Prior:
    if form == "hyper":
        return Hierarchical(*Hyperprior.of(numbers))
    if form == "uniform":
        return Uniform(numbers[0] / 2)
    mean, deviation = numbers[0], numbers[-1]
    if max(mean / deviation, deviation / mean) > WIDEST_GAMMA * 1.001:
        raise InputError(f"The mean and the SD of the prior {text!r} may differ {WIDEST_GAMMA:,.0f}-fold at most.")
    return Gamma(mean, (mean / deviation) ** 2)
