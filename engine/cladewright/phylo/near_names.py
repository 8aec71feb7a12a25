"""Names that differ but probably mean one taxon. They are pointed out to the user, and never merged."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

_ACCESSION = re.compile(
    r"(?<![A-Za-z0-9])(?:gi[|_]\d+|(?:gb|emb|dbj|ref|sp|tr|lcl)(?=\|)"  # NCBI's and UniProt's fields.
    r"|(?:[A-Z]{2}[_ ](?:[A-Z]{2,4})?\d{6,12}|[A-Z]{1,6}\d{5,12}|[a-z]{2}\d{6}"  # RefSeq and GenBank.
    r"|[OPQ]\d[A-Z0-9]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z0-9]{2}\d){1,2}|[A-Z]{3,6}\d{3,5}-\d\d)"  # UniProt and BOLD.
    r"(?:[._]\d{1,2}(?![A-Za-z0-9]))?(?::c?\d+-\d+)?)(?![A-Za-z0-9])"
    r"|^_R_|/\d+-\d+$|\|\d{4,}$"  # MAFFT's mark of a reversed sequence, a range of sites, and a record's number.
)
_USUAL_GENE = re.compile(r"co(?:x?[1-3]|i{1,3})|cytb|nd[1-6]|(?:12|16|18|28)s|its[12]?|rbcl|matk|rag[12]|ef1a")
_WORD = re.compile(r"[^\W_]+")
_PHYLIP_WIDTH = 10
_SHORTEST_WORD_WITH_SLIP = 5
_LONGEST_NAME_WITH_SLIP = 60
_MOST_WORDS = 6
_MOST_LETTERS_SHOWN = 300

Words = tuple[str, ...]


def near_matches(places: Mapping[str, int], labels: Sequence[str] = ()) -> list[list[str]]:
    """Group the names that look like one taxon, with the surest groups first.

    `places` has, for each name, a bit for each locus or file in which it occurs, and `labels` names those. Two names
    that occur together are two taxa, however alike they are.
    """
    words = {name: _words(name, _only_label(bits, labels)) for name, bits in places.items()}
    groups = _Groups(places)
    for sign in (_same_words, _extensions, _slips, _same_binomial, _short_genus):
        for one, other in sign(words):
            groups.join(one, other)
    return groups.listed()


def show_matches(groups: Sequence[Sequence[str]]) -> str:
    """Write groups of names for a message, cutting long lists short."""
    shown: list[str] = []
    for group in groups:
        if sum(map(len, shown)) > _MOST_LETTERS_SHOWN:
            return f"{'; '.join(shown)}; and {len(groups) - len(shown):,} more"
        shown.append(" ~ ".join([*group[:4], "…"] if len(group) > 4 else group))
    return "; ".join(shown)


class _Groups:
    """Sets of names, of which no two occur in one place."""

    def __init__(self, places: Mapping[str, int]) -> None:
        self._places = dict(places)
        self._leaders: dict[str, str] = {}
        self._members: dict[str, list[str]] = {}

    def join(self, one: str, other: str) -> None:
        one, other = self._leaders.get(one, one), self._leaders.get(other, other)
        if not self._places[one] & self._places[other]:
            self._places[one] |= self._places[other]
            moved = self._members.pop(other, [other])
            self._members.setdefault(one, [one]).extend(moved)
            self._leaders.update(dict.fromkeys(moved, one))

    def listed(self) -> list[list[str]]:
        return list(self._members.values())


def _only_label(bits: int, labels: Sequence[str]) -> str:
    return labels[bits.bit_length() - 1] if labels and bits.bit_count() == 1 else ""


def _words(name: str, locus: str) -> Words:
    """Return a name's words without case or accents, and without accession numbers or the name of its gene."""
    words = _folded(_ACCESSION.sub(" ", name)) or _folded(name)
    if words[1:] and _USUAL_GENE.fullmatch(words[-1]):
        return words[:-1]
    gene = _folded(locus.rpartition("/")[2])
    for at in range(len(words) - len(gene) + 1) if 0 < len(gene) < len(words) else ():
        if words[at : at + len(gene)] == gene and not "".join(gene).isdigit():
            return words[:at] + words[at + len(gene) :]
    return words


def _folded(text: str) -> Words:
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return tuple(_WORD.findall(text.casefold()))


def _spelling(words: Words) -> str:
    """Join words, but keep numbers apart: a_1_12 is not a_11_2."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


def _sharing(keys: Iterable[tuple[object, str]]) -> Iterator[tuple[str, str]]:
    """Pair each name with the first that has the same key."""
    first: dict[object, str] = {}
    for key, name in keys:
        if (earlier := first.setdefault(key, name)) != name:
            yield earlier, name


def _same_words(words: Mapping[str, Words]) -> Iterator[tuple[str, str]]:
    return _sharing((_spelling(own), name) for name, own in words.items() if own)


def _extensions(words: Mapping[str, Words]) -> Iterator[tuple[str, str]]:
    """One name is the start of another, by whole words or as strict PHYLIP cuts it."""
    by_words = {own: name for name, own in reversed(list(words.items())) if len("".join(own)) > 3}
    cut = {name.casefold().replace(" ", "_"): name for name in words if len(name) == _PHYLIP_WIDTH}
    for name, own in words.items():
        starts = (by_words.get(own[:size]) for size in range(min(len(own) - 1, _MOST_WORDS), 0, -1))
        if shorter := next(filter(None, starts), None):
            yield shorter, name
        elif shorter := cut.get(name[:_PHYLIP_WIDTH].casefold().replace(" ", "_")):
            is_longer_number = name[_PHYLIP_WIDTH - 1 : _PHYLIP_WIDTH + 1].isdigit()
            if len(name) > _PHYLIP_WIDTH and not is_longer_number:
                yield shorter, name


def _slips(words: Mapping[str, Words]) -> Iterator[tuple[str, str]]:
    """One letter inside a long word is changed, added, dropped or moved. Codes and last letters tell samples apart."""

    def keys() -> Iterator[tuple[object, str]]:
        for name, own in words.items():
            for place, word in enumerate(own if len(name) <= _LONGEST_NAME_WITH_SLIP else ()):
                if word.isalpha() and len(word) >= _SHORTEST_WORD_WITH_SLIP:
                    rest = f"{' '.join(own[:place])}|{' '.join(own[place + 1 :])}|"
                    yield rest + word, name
                    if len(word) > _SHORTEST_WORD_WITH_SLIP:
                        yield from ((rest + word[:at] + word[at + 1 :], name) for at in range(1, len(word) - 1))

    return _sharing(keys())


def _same_binomial(words: Mapping[str, Words]) -> Iterator[tuple[str, str]]:
    """GenBank's headers go on after the species with a voucher and a description of the gene."""
    headers = ((own[:2], name) for name, own in words.items() if _ACCESSION.search(name))
    return _sharing(
        (pair, name) for pair, name in headers if pair[1:] and all(len(w) > 2 and w.isalpha() for w in pair)
    )


def _short_genus(words: Mapping[str, Words]) -> Iterator[tuple[str, str]]:
    """One name has only the first letter of the other's genus."""
    binomials = {name: own for name, own in words.items() if own[1:] and own[1].isalpha() and len(own[1]) > 3}
    short = {own: name for name, own in binomials.items() if len(own[0]) == 1}
    for name, own in binomials.items():
        if len(own[0]) > 1 and (other := short.get((own[0][0], *own[1:]))):
            yield other, name
