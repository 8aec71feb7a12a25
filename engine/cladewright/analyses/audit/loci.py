"""The loci of an audit: a concordance analysis of the very data that the conventional analysis uses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.audit.options import AuditConfig
from cladewright.analyses.audit.result import LociRecord
from cladewright.analyses.concord.analysis import Concord
from cladewright.analyses.concord.charsets import locus_charsets
from cladewright.analyses.concord.inputs import AlignedLocus, Inputs, require_two
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.concord.result import ConcordResult
from cladewright.analyses.concord.text import share_little
from cladewright.analyses.modelling.options import Design
from cladewright.analyses.protocol import NothingYet, Status, Work
from cladewright.concordance.by_locus import LocusViews
from cladewright.concordance.locus import LEAST_TAXA
from cladewright.formats.archive import is_archive, unwrap
from cladewright.formats.source import Source
from cladewright.phylo.split import Split
from cladewright.phylo.taxa import list_names

_ADVICE = {
    "A higher locus_effort lets them run longer.": "A new job with a higher locus_effort lets them run longer.",
    "Go on with more sweeps.": "Extend the job with a higher concordance_sweeps.",
    "Compare with fewer taxa": "In concord, compare with fewer taxa",
    "or choose the taxa to keep.": "or take those taxa out of the alignment.",
}
"""What `concord` advises, and what the user of `audit` can do in its place."""


def loci_of(data: Sequence[Source], design: Design, config: AuditConfig) -> Inputs | None:
    """Return the loci, without the sites and taxa that the design leaves out. None if there are none to compare."""
    if not config.concordance or not design.target.layout.parts:
        return None
    # The files of a folder are its loci, however a partition file divides them.
    divided = config.read(data[0])[0] if len(data) > 1 and is_archive(unwrap(data[0])) else design.alignment
    charsets, warnings = locus_charsets(divided)
    kept = _used_sites(charsets, design)
    if len(kept) < 2:
        return None
    inputs = Inputs(warnings=warnings, order=list(design.alignment.taxa))
    for name, sites in kept.items():
        locus = AlignedLocus.of(name, design.alignment, sites)
        if len(locus.taxa) < LEAST_TAXA:
            inputs.leave_out(name, f"It has {len(locus.taxa)} of the taxa, and a topology takes {LEAST_TAXA}.")
        else:
            inputs.loci.append(locus)
    require_two(len(inputs.loci), inputs.left_out)
    present = set(inputs.taxa())
    if lost := [name for name in inputs.order if name not in present]:
        warnings.append(f"No usable locus has these taxa: {list_names(lost)}.")
    return inputs


def _used_sites(charsets: Mapping[str, NDArray[np.intp]], design: Design) -> dict[str, NDArray[np.intp]]:
    used = np.zeros(design.alignment.sites, bool)
    for subset in design.subsets:
        used[subset.sites] = True
    return {name: sites[used[sites]] for name, sites in charsets.items() if used[sites].any()}


class LociJob(Concord):
    def _brief_second_stage(self, work: Work, status: Status) -> NoReturn:
        """No verdict is given on some of the loci."""
        raise NothingYet

    def dissent(self, work: Work, splits: Sequence[Split]) -> list[float]:
        """For each split, return the expected share that lacks it among the loci that have the taxa to tell.

        A factor counts every locus, and one without a taxon allows it anywhere. Here each is held only against the
        split of its own taxa. With no taxon missing, this is 1 minus the factor.
        """
        if not splits:
            return []
        views = LocusViews(self._sampled(work).loci, self._maps(work, 0), splits)
        lacking = 1 - np.array([after.splits for _, after in views.each])
        shares = np.nansum(lacking, axis=0) / np.maximum(np.isfinite(lacking).sum(axis=0), 1)
        return list(shares.clip(0, 1).round(6).tolist())


@dataclass(frozen=True)
class ComparedLoci:
    result: ConcordResult
    config: ConcordConfig
    dissent: Callable[[Sequence[Split]], list[float]]
    """`LociJob.dissent`, for splits of the result's taxa."""

    def record(self) -> LociRecord:
        result = self.result
        late = [locus.name for locus in result.loci if locus.first_stage and not locus.first_stage.converged]
        assert self.config.branch_prior is not None
        return LociRecord(
            count=len(result.loci),
            model=self.config.model,
            branch_prior=self.config.branch_prior,
            left_out=result.left_out,
            unconverged=late,
            converged=result.convergence.converged and not late,
            informative=not share_little(result),
            concordance_tree=result.concordance_tree,
        )

    def remarks(self) -> Iterator[str]:
        for text in self.result.warnings:
            own = text
            for theirs, ours in _ADVICE.items():
                own = own.replace(theirs, ours)
            yield f"Among the loci: {own}"
