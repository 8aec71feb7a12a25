"""Numbers, lists and priors in the words of a paper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from cladewright.reporting.citations import Citer

Json: TypeAlias = Mapping[str, Any]

_SMALL = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def count(number: int, one: str, many: str = "") -> str:
    return f"{_SMALL[number] if number < len(_SMALL) else f'{number:,}'} {one if number == 1 else many or f'{one}s'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def program(result: Json) -> str:
    return f"Cladewright {result['provenance']['version']}"


def _form(text: str) -> tuple[str, list[str]]:
    form, _, numbers = text.partition(":")
    return form.strip().lower(), [number.strip() for number in numbers.split(",")]


def density(text: str) -> str:
    """Name a prior that is written FORM:NUMBERS."""
    match _form(text):
        case "exp", [mean]:
            return f"an exponential prior with mean {mean}"
        case "inverse-exp", [mean]:
            return f"an exponential prior with mean {mean} on its reciprocal"
        case "gamma", [mean, deviation]:
            return f"a gamma prior with mean {mean} and standard deviation {deviation}"
        case "uniform", [most]:
            return f"a uniform prior from 0 to {most}"
        case "dirichlet", ["1"]:
            return "a flat Dirichlet prior"
        case ("dirichlet" | "beta") as form, numbers:
            return f"a {form.capitalize()}({', '.join(numbers)}) prior"
        case "hyper", [mean, deviation]:
            return (
                f"an exponential prior whose mean had an inverse-gamma hyperprior with mean {mean} and standard "
                f"deviation {deviation}"
            )
        case "hyper", _:
            return "an exponential prior whose mean had an inverse-gamma hyperprior with mean 1 and variance 10"
        case "spike", [share, short, long]:
            return (
                f"a spike-and-slab prior, an exponential with mean {short} with probability {share} and otherwise one "
                f"with mean {long}"
            )
        case "empirical", _:
            return "an exponential prior whose mean was estimated from the data"
    return f"the prior {text}"


def length_priors(branch: str, internal: str | None, cite: Citer) -> str:
    """Return a clause on the priors of branch lengths."""
    if _form(branch)[0] == "gammadir":
        return (
            "branch lengths had a compound Dirichlet prior, with an exponential tree length of mean 10 shared out by "
            f"a flat Dirichlet {cite('Rannala et al. 2012')}"
        )
    sources = ["Suchard et al. 2001"] if "hyper" in (_form(branch)[0], _form(internal or "")[0]) else []
    if internal is None:
        return f"branch lengths had {density(branch)} {cite(*sources) if sources else ''}".rstrip()
    return (
        f"external branch lengths had {density(branch)}, and internal ones had {density(internal)} "
        f"{cite(*sources, 'Yang and Rannala 2005')}"
    )


def topology_prior(text: str, cite: Citer) -> str:
    """Return a clause on the prior of topologies."""
    form, (strength, *_) = _form(text)
    if form == "resolved":
        return "all fully resolved topologies were equally probable a priori"
    name = "polytomy" if form == "polytomy" else "resolution-class"
    return (
        f"trees with polytomies were sampled by reversible jump {cite('Green 1995')} under the {name} prior with "
        f"C = {strength} {cite('Lewis et al. 2005')}"
    )


def starting_tree(config: Json) -> str:
    """Without data, parsimony prefers no tree."""
    if config["start"] == "random" or config.get("prior_only"):
        return "a random tree"
    return "a parsimony tree built by adding the taxa in a random order"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def rooting(result: Json) -> str:
    config = result["provenance"]["config"]
    if config.get("midpoint"):
        return "Trees are shown rooted at their midpoint."
    if config.get("outgroup"):
        return f"Trees are shown rooted on {listed(config['outgroup'])}."
    return "Trees are shown rooted on the outgroup of the mrbayes block." if result.get("rooting") == "outgroup" else ""


def burn_in(share: float) -> str:
    return f"discarding the first {percent(share)} of each run as burn-in" if share else "with no burn-in"


def convergence_sentences(result: Json) -> Iterator[str]:
    found, measures = result["convergence"], []
    if found["largest_error"] is not None:
        measures.append(
            f"the largest Monte Carlo standard error of a split probability was {found['largest_error']:.2g}"
        )
    if found["asdsf"] is not None:
        measures.append(f"the average standard deviation of split frequencies was {found['asdsf']:.2g}")
    if sizes := [each["ess"] for each in result["parameters"].values() if each["ess"] is not None]:
        measures.append(f"the smallest effective sample size of a parameter was {int(min(sizes)):,}")
    if factors := [each["psrf"] for each in result["parameters"].values() if each["psrf"] is not None]:
        measures.append(f"the largest potential scale reduction factor was {max(factors):.3f}")
    if measures:
        yield sentence(listed(measures))
    if found["converged"] is None:
        yield "Convergence could not be judged from these samples."
    elif not found["converged"]:
        yield "The samples did not meet the criteria of convergence, so the estimates are provisional."
