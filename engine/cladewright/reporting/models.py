"""Substitution models and the priors on their parameters, in the words of a paper."""

import re
from collections.abc import Iterator, Sequence

from cladewright.likelihood.layout import Role
from cladewright.likelihood.models import Model, parse_model
from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS
from cladewright.reporting.citations import Citer
from cladewright.reporting.phrases import Json, count, density, length_priors, listed, sentence, starting_tree

_SOURCES = {
    "JC JC69": "Jukes and Cantor 1969",
    "F81": "Felsenstein 1981",
    "K80 K2P": "Kimura 1980",
    "HKY HKY85": "Hasegawa et al. 1985",
    "TN TN93 TNE": "Tamura and Nei 1993",
    "GTR": "Tavaré 1986",
    "LG": "Le and Gascuel 2008",
    "WAG": "Whelan and Goldman 2001",
    "JTT": "Jones et al. 1992",
    "DAYHOFF": "Dayhoff et al. 1978",
    "MK": "Lewis 2001",
}
_PARAMETERS: dict[Role, str] = {
    "kappa": "the transition/transversion rate ratio κ",
    "rates": "the exchange rates",
    "frequencies": "the state frequencies",
    "shape": "the gamma shape",
    "pinvar": "the proportion of invariable sites",
}
_MOST_NAMED = 4


def model_phrase(name: str, cite: Citer) -> str:
    model = parse_model(name)
    name = model.name
    if model.ncm:
        return (
            f"the no-common-mechanism model {cite('Huelsenbeck et al. 2008')}, in which every site has its own length "
            f"on every branch, integrated over a gamma prior with shape {model.ncm[0]:g} and rate {model.ncm[1]:g}"
        )
    base = re.sub(r"^MK\d+$", "MK", re.split(r"[+{\s]", name.strip().upper())[0])
    source = next((work for names, work in _SOURCES.items() if base in names.split()), None)
    extras = []
    if model.categories > 1:
        categories = count(model.categories, "category", "categories")
        extras.append(f"gamma-distributed rates among sites in {categories} {cite('Yang 1994')}")
    if model.invariable != 0:
        extras.append("a proportion of invariable sites")
    if model.ascertained:
        extras.append("a correction for the absence of constant characters")
    return f"the {name} model{f' {cite(source)}' if source else ''}{f', with {listed(extras)}' if extras else ''}"


def subsets_sentences(subsets: Sequence[Json], config: Json, cite: Citer) -> Iterator[str]:
    if len(subsets) == 1:
        yield f"We used {model_phrase(subsets[0]['model'], cite)}."
        if rate := subsets[0].get("fixed_rate"):
            yield f"The rate of its sites, relative to the branch lengths, was fixed at {rate:g}."
        return
    groups: dict[str, list[str]] = {}
    for subset in subsets:
        groups.setdefault(subset["model"], []).append(subset["name"])
    yield f"The sites were divided into {count(len(subsets), 'subset')}, which shared one tree."
    for model, names in groups.items():
        who = listed(names) if len(names) <= _MOST_NAMED else count(len(names), "subset")
        yield f"For {'each subset' if len(groups) == 1 else who} we used {model_phrase(model, cite)}."
    form, _, numbers = (config.get("subset_rates") or "").partition(":")
    rates = [subset.get("fixed_rate") for subset in subsets]
    if form == "fixed":
        # A subset without data is left out, and its rate with it.
        used = ",".join(f"{rate:g}" for rate in rates if rate) if numbers.count(",") >= len(rates) else numbers
        yield f"The subsets' relative rates were fixed at {used or numbers}."
    elif form == "equal":
        yield "The subsets evolved at the same rate."


def parameter_priors(subsets: Sequence[Json], config: Json) -> Iterator[str]:
    models = [parse_model(name) for name in dict.fromkeys(subset["model"] for subset in subsets)]
    free = {role for model in models for role in _free_parameters(model)}
    priors: dict[str, list[str]] = {}
    for role in (role for role in _PARAMETERS if role in free):
        if prior := config.get(f"{role}_prior") or (not config.get("mrbayes_block") and DEFAULT_PARAMETER_PRIORS[role]):
            on_share = role == "kappa" and prior.startswith("beta")
            priors.setdefault(density(prior) + (" on κ/(1 + κ)" if on_share else ""), []).append(_PARAMETERS[role])
    if priors:
        yield sentence("; ".join(f"{listed(names)} had {prior}" for prior, names in priors.items()))
    if config.get("mrbayes_block"):
        yield "Other priors, and the sharing of parameters, followed the mrbayes block of the data file."
    elif len(subsets) > 1:
        own = ["its own parameters"] if free else []
        held = [subset["name"] for subset in subsets if subset.get("fixed_rate")]
        if config.get("subset_rates") in (None, "free") and not any(model.ncm for model in models):
            but = f" (but for {listed(held)}, fixed at 1 for lack of data)" if held else ""
            sampled = len(held) < len(subsets)
            own.append(f"a relative rate with a flat Dirichlet prior{but}" if sampled else "the same rate")
        if own:
            yield f"Each subset had {', and '.join(own)}."


def _free_parameters(model: Model) -> Iterator[Role]:
    values: dict[Role, object] = {
        "kappa" if model.has_kappa else "rates": model.rates,
        "frequencies": model.frequencies,
        "shape": model.shape,
        "pinvar": model.invariable,
    }
    return (role for role, value in values.items() if value is None)


def first_stage(config: Json, cite: Citer) -> str:
    """How `concord` samples the trees of loci that come as alignments."""
    default = (
        f"the default model for its type of data (GTR+G4 for DNA {cite('Tavaré 1986', 'Yang 1994')})"
        if config["model"] is None
        else model_phrase(config["model"], cite)
    )
    return (
        f"The trees of each aligned locus were first sampled by Markov chain Monte Carlo, in two runs under {default}, "
        f"each begun from {starting_tree(config)}, aiming at {config['locus_trees']:,} effectively independent trees; "
        f"{length_priors(config['branch_prior'] or 'gammadir', None, cite)}."
    )
