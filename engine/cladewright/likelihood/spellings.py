"""The names that other programs give to our models, and to the models that we lack.

Our own spelling is IQ-TREE's. The others are those of RAxML 8, RAxML-NG, ModelTest-NG and PartitionFinder. Only TIM1,
TIM2 and TIM3 are in dispute: RAxML-NG gives them equal frequencies, and the other programs free ones.
"""

import re
from collections.abc import Iterator

from cladewright.errors import InputError

# The digits say which of AC, AG, AT, CG, CT and GT share a rate. Then come the names with equal and free frequencies.
DNA_FAMILIES = (
    ("000000", "JC JC69", "F81"),
    ("010010", "K80 K2P", "HKY HKY85"),
    ("010020", "TNe", "TN93 TN"),
    ("012210", "K81 K3P TPM1", "K81u K3Pu TPM1u"),
    ("121020", "TPM2", "TPM2u"),
    ("120120", "TPM3", "TPM3u"),
    ("012230", "TIMe TIM1e", "TIM TIM1"),
    ("121030", "TIM2e", "TIM2"),
    ("120130", "TIM3e", "TIM3"),
    ("412310", "TVMe", "TVM"),
    ("012345", "SYM", "GTR"),
)
LONGEST_NAME = 2000
PROTEIN_NAMES = ("LG", "WAG", "JTT", "Dayhoff", "Poisson")

_OTHER_NAMES = {
    "TNe": "TNef TrNe TrNef TN93e TN93ef",
    "TN93": "TrN",
    "K81": "TPM1ef",
    "K81u": "K81uf K3Puf TPM1uf",
    "TPM2": "TPM2ef",
    "TPM2u": "TPM2uf",
    "TPM3": "TPM3ef",
    "TPM3u": "TPM3uf",
    "TIMe": "TIMef TIM1ef",
    "TIM": "TIM1uf",
    "TIM2e": "TIM2ef",
    "TIM2": "TIM2uf",
    "TIM3e": "TIM3ef",
    "TIM3": "TIM3uf",
    "TVMe": "TVMef",
    "GTR": "REV",
    "MK": "MULTISTATE",
    "MK2": "JC2",
    "MK+ASC": "Mkv",
}
_ALIASES = {other.upper(): ours for ours, others in _OTHER_NAMES.items() for other in others.split()}
_PARTS = {"FC": "F", "X": "F", "FU": "F", "FE": "FQ", "IO": "I", "IC": "I", "IU": "I", "A": "ASC", "ASC_LEWIS": "ASC"}
_FREE_FREQUENCIES = {name.upper() for _, _, names in DNA_FAMILIES for name in names.split()}
_PROTEIN = "|".join(PROTEIN_NAMES).upper()
_RAXML_COMMAND = re.compile(rf"(ASC_)?(?:GTRGAMMA(I?)X?|PROTGAMMA(I?)((?:{_PROTEIN})[FX]?))")
_RAXML_NG = re.compile(
    r"(?i)\+\s*(?:G\d*[MA]|F[UE]|I[UOC]|B[UO]?)\b|\b(?:TIM[123]uf|TN93ef)\b|\bTIM[123]\s*\{(?:[^,/{}]*[,/]){3}"
)
_TERM = re.compile(r"\s*([\w.-]+)\s*(\{[^{}]*\})?\s*")

_NO_CODONS = "Cladewright has no codon models."
_BY_POSITION = "Use a DNA model, and divide the sites by codon position with --partition codon or NAME:codon."
_OTHER_MATRICES = (
    r"BLOSUM62|CPREV|DCMUT|DEN|FLAVI|FLU|HIV[BW]|JTT-?DCMUT|MT(?:ART|INV|MAM|MET|REV|REV24|VER|ZOA)|PMB|RTREV|STMTREV"
    r"|VT|N?Q\.\w+|GTR20|PROTGTR|GTR_UNLINKED"
)
_LACKING_MODELS = (
    (r"NT2AA\d*", "Cladewright does not translate DNA.", "Give the protein sequences, or use a DNA model."),
    (r"CODON\d*|(?:GY|MG)(?:[012]?K|KTS|KTV|1KTS|1KTV|94)?|[KS]?ECM\w*|KOSI07|SCHN05", _NO_CODONS, _BY_POSITION),
    (
        r"LG4[MX]?|C[1-6]0|CF4|EX[23]|EHO|EX_EHO|UL[23]|F?MIX",
        "Cladewright has no mixture models.",
        "Use one matrix with +G4, as in LG+G4.",
    ),
    (
        rf"(?:PROTGAMMAI?)?(?:{_OTHER_MATRICES})[FX]?",
        "Cladewright lacks that matrix for protein.",
        f"Choose among {', '.join(PROTEIN_NAMES)}.",
    ),
    (r"(?:ASC_)?(?:GTR|PROT|BIN|MULTI)CAT\w*", "Cladewright lacks RAxML's CAT rates.", "Use +G4, as in GTR+G4."),
    (
        r"(?:ASC_)?(?:BIN(?:ARY|X|GAMMA\w*)?|MULTIGAMMA\w*)|GTR2|GTRX|MULTI\d+_(?:GTR|USER\w*)",
        "Cladewright lacks unequal rates and frequencies for the states of morphology.",
        "Use MK, or Mkv if only variable characters were scored.",
    ),
    (r"ORDERED|MULTI\d+_ORDERED", "Cladewright lacks ordered characters.", "Use MK, which takes them as unordered."),
    (r"UNREST|STRSYM|(?:RY|WS|MK)?\d+\.\d+[A-Z]?", "Cladewright lacks the Lie Markov models.", "Use GTR."),
    (
        r"AUTOF?|PROTGAMMAI?AUTO|MFP?|TEST(?:ONLY|NEW|MERGE)?",
        "That asks for a choice among models, which Cladewright does not make.",
        "Name the model that was chosen.",
    ),
)
_LACKING_PARTS = (
    (r"G\d*A", "Cladewright takes the mean of each gamma category, and not its median.", "Write +G4 for the means."),
    (r"R\d*", "Cladewright lacks free rates.", "Write +G4 or +I+G4, or choose the model again among those."),
    (r"H\d*", "Cladewright lacks heterotachy.", "Write +G4 for rates that differ among sites alone."),
    (r"C\d+|CF4|FMIX", "Cladewright has no mixture models.", "Use one matrix with +G4, as in LG+G4."),
    (r"F[13]X4C?", _NO_CODONS, _BY_POSITION),
    (
        r"ASC_(?:STAM|FELS|INF|MIS)\w*",
        "Cladewright has only Lewis's correction for the absence of constant sites.",
        "Write +ASC for that, or give the alignment with its constant sites.",
    ),
    (r"BU", "A subset's rate is no part of its model here.", "Leave it out, and use --subset-rates fixed:R1,R2,..."),
    (r"MI?", "Cladewright takes the symbols from the alignment.", "Leave it out."),
)


def is_raxml_ng(text: str) -> bool:
    """Tell whether a model is spelt as RAxML-NG alone spells it."""
    return bool(_RAXML_NG.search(text))


def in_our_spelling(text: str, *, raxml_ng: bool = False) -> str:
    """Return our name for a model. A name that is ours already, or is nobody's, comes back unchanged.

    `raxml_ng` says that the name stood among names that only RAxML-NG uses.
    """
    if len(text) > LONGEST_NAME:
        raise InputError(f"The model {text[:40]}… is longer than {LONGEST_NAME:,} characters.")
    _refuse_what_we_lack(text)
    found = [_TERM.fullmatch(term) for term in re.split(r"\+(?![^{}]*\})", text)]
    terms = [(term[1], term[2] or "") for term in found if term]
    if len(terms) < len(found):
        return text
    if terms[0][0].upper() == "NCM":
        head, plus, rest = re.split(r"(\+)(?![^{}]*\})", text, maxsplit=1) if terms[1:] else (text, "", "")
        return head + plus + (rest and in_our_spelling(rest, raxml_ng=raxml_ng))
    (base, values), parts = terms[0], terms[1:]
    disputed = base.upper() in ("TIM1", "TIM2", "TIM3") and not any(word.upper()[0] in "FX" for word, _ in parts)
    name, *implied = (f"{base}e" if disputed and (raxml_ng or is_raxml_ng(text)) else _base(base)).split("+")
    ours = [part for word, braces in parts for part in _part(text, word, braces)]
    if name == base and ours == parts:
        return text
    words = [word.upper() for word, _ in ours]
    ours = [(word, "") for word in implied if not any(other[0] == word[0] for other in words)] + ours
    tidy = [{"G": "G4", "FO": "F"}.get(word.upper(), word.upper()) + braces for word, braces in ours]
    return "+".join([name + values, *(part for part in tidy if part != "F" or name.upper() not in _FREE_FREQUENCIES)])


def _refuse_what_we_lack(text: str) -> None:
    bare = text
    for _ in range(3):
        bare = re.sub(r"\{[^{}]*\}", "", bare)
    base, *parts = (word.strip() for word in re.split(r"[+*]", bare))
    if base.upper() == "NCM" and parts:
        base, *parts = parts
    for words, lacking in (([base], _LACKING_MODELS), (parts, _LACKING_PARTS)):
        for word in words:
            for pattern, why, remedy in lacking:
                if re.fullmatch(pattern, word.upper()):
                    has = f"The model {text} has +{word}" if words is parts else f"The model {text} cannot be used"
                    raise InputError(f"{has}. {why}", remedy=remedy)


def _base(word: str) -> str:
    """Return our name for a matrix, with any parts that the other name implies."""
    name = word.upper()
    if command := _RAXML_COMMAND.fullmatch(name):
        matrix = _base(command[4]) if command[4] else "GTR"
        return f"{matrix}{'+I' if command[2] or command[3] else ''}+G4{'+ASC' if command[1] else ''}"
    if protein := re.fullmatch(rf"({_PROTEIN})[FX]", name):
        return next(ours for ours in PROTEIN_NAMES if ours.upper() == protein[1]) + "+F"
    if multistate := re.fullmatch(r"MULTI(\d\d?)_(?:MK|JC)", name):
        return f"MK{multistate[1]}"
    if dna := re.fullmatch(r"(ASC_)?DNA[FX]?", name):
        return "GTR+ASC" if dna[1] else "GTR"
    if code := re.fullmatch(r"(?:DNA)?(\d{6})", name):
        for digits, _, with_free in DNA_FAMILIES:
            if list(map(digits.index, digits)) == list(map(code[1].index, code[1])):
                return with_free.split()[0]
        raise InputError(f"Cladewright lacks the DNA model {word}.", remedy="Use GTR, of which it is a special case.")
    return _ALIASES.get(name, word)


def _part(text: str, word: str, braces: str) -> Iterator[tuple[str, str]]:
    name = word.upper()
    if name in ("FU", "IU") and not braces:
        raise InputError(f"+{name} in the model {text} needs its values in braces.", remedy=f"Or write +{name[0]}.")
    if gamma := re.fullmatch(r"G(\d*)M", name):
        yield f"G{gamma[1]}", braces
    elif name not in ("B", "BO") or braces:  # RAxML-NG's +B gives a subset its own rate, which it has here anyway.
        yield _PARTS.get(name, word), braces
