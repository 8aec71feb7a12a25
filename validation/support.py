"""Splits by the names of their taxa, so that results can be compared whichever side they give."""

import cladewright


def side(names, taxa):
    """Return the side of a split that lacks the first name in the alphabet."""
    return frozenset(taxa) - frozenset(names) if min(taxa) in names else frozenset(names)


def split_table(result):
    return {side(split["taxa"], result["taxa"]): split for split in result["splits"]}


def split_probabilities(result):
    return {split: row["probability"] for split, row in split_table(result).items()}


def probability_of(splits, names, taxa):
    return splits.get(side(names, taxa), 0.0)


def reference_splits(alignment_path):
    """Read the table of probabilities and taxa that stands beside a benchmark alignment."""
    taxa = cladewright.read(alignment_path).taxa
    rows = [line.split("\t") for line in alignment_path.with_suffix(".splits.tsv").read_text().splitlines()[1:]]
    return {side(names.split(","), taxa): float(probability) for probability, names in rows}
