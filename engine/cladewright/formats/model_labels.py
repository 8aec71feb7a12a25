"""Telling the name of a model from the name of a subset, where a partition may have either."""

import re

_WITH_PARTS = re.compile(r"(?i)[+*](?:[GRH]\d*[ma]?|C\d+|I[UOC]?|F[A-Z]?|F[13]X4C?|X|ASC(?:_\w+)?|OWN)\b|\w\{")
_BARE = re.compile(
    r"(?i)JC(?:69|2)?|F81|K(?:8[01]|[23]P)(?:uf?)?|HKY(?:85)?|(?:Tr?N(?:93)?|T[PI]M[123]?|TVM)(?:[eu]f?)?|SYM|REV"
    r"|(?:ASC_)?(?:GTR|PROT|BIN|MULTI)(?:GAMMA|CAT)\w*|GTR(?:2|20|X)?|(?:DNA)?\d{6}|UNREST|STRSYM"
    r"|(?:LG(?:4[MX]?)?|WAG|JTT(?:-?DCMut)?|Dayhoff|Poisson|Blosum62|(?:cp|rt|stmt)REV|DCMut|FLAVI|FLU|HIV[bw]|PMB|VT"
    r"|mt(?:ART|Inv|MAM|Met|REV|Ver|ZOA)|N?Q\.\w+)[FX]?|C[1-6]0|EX[23]|EHO|EX_EHO|UL[23]|CF4"
    r"|MK(?:v|\d\d?)?|MULTI\d+_\w+|ORDERED|NCM|(?:GY|MG)(?:[012]K\w*|K|94)?|[KS]?ECM\w*|KOSI07|SCHN05"
    r"|(?:RY|WS|MK)\d+\.\d+[a-z]?"
)
"""The models of IQ-TREE, RAxML and PartitionFinder. Those that we lack are here too, so that they are refused."""
_DATA_TYPE = re.compile(r"DNA[FX]?|AA|PROT|BINX?|MULTI|MORPH|CODON\d*|ASC_\w+")


def has_model_parts(label: str) -> bool:
    """Tell whether a label is like GTR+G or HKY{2}, which no subset would be called."""
    return bool(_WITH_PARTS.search(label))


def names_a_model(label: str) -> bool:
    """Tell whether a label is a model, or the type of data that RAxML takes in place of one."""
    return has_model_parts(label) or bool(_BARE.fullmatch(label) or _DATA_TYPE.fullmatch(label))
