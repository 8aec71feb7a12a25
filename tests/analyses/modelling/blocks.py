"""Small matrices of every type of data, to put a mrbayes block after."""

import numpy as np

from cladewright.analyses.infer import InferConfig
from cladewright.formats.source import Source

TAXA = ("Alnus", "Betula", "Corylus", "Fagus", "Juglans", "Quercus")
_LETTERS = {"dna": "ACGT", "rna": "ACGU", "protein": "ARNDCQEGHILKMFPSTWYV", "standard": "01", "restriction": "01"}


def matrix(*entries):
    """Each entry is a type and its number of sites. Half the sites of a sequence are constant, and no others."""
    rng, columns, ranges = np.random.default_rng(1), [], []
    for kind, sites in entries:
        ranges.append(f"{kind}:{len(columns) + 1}-{len(columns) + sites}")
        for site in range(sites):
            two = rng.choice(list(_LETTERS[kind]), 2, replace=False)
            changed = rng.integers(1, 4) if site % 2 or len(_LETTERS[kind]) == 2 else 0
            columns.append(rng.permutation(np.repeat(two, [len(TAXA) - changed, changed])))
    datatype = f"mixed({','.join(ranges)})" if len(entries) > 1 else entries[0][0]
    rows = "".join(f"{name} {''.join(row)}\n" for name, row in zip(TAXA, np.transpose(columns), strict=True))
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax={len(TAXA)} nchar={len(columns)};\n"
        f"format datatype={datatype} missing=? gap=-;\nmatrix\n{rows};\nend;\n"
    )


def block(commands):
    return "begin mrbayes;\n" + commands.replace(";", ";\n") + "end;\n"


DNA = matrix(("dna", 120))
PROTEIN = matrix(("protein", 60))
BINARY = matrix(("standard", 30))
THREE_STATES = BINARY.replace("Alnus 0", "Alnus 2").replace("Alnus 1", "Alnus 2")
RESTRICTION = matrix(("restriction", 30))
MIXED = matrix(("dna", 40), ("rna", 40), ("protein", 30), ("standard", 30), ("dna", 40))
GENES = DNA + block(
    "charset a = 1-30; charset b = 31-60; charset c = 61-.; partition genes = 3: a, b, c; set partition = genes;"
)


def sources(*texts):
    return [Source(name, text.encode()) for name, text in zip(("data.nex", "run.nex"), texts, strict=False)]


def design_of(*texts, **options):
    return InferConfig(**{"mrbayes_block": True, **options}).read_design(sources(*texts))


def models_of(design):
    return [subset.model.name for subset in design.subsets]


def about_the_block(design):
    return [warning for warning in design.warnings if "mrbayes block" in warning]
