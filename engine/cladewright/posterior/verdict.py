"""An assessment in plain words: what it means, why, and what to do next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cladewright.phylo.taxa import list_names
from cladewright.posterior.convergence import Assessment
from cladewright.posterior.parameters import FAIR_PSRF, fair_ess

_MOST_NAMED_RUNS = 4
_HOPELESS = 100
"""A shortfall beyond which the factor is no forecast: the runs are stuck, or have barely begun."""


@dataclass(frozen=True)
class Verdict:
    converged: bool | None
    """None if the input cannot show it either way."""
    headline: str
    reasons: list[str]
    advice: str


def split_faults(found: Assessment) -> list[str]:
    """Return why each of `splits_at_fault` fails: "disagreement", "few_switches" or "imprecise"."""
    if found.errors is None:
        return ["disagreement"] * len(found.splits_at_fault)
    at = np.searchsorted(found.errors.splits, found.splits_at_fault)
    disagree = found.errors.between[at] > found.precision
    stuck = (found.errors.sparse[at] > found.precision) & (found.errors.switches[at] < 10)
    faults: list[str] = np.where(disagree, "disagreement", np.where(stuck, "few_switches", "imprecise")).tolist()
    return faults


def verdict_of(found: Assessment, n_traces: int) -> Verdict:
    n_runs = len(found.index.runs) if found.index else n_traces
    faults = split_faults(found)
    reasons = [*_run_reasons(found), *_split_reasons(found, faults), *_parameter_reasons(found)]
    limits = _limits(found, n_runs)
    if reasons:
        unmixed = any(parameter.mixing and parameter.mixing.psrf > 1.2 for parameter in found.parameters)
        # Runs that are still tuning themselves are bound to differ.
        disagree = found.conditions.tuned and ("disagreement" in faults or (unmixed and n_traces > 1))
        headline = f"Not converged: {_cause(found, n_runs, disagree)}."
        return Verdict(False, headline, reasons + limits, _advice(found, disagree))
    if found.index is not None and found.errors is None:
        reason = "Weighted trees have lost the order in which they were drawn, so their errors cannot be estimated."
        advice = "To check convergence, summarize the files of sampled trees, one for each run."
        return Verdict(None, "Convergence cannot be judged from weighted trees.", [reason, *limits], advice)
    if found.index is None and not any(parameter.mixing for parameter in found.parameters):
        advice = "Give the sampled trees too, or a trace whose values change."
        return Verdict(None, "Convergence cannot be judged: no parameter varies.", limits, advice)
    headline, advice = _passed(found, n_runs)
    return Verdict(True, headline, _merits(found) + limits, advice)


def _cause(found: Assessment, n_runs: int, disagree: bool) -> str:
    if absent := found.conditions.not_begun:
        return f"{_runs(absent)} never began"
    if short := [run.number for run in found.short_runs]:
        return f"{_runs(short)} {'is' if len(short) == 1 else 'are'} too short"
    return "the runs disagree" if disagree else "the runs are too short" if n_runs > 1 else "the run is too short"


def _passed(found: Assessment, n_runs: int) -> tuple[str, str]:
    """Return the headline and the advice for runs that pass every test."""
    alone = n_runs == 1 or found.conditions.copies
    how = ", as far as one run can show" if alone else ": the runs agree and are long enough"
    if found.conditions.prior_only:
        advice = "The data were ignored, so this says nothing about how the taxa are related. Use it to see the prior."
        return f"Converged on the prior{how}.", advice
    if alone:
        advice = "Before you rely on it, make a second run from another start and summarize the two together."
    else:
        what = "the tree and its probabilities" if found.index else "the parameters"
        advice = f"You can use {what}. They assume the model and the priors, which this check does not test."
    return f"Converged{how}.", advice


def _runs(numbers: Sequence[int]) -> str:
    return f"run{'s' if len(numbers) > 1 else ''} {list_names([str(number) for number in numbers])}"


def _run_reasons(found: Assessment) -> list[str]:
    conditions, reasons = found.conditions, []
    if absent := conditions.not_begun:
        reasons.append(f"The job was stopped before {_runs(absent)} had a turn on a thread or a worker.")
    if not conditions.tuned:
        reasons.append(
            "Some samples were taken while the sampler was still tuning itself. The burn-in covers that once each run "
            f"has {conditions.least_generations:,} generations."
        )
    reasons += [
        f"Run {run.number} has only {_count(run.samples, 'sample')}, too few to confirm or contradict the rest: it "
        f"takes {run.wanted:,}."
        for run in found.short_runs[:_MOST_NAMED_RUNS]
    ]
    return reasons


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _split_reasons(found: Assessment, faults: list[str]) -> list[str]:
    if found.index is None:
        return []
    reasons = []
    if found.sample_shortfall > 1:
        trees = len(found.index.tree_splits)
        wanted = math.ceil(trees * found.sample_shortfall - 1e-6)
        reasons.append(f"{_count(trees, 'tree')} cannot show a precision of {found.precision:g}: it takes {wanted:,}.")
    sentences = {
        "disagreement": "The runs, or their early and late parts, differ by more than chance on {}.",
        "few_switches": "Too few changes between present and absent were seen to estimate {}.",
        "imprecise": f"The Monte Carlo error is above {found.precision:g} for {{}}.",
    }
    for fault, sentence in sentences.items():
        if fault in faults:
            worst = found.splits_at_fault[faults.index(fault)]
            shares = list_names([f"{share:.2f}" for share in found.index.run_probabilities([worst])[:, 0]])
            example = f"{{{list_names(found.index.names([worst])[0], 4)}}}"
            where = f"at {shares}{' in the runs' if len(found.index.runs) > 1 else ''}"
            lead = "The worst is" if faults.count(fault) > 1 else "It is"
            reasons.append(f"{sentence.format(_count(faults.count(fault), 'split'))} {lead} {example}, {where}.")
    return reasons


def _parameter_reasons(found: Assessment) -> list[str]:
    failing = sorted((each for each in found.parameters if each.shortfall > 1), key=lambda each: -each.shortfall)
    judged = [(each.name, each.mixing, fair_ess(len(each.runs))) for each in failing if each.mixing]
    few = [f"{name} ({mixing.ess:.0f})" for name, mixing, fair in judged if mixing.ess < fair]
    apart = [f"{name} ({mixing.psrf:.2f})" for name, mixing, _ in judged if mixing.psrf > FAIR_PSRF]
    reasons = [f"The ESS is below {judged[0][2]} for {list_names(few, 5)}."] if few else []
    if apart:
        reasons.append(f"Runs or their halves differ, with a PSRF above {FAIR_PSRF}, for {list_names(apart, 5)}.")
    if len(judged) < len(failing):
        reasons.append("The traces have too few samples for an ESS.")
    return reasons


def _merits(found: Assessment) -> list[str]:
    merits = []
    if found.largest_error is not None:
        error = f"{found.largest_error:.3f}, within the {found.precision:g} asked for"
        merits.append(f"The largest Monte Carlo error of a split probability is {error}.")
    if judged := [parameter.mixing for parameter in found.parameters if parameter.mixing]:
        least, most = min(each.ess for each in judged), max(each.psrf for each in judged)
        merits.append(f"Every parameter has an ESS of {math.floor(least):,} or more; the largest PSRF is {most:.3f}.")
    return merits


def _limits(found: Assessment, n_runs: int) -> list[str]:
    """Say what was not checked."""
    limits = []
    if n_runs == 1:
        limits.append("One run cannot show that it missed no other peak, and has no ASDSF, which compares runs.")
    elif found.conditions.copies:
        limits.append("Some of the runs share samples, so their agreement is no evidence.")
    if found.conditions.prior_only:
        limits.append("These are samples of the prior alone.")
    if found.index is None:
        limits.append("No trees were given, so the topology was not checked. It often mixes worse than any parameter.")
    elif not found.parameters:
        limits.append("No trace was given, so the parameters were not checked.")
    if found.errors is not None and found.index is not None and len(found.index.first_trees) == 1:
        limits.append("Every tree has the same topology: either the data leave no doubt, or it was never moved.")
    return limits


def _advice(found: Assessment, disagree: bool) -> str:
    """Advise only what the user can do with these runs in this program."""
    own = found.conditions.own_job
    if found.short_runs and not own:
        short = _runs([run.number for run in found.short_runs])
        return f"Let {short} go on, or leave {'it' if len(found.short_runs) == 1 else 'them'} out, and check again."
    if not (own or found.conditions.tuned):
        return "Cut more burn-in, or extend the job that made these runs."
    if disagree:
        longer = "extend the job, so that it runs much longer" if own else "run much longer"
        return (
            "Do not report the pooled probabilities. If the traces still climb at their start, cut more burn-in. "
            f"Otherwise {longer}.{_other_way(found)}"
        )
    if found.shortfall > _HOPELESS:
        return "Extend the job, so that it runs much longer." if own else "Run much longer, and check again."
    times = f"{math.ceil(found.shortfall * 10) / 10:g}" if found.shortfall < 3 else f"{math.ceil(found.shortfall)}"
    step = (
        f"Extend the job to about {times} times as long" if own else f"Run about {times} times as long, and check again"
    )
    return f"{step}. Until then, treat the probabilities as rough."


def _other_way(found: Assessment) -> str:
    if found.conditions.without_scouts:
        return " If the runs stay apart, start a new job with scouting, which looks for other peaks."
    return ""
