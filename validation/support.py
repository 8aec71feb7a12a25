"""Splits by the names of their taxa, so that results can be compared whichever side they give."""

import cladewright
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source


def side(names, taxa):
    """Return the side of a split that lacks the first name in the alphabet."""
    return frozenset(taxa) - frozenset(names) if min(taxa) in names else frozenset(names)


def split_probabilities(result):
    taxa = read_trees(Source("consensus", result["consensus"].encode()))[0].taxa
    return {side(split["taxa"], taxa): split["probability"] for split in result["splits"]}


def probability_of(splits, names, taxa):
    return splits.get(side(names, taxa), 0.0)


def reference_splits(alignment_path):
    """Read the table of probabilities and taxa that stands beside a benchmark alignment."""
    taxa = cladewright.read(alignment_path).taxa
    rows = [line.split("\t") for line in alignment_path.with_suffix(".splits.tsv").read_text().splitlines()[1:]]
    return {side(names.split(","), taxa): float(probability) for probability, names in rows}
