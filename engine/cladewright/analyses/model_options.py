"""The options that define a posterior: the substitution model and the priors."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from cladewright.analyses.config import BaseConfig
from cladewright.errors import InputError
from cladewright.likelihood.layout import Role, lay_out
from cladewright.likelihood.models import parse_model
from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS, EdgePrior, Priors, TopologyPrior, parse_parameter_prior
from cladewright.mcmc.target import Target
from cladewright.phylo.alignment import Alignment

FEWEST_TAXA = 4


def _checked_model(text: str) -> str:
    parse_model(text)
    return text


ModelName = Annotated[str, Field(max_length=2000), AfterValidator(_checked_model)]


class ModelOptions(BaseConfig):
    model: ModelName = Field(
        default="GTR+G4",
        description="The substitution model, by IQ-TREE's name. What braces do not fix is sampled.",
        examples=["GTR+G4", "GTR+I+G4", "HKY+G4", "SYM+G4", "HKY", "K80", "F81", "JC"],
    )
    topology_prior: str = Field(
        default="resolved",
        description="resolved allows no polytomy. Under polytomy:C a topology is C times as probable as one with an "
        "edge more; under class:C, all topologies with so many edges together are.",
        examples=["resolved", "polytomy:1", "polytomy:e", "class:1.1", "class:2"],
    )
    branch_prior: str = Field(
        default="gammadir",
        description="The prior on edge lengths: gammadir (as in MrBayes), exp:MEAN, gamma:MEAN,SD, "
        "uniform:MAX or hyper.",
        examples=["gammadir", "exp:0.1", "exp:1", "hyper"],
    )
    kappa_prior: str = Field(
        default=DEFAULT_PARAMETER_PRIORS["kappa"],
        description="On the transition/transversion rate ratio: beta:A,B for kappa/(1 + kappa), exp:MEAN, "
        "gamma:MEAN,SD or uniform:MAX.",
    )
    rates_prior: str = Field(
        default=DEFAULT_PARAMETER_PRIORS["rates"],
        description="On the exchange rates: dirichlet:A, or one weight for each rate.",
    )
    frequencies_prior: str = Field(
        default=DEFAULT_PARAMETER_PRIORS["frequencies"],
        description="On the state frequencies: dirichlet:A, or one weight for each state.",
    )
    shape_prior: str = Field(
        default=DEFAULT_PARAMETER_PRIORS["shape"],
        description="On the gamma shape: exp:MEAN, gamma:MEAN,SD, uniform:MAX, or inverse-exp:MEAN for 1/shape.",
    )
    pinvar_prior: str = Field(
        default=DEFAULT_PARAMETER_PRIORS["pinvar"], description="On the share of invariable sites: beta:A,B."
    )
    prior_only: bool = Field(default=False, description="Ignore the sequences, and sample the prior.")

    @model_validator(mode="after")
    def _check_priors(self) -> Self:
        self.priors()
        return self

    def priors(self) -> Priors:
        parameters: dict[Role, str] = {role: getattr(self, f"{role}_prior") for role in DEFAULT_PARAMETER_PRIORS}
        for role, text in parameters.items():
            parse_parameter_prior(role, text)
        return Priors(TopologyPrior.parse(self.topology_prior), EdgePrior.parse(self.branch_prior), None, parameters)

    def target(self, alignment: Alignment, file: str) -> Target:
        if len(alignment.taxa) < FEWEST_TAXA:
            raise InputError(
                f"The alignment has {len(alignment.taxa)} taxa, and at least {FEWEST_TAXA} are needed.",
                file=file,
                remedy="With fewer there is only one unrooted tree.",
            )
        layout = lay_out(alignment, parse_model(self.model))
        if self.prior_only:
            layout.parts.clear()
        return Target(alignment.taxa, layout, self.priors())
