"""Simulated genes, and the designs that options make of them."""

from dataclasses import replace

import numpy as np

from cladewright.analyses.infer import InferConfig
from cladewright.formats.fasta import write_fasta
from cladewright.formats.source import Source
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from tests.support import random_tree

TREE = random_tree(np.random.default_rng(6), 6, mean_length=0.06)


def rows(sites, model="K80{3}+G4{1}", *, rate=1.0, seed=1):
    tree = replace(TREE, lengths=rate * TREE.lengths)
    text = write_fasta(simulate(tree, parse_model(model), sites, np.random.default_rng(seed)))
    return ["".join(record.split("\n")[1:]) for record in text.split(">")[1:]]


def gene(codons=200, stops=("TAA", "TAG", "TGA"), seed=1):
    """Third positions are the fastest and second ones the slowest. Codons that are a stop in any taxon are left out."""
    by_position = [rows(2 * codons, "JC", rate=rate, seed=seed + i) for i, rate in enumerate((0.5, 0.2, 3))]
    triplets = [list(map("".join, zip(*own, strict=True))) for own in zip(*by_position, strict=True)]
    kept = [column for column in zip(*triplets, strict=True) if not set(column) & set(stops)][:codons]
    return list(map("".join, zip(*kept, strict=True)))


def joined(*parts):
    return list(map("".join, zip(*parts, strict=True)))


def fasta(sequences, name="data.fasta"):
    return Source(name, "".join(f">t{i}\n{row}\n" for i, row in enumerate(sequences)).encode())


def nexus(sequences, after="", datatype="dna"):
    matrix = "".join(f"t{i} {row}\n" for i, row in enumerate(sequences))
    head = f"dimensions ntax={len(sequences)} nchar={len(sequences[0])}; format datatype={datatype} gap=-;"
    return Source("data.nex", f"#NEXUS\nbegin data; {head} matrix\n{matrix};\nend;\n{after}".encode())


def design(data, partitions=None, **options):
    more = [Source("parts", partitions.encode())] if partitions else []
    return InferConfig(**options).read_design([data, *more])


def said(found):
    return " ".join(warning for warning in found.warnings if "identical" not in warning)


def models(found):
    return [(subset.name, len(subset.sites), subset.model.name) for subset in found.subsets]
