"""From what the stages of an audit have sampled and found to its result and its files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Final, Literal

from cladewright.analyses.audit.evidence import Witnesses
from cladewright.analyses.audit.loci import ComparedLoci
from cladewright.analyses.audit.options import AuditConfig, sites_of
from cladewright.analyses.audit.result import (
    COLOURS,
    AgreementRecord,
    AuditedSplit,
    AuditResult,
    LociRecord,
    PosteriorRecord,
    Verdict,
    audit_summary,
    audit_table,
    headline,
)
from cladewright.analyses.audit.rules import Rules
from cladewright.analyses.config import Provenance
from cladewright.analyses.modelling.options import Design
from cladewright.analyses.modelling.subsets import SubsetRecord
from cladewright.analyses.protocol import FileContent, Json, Outcome, Status
from cladewright.analyses.prune.result import PruneResult
from cladewright.analyses.sampling.contrasts import Support
from cladewright.analyses.sampling.record import PRIOR_ALONE, judge_runs
from cladewright.analyses.sampling.runs import Run, run_files
from cladewright.analyses.summary.options import Rooting
from cladewright.analyses.summary.plots import parameter_plots, split_visits
from cladewright.analyses.summary.result import Plots
from cladewright.analyses.summary.trees import Edges
from cladewright.formats.nexus_trees import Annotation, write_annotated
from cladewright.formats.run_notes import RunNotes
from cladewright.posterior.conditions import Conditions
from cladewright.posterior.consensus import SummaryTree, majority_splits
from cladewright.posterior.convergence import Assessment
from cladewright.posterior.index import SplitIndex

Name = Literal["conventional", "polytomies", "short edges"]
CONVENTIONAL: Final = "conventional"
POLYTOMIES: Final = "polytomies"
SHORT_EDGES: Final = "short edges"
REJECTED_MEANS = 10
"""An exponential gives an edge of so many times its mean a chance of 1 in 22,000."""


@dataclass(frozen=True)
class Posterior:
    runs: list[Run]
    """With their burn-in."""
    notes: RunNotes
    conditions: Conditions
    precision: float
    topology_prior: str
    branch_prior: str
    internal_prior: str | None


@dataclass(frozen=True)
class Sampled:
    """A stage that has nothing to say yet is absent, or None."""

    posteriors: Mapping[str, Posterior]
    subtrees: PruneResult | None
    has_loci: bool
    loci: ComparedLoci | None
    loci_failure: str | None
    """Why loci that there are cannot be compared."""
    bootstrap: SplitIndex | None


def outcome_of(
    sampled: Sampled,
    config: AuditConfig,
    design: Design,
    rooting: Rooting,
    provenance: Provenance,
    status: Status,
    warnings: list[str],
) -> Outcome[AuditResult]:
    main, loci = sampled.posteriors[CONVENTIONAL], sampled.loci.record() if sampled.loci else None
    found, first = _assessed(CONVENTIONAL, main, config.burnin, rooting)
    records, supports = [first], {}
    for name in (POLYTOMIES, SHORT_EDGES):
        if name in sampled.posteriors:
            other, record = _assessed(name, sampled.posteriors[name], config.burnin, rooting)
            records.append(record)
            supports[name] = Support.of(other)
    assert found.index is not None
    index, majority = found.index, majority_splits(found.index)
    agreement = sampled.subtrees and _agreement(sampled.subtrees)
    rogues = sorted({name for step in agreement or [] for name in step.removed})
    others = supports.get(POLYTOMIES), supports.get(SHORT_EDGES)
    edges = Edges(index, majority, rooting)
    changes = {split: edges.lengths[len(index.taxa) + split].mean * sites_of(design) for split in majority.tolist()}
    witnesses = Witnesses(index, Support.of(found), changes, *others, sampled.loci, rogues, sampled.bootstrap)
    tuned = all(each.conditions.tuned for each in sampled.posteriors.values())
    rules = Rules(
        config.min_fall,
        tuned,
        sampled.has_loci,
        rogues_known=agreement is not None,
        sites=sites_of(design),
        plain_short_prior=bool(config.short_mean),
    )
    if loci:
        rules = replace(rules, loci_informative=loci.informative, n_loci=loci.count)
    judged = zip(majority.tolist(), rules.judge(witnesses.on(majority.tolist())), strict=True)
    splits = dict(sorted(judged, key=lambda pair: (list(Verdict).index(pair[1].verdict), -pair[1].probability)))

    gaps, verdict = list(_gaps(sampled, records, loci)), headline(list(splits.values()), len(index.taxa))
    if main.conditions.prior_only:
        verdict = f"{PRIOR_ALONE} {verdict}"
    traces = [run.after(config.burnin).trace for run in main.runs]
    plots = parameter_plots(traces, [f"Run {number + 1}" for number in range(len(traces))], found.parameters)
    remarks = list(sampled.loci.remarks()) if sampled.loci else []
    remarks += _rejected_prior(config.short_mean, list(splits.values()), sites_of(design))
    if misrooted := [record.name for record in records if record.misrooted]:
        remarks.append(
            f"No edge of the consensus parts the outgroup from the rest, in these analyses: {', '.join(misrooted)}. "
            "The nearest edge was taken as root."
        )
    result = AuditResult(
        kind="audit",
        provenance=provenance,
        warnings=[*warnings, *([] if status == "running" else [*gaps, *remarks])],
        status=status,
        taxa=list(index.taxa),
        rooting=rooting.name,
        subsets=SubsetRecord.of(design.subsets),
        converged=not gaps,
        verdict=f"{verdict} These verdicts are provisional." if gaps else verdict,
        consensus=first.consensus,
        splits=list(splits.values()),
        posteriors=records,
        has_loci=sampled.has_loci,
        loci=loci,
        agreement=agreement,
        bootstrap_trees=sampled.bootstrap and len(sampled.bootstrap.tree_splits),
        plots=Plots(**plots, visits=split_visits(index, {split: rank for rank, split in enumerate(splits, 1)})),
    )
    files: dict[str, Callable[[], FileContent]] = {
        "audit.csv": partial(audit_table, result),
        "audit.nex": lambda: _for_figtree(edges.tree(majority)[0], splits, rooting),
        "consensus.nwk": partial("{}\n".format, first.consensus),
    }
    for record in records[1:]:
        files[f"consensus-{record.name.replace(' ', '-')}.nwk"] = partial("{}\n".format, record.consensus)
    if loci:
        files["concordance.nwk"] = partial("{}\n".format, loci.concordance_tree)
    return Outcome(
        result, files | run_files(main.runs, main.notes), audit_summary(result), _go_on(records, sampled.loci)
    )


def _go_on(records: list[PosteriorRecord], loci: ComparedLoci | None) -> Json | None:
    if loci and not loci.result.convergence.converged:
        return {} if loci.config.sweeps else {"concordance_sweeps": 4 * loci.result.convergence.sweeps}
    return None if all(record.converged for record in records) else {}


def _rejected_prior(short_mean: float | None, splits: list[AuditedSplit], sites: int) -> list[str]:
    """Warn if a plain exponential has lowered an edge that is far longer than it allows."""
    lengths = [(split.changes or 0) / sites for split in splits if Verdict.PRIOR in split.findings]
    if not short_mean or max(lengths, default=0) < REJECTED_MEANS * short_mean:
        return []
    return [
        f"An edge that depends on the prior has a length of {max(lengths):.2g}, where the short prior expects "
        f"{short_mean:g}. The data reject that prior, and it may punish the edge just for being long. A new job "
        "without short_mean has a check that does not."
    ]


def _assessed(name: Name, posterior: Posterior, burnin: float, rooting: Rooting) -> tuple[Assessment, PosteriorRecord]:
    kept = [run.after(burnin) for run in posterior.runs]
    found, record = judge_runs(kept, posterior.conditions, posterior.precision, rooting)
    return found, PosteriorRecord(
        name=name,
        topology_prior=posterior.topology_prior,
        branch_prior=posterior.branch_prior,
        internal_prior=posterior.internal_prior,
        **dict(record),
    )


def _agreement(subtrees: PruneResult) -> list[AgreementRecord]:
    """Keep the whole tree, and each subtree that is more probable than the one before."""
    return [
        AgreementRecord(k=step.k, probability=step.probability, removed=step.subtrees[0].removed)
        for step in subtrees.steps
        if step.improves or not step.k
    ]


def _gaps(sampled: Sampled, records: list[PosteriorRecord], loci: LociRecord | None) -> Iterator[str]:
    """Say what keeps the verdicts from being final."""
    if absent := [name for name in (POLYTOMIES, SHORT_EDGES) if name not in sampled.posteriors]:
        yield f"Nothing was sampled in these analyses: {', '.join(absent)}."
    if early := [name for name, each in sampled.posteriors.items() if not each.conditions.tuned]:
        yield f"Some samples were taken while the moves were still tuning, in these analyses: {', '.join(early)}."
    elif late := [record.name for record in records if not record.converged]:
        yield f"The runs of these analyses have not converged: {', '.join(late)}. Extend the job."
    if sampled.subtrees is None:
        yield "The job ended before it had looked for rogue taxa."
    if sampled.loci_failure:
        yield (
            f"The loci could not be compared. {sampled.loci_failure} In a new job with concordance off, the other "
            "checks decide alone."
        )
    elif sampled.has_loci and loci is None:
        yield "The job ended before it had compared the loci."
    elif loci and not loci.converged:
        yield "The comparison of the loci has not converged."


def _for_figtree(summary: SummaryTree, splits: Mapping[int, AuditedSplit], rooting: Rooting) -> str:
    notes: dict[int, dict[str, Annotation]] = {}
    for node, edge in enumerate(summary.edges):
        if split := splits.get(edge - len(summary.tree.taxa)):
            notes[node] = {"prob": split.probability, "verdict": split.verdict.value, "!color": COLOURS[split.verdict]}
    # FigTree reads a colour only without quotes.
    text = write_annotated(summary.tree, notes, name="audit", rooted=rooting.name != "none")
    for colour in COLOURS.values():
        text = text.replace(f'!color="{colour}"', f"!color={colour}")
    return text
