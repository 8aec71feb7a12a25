"""From the evidence on each split to its verdict and its sentence. docs/audit.md states these rules.

A check has three outcomes. It *fails* if the change reaches the threshold and is more than Monte Carlo error explains.
It *passes* if the change stays under the threshold by two standard errors. Otherwise it is *open*.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple

from cladewright.analyses.audit.result import AuditedSplit, Concordance, Estimate, Evidence, Verdict
from cladewright.analyses.sampling.contrasts import FALSE_ALARM

WELL_SUPPORTED = 0.95
LEAST_LIFT = 0.1
"""A smaller rise than the threshold counts from here, if it makes a split well supported."""
PASSING_ERRORS = 2.0
LEAST_RIVAL = 0.1
"""The factor from which a conflicting split shows conflict. Doubt is spread thinly over many."""
LONG_EDGE_CHANGES, LONG_EDGE = 20, 0.005
"""An edge with so many expected changes, and this length, is in doubt for its neighbours' noise and is not near 0.

The changes were chosen on the settings of the validation, with other seeds than it uses. In a long alignment chance
alone puts that many on an edge that is not there, and so it must have the length too.
"""


def is_well_supported(probability: float) -> bool:
    """It goes by the two decimals that are printed, so that no tree shows 0.95 on an edge that is called weak."""
    return round(probability, 2) >= WELL_SUPPORTED


def least_rival(min_fall: float) -> float:
    return min(LEAST_RIVAL, min_fall / 2)


class Check(NamedTuple):
    outcome: Literal["fails", "passes", "open"]
    verdict: Verdict
    """Of a split that fails it."""
    words: str


@dataclass(frozen=True)
class Rules:
    min_fall: float
    tuned: bool = True
    """False if some samples were taken while the moves were tuning, when no error can be trusted."""
    has_loci: bool = False
    loci_informative: bool = True
    rogues_known: bool = True
    n_loci: int = 100
    """A share of the loci is told as a whole number of them."""
    sites: int = 1
    plain_short_prior: bool = False
    """Whether the user chose the mean of the short prior. A fall under it then counts for any edge."""

    def judge(self, splits: Sequence[Evidence]) -> list[AuditedSplit]:
        """Return the splits with their verdicts, in the same order."""
        tests = sum(_errors_in(split) for split in splits)
        limit = -NormalDist().inv_cdf(FALSE_ALARM / max(tests, 1))
        return [self._judged(split, list(self._checks(split, limit))) for split in splits]

    def _judged(self, split: Evidence, checks: list[Check]) -> AuditedSplit:
        failed = [check for check in checks if check.outcome == "fails" and self.tuned]
        doubts = [check.words for check in checks if check.outcome == "open"]
        if not self.tuned:
            verdict, reason = Verdict.UNCLEAR, "the runs are still too short to be judged"
        elif failed:
            verdict, reason = failed[0].verdict, "; also, ".join(check.words for check in failed)
        elif doubts:
            verdict, reason = Verdict.UNCLEAR, "; ".join(dict.fromkeys(doubts))
        elif not is_well_supported(split.probability):
            verdict, reason = Verdict.WEAK, self._weakness(split)
        else:
            verdict, reason = Verdict.ROBUST, f"its probability of {split.probability:.2f} survives every check"
            factor = split.concordance
            if factor and not is_well_supported(factor.mean) and (count := self._counts(factor)[0]) < self.n_loci:
                reason += f", and {_percent(count / self.n_loci)} of the loci have it"
        sentence, findings = f"{verdict.capitalize()}: {reason}.", [check.verdict for check in failed]
        return AuditedSplit(**dict(split), verdict=verdict, findings=findings, sentence=sentence)

    def _is_long(self, split: Evidence) -> bool:
        return (split.changes or 0) >= max(LONG_EDGE_CHANGES, LONG_EDGE * self.sites)

    def _is_noisy(self, split: Evidence) -> bool:
        """Such a split is weak whatever the prior. To call its edge a possible polytomy would say that it is short."""
        return not is_well_supported(split.probability) and self._is_long(split)

    def _weakness(self, split: Evidence) -> str:
        words = f"its probability is only {split.probability:.2f}"
        if relief := split.without_rogues:
            words += f" ({relief.probability:.2f} without {_names(relief.taxa)})"
        lowest = min(other.probability for other in (split.with_polytomies, split.with_short_edges) if other)
        if not self._is_noisy(split) or split.probability - lowest < self.min_fall:
            return f"{words}, though it fails no check"
        return (
            f"{words}, and {lowest:.2f} under a stricter prior; its edge would have about {split.changes:.0f} changes, "
            "so the data are too noisy to tell whether it is there"
        )

    def _checks(self, split: Evidence, limit: float) -> Iterator[Check]:
        polytomy = self._fall(split, split.with_polytomies, limit, Verdict.POLYTOMY, "once polytomies are allowed")
        prior = self._fall(split, split.with_short_edges, limit, Verdict.PRIOR, "if internal edges may be very short")
        yield self._seconded(split, polytomy, prior)
        yield prior if self.plain_short_prior else self._seconded(split, prior, polytomy)
        if self.has_loci:
            yield self._loci(split, limit)
        if not is_well_supported(split.probability):
            yield self._rogues(split, limit)

    def _seconded(self, split: Evidence, check: Check, other: Check) -> Check:
        """A long edge's fall counts only from strong support, and only if the other prior shows it too."""
        if self._is_noisy(split) and split.with_polytomies and split.with_short_edges:
            return check._replace(outcome="passes")
        if self._is_long(split) and check.outcome == "fails" and other.outcome != "fails":
            excuse = f"its edge has about {split.changes:.0f} changes, and the other prior does not confirm that fall"
            return Check("open", check.verdict, f"{check.words}, but {excuse}")
        return check

    def _fall(self, split: Evidence, other: Estimate | None, limit: float, verdict: Verdict, when: str) -> Check:
        if other is None:
            return Check("open", verdict, "not every prior has been tried yet")
        words = f"its probability falls from {split.probability:.2f} to {other.probability:.2f} {when}"
        fall, error = split.probability - other.probability, math.hypot(split.error, other.error)
        if fall < 0.005:
            words = f"its probability is {split.probability:.2f}, and {other.probability:.2f} {when}"
        return _weighed(fall, error, self.min_fall, limit, verdict, words)

    def _loci(self, split: Evidence, limit: float) -> Check:
        if (factor := split.concordance) is None:
            return Check("open", Verdict.LOCI, "the loci have not been compared on it")
        words = self._share_of_loci(factor)
        check = _weighed(1 - factor.mean, factor.error, self.min_fall, limit, Verdict.LOCI, words)
        if check.outcome == "passes":
            return check
        # Near the threshold, it is Monte Carlo error that leaves the check open.
        if factor.dissent < min(self.min_fall, 1 - factor.mean) - 1e-5:
            excuse = "too few of those that have the taxa to tell are against it"
        elif factor.high < 1 and self.loci_informative and factor.rival >= least_rival(self.min_fall):
            return check
        else:
            excuse = "single loci say too little to tell conflict from doubt"
        # The factor is low for want of taxa or signal, not for conflict. That explains only a low probability.
        if not is_well_supported(split.probability):
            return check._replace(outcome="passes")
        return Check("open", Verdict.LOCI, f"{words}, but {excuse}")

    def _counts(self, factor: Concordance) -> tuple[int, int, int]:
        """Return the whole number of loci in the 95% interval that is nearest to the mean, and that interval."""
        mean, low, high = (round(share * self.n_loci) for share in (factor.mean, factor.low, factor.high))
        return min(max(mean, low), high), low, high

    def _share_of_loci(self, factor: Concordance) -> str:
        (count, low, high), every = self._counts(factor), self.n_loci
        if count == every:
            return f"between {low:,} and all {every:,} of the loci have it" if low < every else "every locus has it"
        interval = f"95% interval: {low:,} to {high:,}" if low < high else ""
        if not count:
            return f"none of the {every:,} loci is likely to have it" + (interval and f" ({interval})")
        details = "; ".join(filter(None, [f"{count:,} of {every:,}", interval]))
        return f"only {_percent(count / every)} of the loci have it ({details})"

    def _rogues(self, split: Evidence, limit: float) -> Check:
        if not self.rogues_known:
            return Check("open", Verdict.ROGUE, "rogue taxa have not been looked for yet")
        if (relief := split.without_rogues) is None:
            return Check("passes", Verdict.ROGUE, "")
        change = f"from {split.probability:.2f} to {relief.probability:.2f}"
        words = f"its probability rises {change} without {_names(relief.taxa)}"
        least = min(LEAST_LIFT, self.min_fall) if is_well_supported(relief.probability) else self.min_fall
        return _weighed(relief.rise, relief.error, least, limit, Verdict.ROGUE, words)


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.2%}"


def _names(taxa: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(taxa[:-1]), taxa[-1]]))


def _weighed(change: float, error: float, least: float, limit: float, verdict: Verdict, words: str) -> Check:
    if change >= least - 1e-9 and change > limit * error:
        return Check("fails", verdict, words)
    if change + PASSING_ERRORS * error < least:
        return Check("passes", verdict, words)
    return Check("open", verdict, f"{words}, but a Monte Carlo error of {error:.2g} leaves that open")


def _errors_in(split: Evidence) -> int:
    """Count the checks of a split that chance could mislead, for Bonferroni's correction."""
    priors = [split.error + other.error for other in (split.with_polytomies, split.with_short_edges) if other]
    others = [each.error for each in (split.concordance, split.without_rogues) if each]
    return sum(error > 0 for error in priors + others)
