"""How the taxa of several loci overlap. Only shared taxa tie one locus' tree to another's."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

from cladewright.errors import InputError
from cladewright.phylo.near_names import near_matches, show_matches
from cladewright.phylo.taxa import list_names, name_key

SAME_NAMES = "Give a taxon the same name in every locus, with no accession number or gene in it."
_FEWEST_TO_PLACE = 3
"""An unrooted tree takes three taxa to fix a point of it in another."""


class Overlap:
    """Takes the name of each locus, and the taxa that have data there."""

    def __init__(self, loci: Iterable[tuple[str, Sequence[str]]]) -> None:
        by_taxa: dict[tuple[str, ...], list[str]] = {}
        for locus, taxa in loci:
            if taxa:
                by_taxa.setdefault(tuple(taxa), []).append(locus)
        # Loci with the same taxa count as one set of loci, which has one bit in each of its taxa's places.
        self._sets = list(by_taxa.values())
        spellings: dict[str, str] = {}
        first = {
            name: spellings.setdefault(name_key(name), name) for name in dict.fromkeys(chain.from_iterable(by_taxa))
        }
        self._taxa = [[first[name] for name in taxa] for taxa in by_taxa]
        self._places = dict.fromkeys(spellings.values(), 0)
        for number, taxa in enumerate(self._taxa):
            bit = 1 << number
            for name in taxa:
                self._places[name] |= bit

    @cached_property
    def matches(self) -> list[list[str]]:
        """The groups of names that look like one taxon, and of which no locus has two."""
        everywhere = (1 << len(self._sets)) - 1
        partial = {name: bits for name, bits in self._places.items() if bits != everywhere}
        return near_matches(partial, [loci[0] for loci in self._sets])

    @property
    def hint(self) -> str:
        """A sentence that names the near matches, with a blank before it, or nothing."""
        return f" These names look like one taxon: {show_matches(self.matches)}." if self.matches else ""

    def require_connected(self, file: str | None = None) -> None:
        """Refuse loci that no chain of shared taxa connects, since only the prior would say how their trees join."""
        groups = sorted(self._groups(), key=len, reverse=True)
        if len(groups) < 2:
            return
        if len(groups[0]) == 1:
            problem = (
                f"The loci share no taxa: no name occurs in two of {list_names(list(chain.from_iterable(groups)), 4)}."
            )
        elif len(groups[1]) == 1:
            strays = list(chain.from_iterable(groups[1:]))
            problem = f"These loci share no taxa with any other: {list_names(strays, 4)}."
        else:
            shown = "; ".join(list_names(group, 3) for group in groups[:3]) + ("; …" if groups[3:] else "")
            problem = f"The loci fall into {len(groups)} groups that share no taxa: {shown}."
        firsts = {loci[0]: taxa[0] for loci, taxa in zip(self._sets, self._taxa, strict=True)}
        one, other = (f"{group[0]} has {firsts[group[0]]}" for group in groups[:2])
        hint = self.hint or f" For example, {one} and {other}."
        raise InputError(
            problem + hint, file=file, remedy=f"{SAME_NAMES} If the taxa do differ, analyse the loci apart."
        )

    def warnings(self) -> list[str]:
        found = []
        if self.matches:
            merged = len(self._places) - sum(len(group) - 1 for group in self.matches)
            found.append(
                f"Some names look like one taxon, but count as different taxa, so that there are {len(self._places):,} "
                f"and not {merged:,}: {show_matches(self.matches)}. {SAME_NAMES}"
            )
        if len(self._sets) > 1 and (loose := [loci[0] for loci, taxa in self._lone_loci() if self._is_loose(taxa)]):
            found.append(
                f"These loci share only one or two of their taxa with the others, which is too few to relate their "
                f"trees: {list_names(loose, 4)}. Check that their names are spelt as in the other loci."
            )
        return found

    def _lone_loci(self) -> list[tuple[list[str], list[str]]]:
        return [(loci, taxa) for loci, taxa in zip(self._sets, self._taxa, strict=True) if len(loci) == 1]

    def _is_loose(self, taxa: Sequence[str]) -> bool:
        shared = 0
        for name in taxa:
            shared += self._places[name].bit_count() > 1
            if shared >= _FEWEST_TO_PLACE:
                return False
        own, others = len(taxa) - shared, len(self._places) - len(taxa)
        return shared > 0 and min(own, others) >= _FEWEST_TO_PLACE

    def _groups(self) -> list[list[str]]:
        """Return the names of the loci in each connected group."""
        unreached, groups = (1 << len(self._sets)) - 1, []
        while unreached:
            waiting, group = unreached & -unreached, []
            while waiting:
                number = (waiting & -waiting).bit_length() - 1
                group.append(number)
                unreached &= ~(1 << number)
                if unreached & ~waiting:
                    for name in self._taxa[number]:
                        waiting |= self._places[name]
                waiting &= unreached
            groups.append(list(chain.from_iterable(self._sets[number] for number in sorted(group))))
        return groups
