"""The posterior that a `mrbayes` block sets up, under the options that are given beside it.

If it cannot be the one that MrBayes would sample, the job is refused, unless the user has chosen what runs instead.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cladewright.analyses.modelling.mrbayes_block import MrBayesBlock
from cladewright.analyses.modelling.mrbayes_priors import (
    PRIOR_KEYS,
    branch_priors,
    frequencies_kind,
    parameter_prior,
    written,
)
from cladewright.analyses.modelling.mrbayes_settings import STATES, Settings
from cladewright.analyses.modelling.mrbayes_words import Setting, shortened
from cladewright.analyses.modelling.subsets import SubsetOptions
from cladewright.errors import InputError
from cladewright.formats.sets import set_key
from cladewright.likelihood.layout import Role, SubsetModel
from cladewright.likelihood.models import Model, parse_model
from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS
from cladewright.phylo.alignment import Alignment
from cladewright.phylo.taxa import list_names

SKIP_FLAG = "--mrbayes-unsupported skip"
_MOST_LISTED = 12


@dataclass(frozen=True)
class BlockModel:
    alignment: Alignment
    """Without the deleted taxa."""
    subsets: Sequence[SubsetModel]
    """Without the excluded sites, and with the models and rates that the options name."""
    outgroup: Sequence[str]
    branch_prior: str | None
    internal_prior: str | None
    prior_only: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Unsupported:
    """A setting in force that has no counterpart here."""

    command: str
    instead: str
    """What runs without it."""
    flag: str | None = None
    """That of the option that replaces this very setting."""
    replaced: bool = False
    """Whether that option is given."""


def model_of_block(
    source: Alignment, file: str, options: SubsetOptions, given: Collection[str], *, skip: bool
) -> BlockModel:
    """`given` holds the names of the options that have a value. With `skip`, what cannot be honoured is left out."""
    block = MrBayesBlock(source, file)
    alignment, kept = block.selection.alignment(), block.selection.sites
    subsets = [replace(each, sites=sites) for each in block.subsets if len(sites := each.sites[kept[each.sites]])]
    if not subsets:
        raise InputError("The mrbayes block excludes every site.", file=block.file)
    lent = _share_frequencies(subsets)
    judge = _Judge(subsets, given)
    chosen = options.overriding(judge.plain_models(), alignment)
    named = [_is_named(each, options) for each in chosen]
    models = [judge.with_priors(*each) for each in zip(subsets, chosen, named, strict=True)]
    branch, internal = judge.branch_priors(lengthless=any(each.model.ncm for each in models))
    judge.check_tree_and_characters(block, alignment)
    if not skip:
        _refuse(block, [each for each in judge.unsupported if not each.replaced])
    warnings = [*block.warnings, *_what_runs_instead(block, judge.unsupported)]
    as_typed = {subset: model.model for subset, model, own in zip(subsets, models, named, strict=True) if not own}
    warnings += _surprises(block, as_typed, lent)
    variable = [subset.name for subset in subsets if subset.rate_weight is not None]
    if len(variable) == 1 < len(subsets) and "subset_rates" not in given:
        warnings.append(
            f"The mrbayes block lets only the rate of {variable[0]} vary. Variable rates have a mean of 1, so it stays "
            "at 1. Write “prset applyto=(all) ratepr=variable;” to let the subsets differ."
        )
    if not block.uses_data and "prior_only" not in given:
        warnings.append("The mrbayes block has data=no, so the sequences are ignored and the prior is sampled.")
    return BlockModel(alignment, models, block.selection.outgroup, branch, internal, not block.uses_data, warnings)


def _surprises(block: MrBayesBlock, models: Mapping[Settings, Model], lent: Sequence[Settings]) -> Iterator[str]:
    """Tell where MrBayes does not do what the block seems to say, for the subsets whose `models` are the block's."""
    if names := [subset.name for subset in lent if subset in models]:
        yield (
            f"As in MrBayes, {list_names(names)} must follow the statefreqpr of an earlier subset, since their "
            "frequencies are linked. Add “unlink statefreq=(all);” to the block if each is to follow its own."
        )
    if names := [each.name for each in models if models[each].ascertained and each.number in block.outside_last_coding]:
        yield (
            f"The characters of {list_names(names)} are conditioned on being variable, as the mrbayes block says. "
            "MrBayes 3.2.7 shows that too, but drops it for every subset that the last “lset coding” does not apply "
            "to, so its results will differ."
        )


def _is_named(subset: SubsetModel, options: SubsetOptions) -> bool:
    """Tell whether an option gives the subset its model."""
    if set_key(subset.name) in [set_key(text.rpartition("=")[0].strip()) for text in options.subset_model]:
        return True
    return bool(options.model) and parse_model(options.model or "").datatype in (None, subset.model.datatype)


def _share_frequencies(subsets: Sequence[Settings]) -> list[Settings]:
    """Give linked subsets the `statefreqpr` of the first of them, and return those whose own is thereby set aside.

    MrBayes 3.2.7 keeps frequencies apart only if their Dirichlet priors differ, or if they are fixed in different ways.
    So it links fixed frequencies with sampled ones, and typed ones with others, and goes by the first subset.
    """

    def meaning(subset: Settings) -> tuple[str, str | None]:
        kind = frequencies_kind(setting := subset.chosen.get("statefreqpr"))
        if setting and kind == "dirichlet":
            return kind, parameter_prior("frequencies", setting, STATES[subset.kind])
        if setting and kind == "typed":
            return kind, written([float(word) for word in setting.arguments])
        return kind, DEFAULT_PARAMETER_PRIORS["frequencies"]

    def linkable(one: tuple[str, str | None], other: tuple[str, str | None]) -> bool:
        if "dirichlet" in (one[0], other[0]):
            return one[0] != other[0] or one == other
        return one[0] == other[0]

    meanings = {subset: meaning(subset) for subset in subsets if subset.has_frequencies}
    groups: dict[Hashable, list[Settings]] = {}
    for subset in meanings:
        groups.setdefault((subset.kind, subset.links.get("statefreq")), []).append(subset)
    leaders: dict[Settings, Settings] = {}
    for group in groups.values():
        for place, subset in enumerate(group):
            leader = leaders.get(subset, subset)
            leaders |= {each: leader for each in group[place:] if linkable(meanings[subset], meanings[each])}
    lent = [subset for subset, leader in leaders.items() if meanings[subset] != meanings[leader]]
    for subset in lent:
        subset.chosen.pop("statefreqpr", None)
        if setting := leaders[subset].chosen.get("statefreqpr"):
            subset.chosen["statefreqpr"] = setting
    return lent


class _Judge:
    """Translates the settings in force, and collects those that have no counterpart."""

    def __init__(self, subsets: Sequence[Settings], given: Collection[str]) -> None:
        self._subsets, self._given = subsets, given
        self.unsupported: list[_Unsupported] = []

    def plain_models(self) -> list[SubsetModel]:
        """Return the models and rates, still without priors and links."""
        free = {subset for subset in self._subsets if subset.rate_weight is not None}
        if len({subset.links.get("ratemultiplier") for subset in free}) > 1:
            self._add("unlink ratemultiplier", "variable rates with a common mean of 1", "subset_rates")
        return [
            SubsetModel(each.name, each.sites, parse_model(each.model_name()), None if each in free else 1)
            for each in self._subsets
        ]

    def with_priors(self, settings: Settings, subset: SubsetModel, named: bool) -> SubsetModel:
        """Parameters are shared if they are linked and have equal priors, within one type of data."""
        model, flag = subset.model, "--model" if len(self._subsets) == 1 else "--model or --subset-model"
        for command in settings.lacking():
            self.unsupported.append(_Unsupported(command, f"the model {model.name}", flag, named))
        priors: dict[Role, str] = {}
        links: dict[Role, Hashable] = {}
        for role, size in _free_parameters(model).items():
            key, default = PRIOR_KEYS[role], DEFAULT_PARAMETER_PRIORS[role]
            setting, prior = settings.chosen.get(key), None
            if setting and setting.form != "fixed" and not (prior := parameter_prior(role, setting, size)):
                self._add(str(setting), f"the default {role} prior, {default}", f"{role}_prior")
            if prior and prior != default and f"{role}_prior" not in self._given:
                priors[role] = prior
            categories = model.categories if role == "shape" else None
            links[role] = (settings.links.get(key.removesuffix("pr")), settings.kind, categories)
        if settings.rate_weight not in (None, 1) and "subset_rates" not in self._given:
            priors["subset_rates"] = f"dirichlet:{written([settings.rate_weight or 1])}"
        return replace(subset, links=links, priors=priors)

    def branch_priors(self, *, lengthless: bool) -> tuple[str | None, str | None]:
        """Return the block's branch prior and internal prior. MrBayes gives unequal priors lengths of their own."""
        typed = [subset.chosen.get("brlenspr") for subset in self._subsets]
        meanings = {setting: branch_priors(setting) if setting else ("gammadir", None) for setting in typed}
        commands = [str(setting) for setting, meaning in meanings.items() if meaning is None]
        if not commands and len(set(meanings.values())) > 1:
            commands = [f"{setting} for only some subsets" for setting in meanings if setting]
        for command in commands:
            flag, replaced = "--branch-prior", lengthless or "branch_prior" in self._given
            self.unsupported.append(_Unsupported(command, "an unrooted tree with the default prior", flag, replaced))
        return (None, None) if commands or not any(typed) else meanings[typed[0]] or (None, None)

    def check_tree_and_characters(self, block: MrBayesBlock, alignment: Alignment) -> None:
        priors: list[Setting] = [each.chosen["topologypr"] for each in self._subsets if "topologypr" in each.chosen]
        for setting in priors:
            if setting.form != "uniform":
                self._add(str(setting), "one topology, without constraints")
        for key, instead in (("topology", "one topology for all subsets"), ("brlens", "one set of branch lengths")):
            if len({subset.links.get(key) for subset in self._subsets}) > 1:
                self._add(f"unlink {key}", instead)
        if moves := block.held_by_propset():
            self._add(shortened(f"propset {' '.join(f'{move}$prob=0' for move in moves)}"), "moves for every parameter")
        sites = np.concatenate([[], *(each.sites for each in self._subsets if each.kind == "morphology")]).astype(int)
        # Two states are neighbours in any order, so only a third makes an ordered character differ.
        has_third = np.bitwise_or.reduce(alignment.states[:, sites], axis=0, initial=0) > 0b11
        for name, marked in block.ordered_sites():
            if (marked[sites] & (has_third | (name != "ordered"))).any():
                self._add(f"ctype {name}", "unordered characters")

    def _add(self, command: str, instead: str, option: str | None = None) -> None:
        flag = option and f"--{option.replace('_', '-')}"
        self.unsupported.append(_Unsupported(command, instead, flag, option in self._given))


def _free_parameters(model: Model) -> dict[Role, int]:
    """Return how many values each sampled parameter has."""
    values: dict[Role, tuple[object, int]] = {
        "kappa" if model.has_kappa else "rates": (model.rates, len(set(model.rate_classes))),
        "frequencies": (model.frequencies, model.states),
        "shape": (model.shape, 1),
        "pinvar": (model.invariable, 1),
    }
    return {role: size for role, (value, size) in values.items() if value is None}


def _joined(items: Iterator[str]) -> str:
    unique = list(dict.fromkeys(items))
    more = f"; and {len(unique) - _MOST_LISTED} more" if len(unique) > _MOST_LISTED else ""
    return "; ".join(unique[:_MOST_LISTED]) + more


def _refuse(block: MrBayesBlock, unsupported: Sequence[_Unsupported]) -> None:
    problems, remedies = [], ["Change the block"]
    if block.faults:
        faults = _joined(f"“{fault.command}” ({fault.reason})" for fault in block.faults)
        problems.append(f"These commands of the mrbayes block cannot be obeyed: {faults}.")
    if unsupported:
        commands = _joined(f"“{each.command}”" for each in unsupported)
        problems.append(f"The mrbayes block asks for what Cladewright does not offer: {commands}.")
        if flags := list(dict.fromkeys(each.flag for each in unsupported if each.flag)):
            which = "a replacement" if all(each.flag for each in unsupported) else "a replacement for some of it"
            remedies.append(f"choose {which} with {' and '.join(flags)}")
    if problems:
        remedy = f"{', '.join(remedies)}, or add {SKIP_FLAG} to run another model, without these."
        raise InputError(
            " ".join(problems), file=block.faults[0].line.file if block.faults else block.file, remedy=remedy
        )


def _what_runs_instead(block: MrBayesBlock, unsupported: Sequence[_Unsupported]) -> Iterator[str]:
    if block.faults:
        faults = _joined(f"“{fault.command}” ({fault.reason})" for fault in block.faults)
        yield f"These commands of the mrbayes block are skipped: {faults}."
    if skipped := _joined(f"{each.instead} for “{each.command}”" for each in unsupported if not each.replaced):
        yield f"This is not the posterior that the mrbayes block asks for. The job uses {skipped}."
    if replaced := _joined(f"“{each.command}”" for each in unsupported if each.replaced):
        yield f"The options replace these settings of the mrbayes block, which Cladewright does not offer: {replaced}."
