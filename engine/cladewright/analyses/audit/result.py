"""What `audit` reports. docs/audit.md describes each key."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from typing import Literal

from cladewright.analyses.concord.result import LeftOut
from cladewright.analyses.config import BaseResult, Record
from cladewright.analyses.modelling.subsets import SubsetRecord
from cladewright.analyses.protocol import Status
from cladewright.analyses.sampling.record import RunsRecord
from cladewright.analyses.summary.result import Plots
from cladewright.formats.table import write_csv
from cladewright.phylo.taxa import list_names

MOST_LINES = 12


class Verdict(StrEnum):
    """A split that fails several checks has the first of its verdicts."""

    POLYTOMY = "may be a polytomy"
    PRIOR = "depends on the prior"
    LOCI = "loci disagree"
    ROGUE = "unsettled by a rogue taxon"
    UNCLEAR = "unclear"
    WEAK = "weak"
    ROBUST = "robust"


COLOURS = {
    Verdict.POLYTOMY: "#d55e00",
    Verdict.PRIOR: "#cc79a7",
    Verdict.LOCI: "#0072b2",
    Verdict.ROGUE: "#e69f00",
    Verdict.UNCLEAR: "#56b4e9",
    Verdict.WEAK: "#8a8f98",
    Verdict.ROBUST: "#009e73",
}
"""After Okabe and Ito. They are the same in FigTree and on the pages."""


class Estimate(Record):
    probability: float
    error: float


class Concordance(Record):
    """The sample-wide factor, with its 95% interval and its Monte Carlo error."""

    mean: float
    low: float
    high: float
    error: float
    dissent: float
    """The share that lacks the split, among the loci that have the taxa to tell."""
    rival: float
    """The highest factor of a split that conflicts with it."""


class WithoutRogues(Record):
    taxa: list[str]
    probability: float
    rise: float
    error: float


class Evidence(Record):
    """A check that has not been made is null."""

    taxa: list[str]
    probability: float
    error: float
    changes: float | None = None
    """The expected changes on its edge in the whole alignment, over the trees that have the split."""
    with_polytomies: Estimate | None = None
    with_short_edges: Estimate | None = None
    concordance: Concordance | None = None
    without_rogues: WithoutRogues | None = None
    bootstrap: float | None = None


class AuditedSplit(Evidence):
    verdict: Verdict
    findings: list[Verdict]
    """Every check that it fails."""
    sentence: str


class PosteriorRecord(RunsRecord):
    name: Literal["conventional", "polytomies", "short edges"]
    topology_prior: str
    branch_prior: str
    internal_prior: str | None


class LociRecord(Record):
    count: int
    model: str | None
    """Null if each locus has the default for its type of data."""
    branch_prior: str
    left_out: list[LeftOut]
    unconverged: list[str]
    """The loci whose own runs did not converge."""
    converged: bool
    """Whether the runs of every locus did, and their comparison too."""
    informative: bool
    """False if the loci share so few topologies that their doubt cannot be told from conflict."""
    concordance_tree: str


class AgreementRecord(Record):
    k: int
    probability: float
    removed: list[str]


class AuditResult(BaseResult):
    status: Status
    taxa: list[str]
    rooting: str
    subsets: list[SubsetRecord]
    converged: bool
    verdict: str
    consensus: str
    splits: list[AuditedSplit]
    posteriors: list[PosteriorRecord]
    has_loci: bool
    """Whether there are loci to compare, even if that has not been done."""
    loci: LociRecord | None
    agreement: list[AgreementRecord] | None
    bootstrap_trees: int | None
    plots: Plots


def headline(splits: Sequence[AuditedSplit], n_taxa: int) -> str:
    if not splits:
        return "No split has a probability above one half, so there is none to audit."
    counts, total = Counter(split.verdict for split in splits), len(splits)
    plural = {
        Verdict.POLYTOMY: ("may be a polytomy", "may be polytomies"),
        Verdict.PRIOR: ("depends on the prior", "depend on the prior"),
        Verdict.LOCI: ("is disputed among the loci", "are disputed among the loci"),
        Verdict.ROGUE: ("is unsettled by a rogue taxon", "are unsettled by rogue taxa"),
        Verdict.UNCLEAR: ("is unclear", "are unclear"),
        Verdict.WEAK: ("is weak", "are weak"),
        Verdict.ROBUST: ("is robust", "are robust"),
    }
    order = [Verdict.ROBUST, *list(Verdict)[:-1]]
    *first, last = [f"{counts[each]:,} {plural[each][0 if counts[each] == 1 else 1]}" for each in order if counts[each]]
    if total == 1:
        text = f"The one split of the consensus {last.removeprefix('1 ')}."
    elif not first:
        text = f"All {total:,} splits of the consensus {last.partition(' ')[2]}."
    else:
        text = f"Of the {total:,} splits of the consensus, {', '.join(first)} and {last}."
    missing = n_taxa - 3 - total
    return f"{text} A fully resolved tree would have {missing:,} more." if missing else text


def audit_table(result: AuditResult) -> str:
    header = [
        *("split", "taxa", "verdict", "provisional", "sentence", "probability", "error"),
        *("with_polytomies", "with_polytomies_error", "with_short_edges", "with_short_edges_error"),
        *("concordance", "concordance_low", "concordance_high", "rogues", "without_rogues", "bootstrap"),
        "changes",
    ]

    def row(number: int, split: AuditedSplit) -> list[object]:
        cells: list[object] = [number, ", ".join(split.taxa), split.verdict.value, "no" if result.converged else "yes"]
        cells += [split.sentence, split.probability, split.error]
        for other in (split.with_polytomies, split.with_short_edges):
            cells += [other.probability, other.error] if other else [None] * 2
        factor, relief = split.concordance, split.without_rogues
        cells += [factor.mean, factor.low, factor.high] if factor else [None] * 3
        cells += [", ".join(relief.taxa), relief.probability] if relief else [None] * 2
        return [*cells, split.bootstrap, split.changes]

    return write_csv(header, (row(number, split) for number, split in enumerate(result.splits, 1)))


def audit_summary(result: AuditResult) -> str:
    doubtful = [split for split in result.splits if split.verdict != Verdict.ROBUST]
    lines = [result.verdict]
    for number, split in enumerate(doubtful[:MOST_LINES], 1):
        lines += [f"{number:3}. {{{list_names(split.taxa, 3)}}}", f"     {split.sentence}"]
    if len(doubtful) > MOST_LINES:
        lines.append(f"The other {len(doubtful) - MOST_LINES:,} that are not robust are in audit.csv.")
    return "\n".join(lines)
