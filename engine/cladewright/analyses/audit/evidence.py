"""What each part of an audit says of the splits of the conventional consensus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cladewright.analyses.audit.loci import ComparedLoci
from cladewright.analyses.audit.result import Concordance, Estimate, Evidence, WithoutRogues
from cladewright.analyses.audit.rogues import relief_of
from cladewright.analyses.audit.rules import is_well_supported
from cladewright.analyses.sampling.contrasts import Support
from cladewright.phylo.split import Split, compatible, is_trivial, names_of, split_of, unrooted
from cladewright.phylo.taxa import name_key
from cladewright.posterior.index import SplitIndex

_UNLISTED = {"mean": 0.0, "low": 0.0, "high": 0.0, "error": 0.0}
"""A concordance analysis lists factors down to 0.01."""


@dataclass(frozen=True)
class Witnesses:
    index: SplitIndex
    conventional: Support
    changes: Mapping[int, float]
    """Expected on the edge of each split that is asked about, by its number."""
    with_polytomies: Support | None
    with_short_edges: Support | None
    loci: ComparedLoci | None
    rogues: Sequence[str]
    bootstrap: SplitIndex | None

    def on(self, numbers: Sequence[int]) -> list[Evidence]:
        """Return the evidence on these splits of the index."""
        sides = self.index.names(numbers)
        factors = _concordances(self.loci, sides) if self.loci else [None] * len(numbers)
        return list(map(self._on, numbers, sides, factors))

    def _on(self, number: int, side: list[str], factor: Concordance | None) -> Evidence:
        split = self.index.split(number)
        probability, error = self.conventional.splits[split]
        return Evidence(
            taxa=side,
            probability=probability,
            error=round(error, 6),
            changes=round(self.changes[number], 2),
            with_polytomies=_estimate(self.with_polytomies, split),
            with_short_edges=_estimate(self.with_short_edges, split),
            concordance=factor,
            without_rogues=None if is_well_supported(probability) else self._without_rogues(split),
            bootstrap=self._bootstrap(split),
        )

    @cached_property
    def _rogue_set(self) -> Split:
        places = {name_key(name): place for place, name in enumerate(self.index.taxa)}
        return split_of(places[name_key(name)] for name in self.rogues)

    def _without_rogues(self, split: Split) -> WithoutRogues | None:
        if not self.rogues or (relief := relief_of(self.index, split, self._rogue_set)) is None:
            return None
        names = names_of(relief.removed, self.index.taxa)
        return WithoutRogues(taxa=names, probability=relief.probability, rise=relief.rise, error=round(relief.error, 6))

    def _bootstrap(self, split: Split) -> float | None:
        if self.bootstrap is None:
            return None
        number = self.bootstrap.find(split)
        return 0.0 if number is None else float(self.bootstrap.probabilities[number])


def _concordances(loci: ComparedLoci, sides: Sequence[Sequence[str]]) -> list[Concordance | None]:
    """A split has none if it is trivial among the taxa that the loci have."""
    places = {taxon: place for place, taxon in enumerate(loci.result.taxa)}

    def split_from(names: Sequence[str]) -> Split:
        return unrooted(split_of(places[name] for name in names if name in places), len(places))

    factors = {split_from(each.taxa): {**dict(each.sample_wide), "error": each.error} for each in loci.result.splits}
    splits = list(map(split_from, sides))
    told = [split for split in dict.fromkeys(splits) if not is_trivial(split, len(places))]
    found = {}
    for split, dissent in zip(told, loci.dissent(told), strict=True):
        # The factors fall, so the first conflicting one is the highest.
        rival = next((factor["mean"] for other, factor in factors.items() if not compatible(split, other)), 0.0)
        found[split] = Concordance(**factors.get(split, _UNLISTED), dissent=dissent, rival=rival)
    return [found.get(split) for split in splits]


def _estimate(support: Support | None, split: Split) -> Estimate | None:
    if support is None:
        return None
    probability, error = support.splits.get(split, (0.0, 0.0))
    return Estimate(probability=probability, error=round(error, 6))
