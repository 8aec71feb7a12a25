"""The lines in which a job states its model, subsets and priors before it begins to sample."""

from collections.abc import Iterator, Sequence

from cladewright.analyses.modelling.options import Design
from cladewright.likelihood.layout import Parameter, SubsetModel
from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS
from cladewright.mcmc.target import Target
from cladewright.phylo.taxa import list_names

MOST_SUBSETS = 20
"""Of more, the subsets are listed by model."""
_ROLES = {"rates": "exchange rates", "shape": "gamma shape", "pinvar": "invariable share"}


def data_lines(design: Design) -> list[str]:
    """State the data, the subsets with their models, and the priors on the models' parameters."""
    subsets, target = design.subsets, design.target
    size = f"{len(target.taxa):,} taxa and {sum(len(subset.sites) for subset in subsets):,} sites"
    lines = [f"Data: {size}{'' if target.layout.parts else ', which are ignored: only the prior is sampled'}"]
    if len(subsets) == 1:
        lines.append(f"Model: {subsets[0].model.name}")
    else:
        lines += [f"Models of the {len(subsets):,} subsets:", *_subset_lines(subsets)]
        lines.append(f"Subset rates: {_rates(subsets, target)}")
    return [*lines, *parameter_lines(target)]


def tree_priors(topology: str, branch: str | None, internal: str | None) -> str:
    if internal:
        return f"topology {topology}, external branches {branch}, internal branches {internal}"
    return f"topology {topology}, {f'branch lengths {branch}' if branch else 'no branch lengths'}"


def parameter_lines(target: Target) -> Iterator[str]:
    groups: dict[tuple[str, str], list[Parameter]] = {}
    for parameter in target.layout.parameters:
        if parameter.role != "subset_rates":
            groups.setdefault((parameter.role, _prior_of(parameter, target)), []).append(parameter)
    for (role, prior), parameters in groups.items():
        yield f"Prior on the {_ROLES.get(role, role)}: {prior}{_sharing(parameters)}"


def _prior_of(parameter: Parameter, target: Target) -> str:
    return target.priors.parameters.get(parameter.role) or parameter.prior or DEFAULT_PARAMETER_PRIORS[parameter.role]


def _sharing(parameters: Sequence[Parameter]) -> str:
    """A label such as {1,2} has the numbers of the subsets that share one parameter."""
    labels = [parameter.label.strip("{}") for parameter in parameters if parameter.label]
    own = [label for label in labels if "," not in label]
    parts = [f"one shared by subsets {list_names(label.split(','), MOST_SUBSETS)}" for label in labels if "," in label]
    if own:
        parts.append(f"one for {'each of subsets' if len(own) > 1 else 'subset'} {list_names(own, MOST_SUBSETS)}")
    return f" ({'; '.join(parts)})" if parts else ""


def _subset_lines(subsets: Sequence[SubsetModel]) -> list[str]:
    if len(subsets) <= MOST_SUBSETS:
        return [
            f"  {number}. {subset.name} ({len(subset.sites):,} sites): {subset.model.name}"
            for number, subset in enumerate(subsets, 1)
        ]
    by_model: dict[str, list[str]] = {}
    for subset in subsets:
        by_model.setdefault(subset.model.name, []).append(subset.name)
    return [f"  {list_names(names, 4)}: {model}" for model, names in by_model.items()]


def _rates(subsets: Sequence[SubsetModel], target: Target) -> str:
    rates = [subset.rate for subset in subsets]
    free = next((parameter for parameter in target.layout.parameters if parameter.role == "subset_rates"), None)
    if free is None and len({rate or 1 for rate in rates}) == 1 and (rates[0] or 1) == 1:
        return "equal"
    if free is None:
        return f"fixed at {list_names([f'{rate or 1:g}' for rate in rates], MOST_SUBSETS)}"
    numbers = [str(number) for number, rate in enumerate(rates, 1) if rate is None]
    which = "" if len(numbers) == len(rates) else f" for subsets {list_names(numbers, MOST_SUBSETS)}"
    return f"free{which}, with the prior {_prior_of(free, target)}"
