"""BUCKy's `.concordance` layout, for the scripts that read it. Taxa go by their numbers, from 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cladewright.formats.names import quote
from cladewright.formats.newick import join_nodes
from cladewright.phylo.split import Split, members_of, unrooted
from cladewright.phylo.tree import Tree


@dataclass(frozen=True, eq=False)
class SplitRow:
    split: Split
    in_tree: bool
    sample_wide: tuple[float, float, float]
    """The mean, and the ends of the 95% interval."""
    genome_wide: tuple[float, float, float]
    loci: NDArray[np.integer]
    """The numbers of loci that had the split in any sample, rising."""
    counts: NDArray[np.integer]
    """By run, how often each of those was sampled."""


@dataclass(frozen=True)
class EdgeRow:
    groups: Sequence[Split]
    """The four sets of taxa around an edge of the population tree, which parts the first two from the others."""
    factor: float
    length: float


def write_concordance(
    concordance: Tree,
    population: Tree,
    splits: Sequence[SplitRow],
    edges: Sequence[EdgeRow],
    n_loci: int,
    cutoff: float,
) -> str:
    taxa = concordance.taxa
    lengths = {edge.groups[0] | edge.groups[1]: edge.length for edge in edges}
    in_tree = [row for row in splits if row.in_tree]
    others = [row for row in splits if not row.in_tree and row.sample_wide[0] >= cutoff]
    deviation = np.mean([_deviation(row, n_loci) for row in in_tree + others])
    sections = [
        ["translate", ",\n".join(f" {number} {quote(name)}" for number, name in enumerate(taxa, 1)) + ";"],
        ["Population Tree:", _newick(population)],
        ["Primary Concordance Tree Topology:", _newick(concordance)],
        ["Population Tree, With Branch Lengths In Estimated Coalescent Units:", _newick(population, lengths, 10)],
        [
            "Primary Concordance Tree with Sample Concordance Factors:",
            _newick(concordance, {row.split: row.sample_wide[0] for row in in_tree}, 1),
        ],
        [
            "Four-way partitions in the Population Tree: sample-wide CF, coalescent units and Ties(if present)",
            *map(_edge_line, edges),
        ],
        [
            "Splits in the Primary Concordance Tree: sample-wide and genome-wide mean CF (95% credibility), "
            "SD of mean sample-wide CF across runs",
            *(_split_line(row, len(taxa), n_loci) for row in in_tree),
        ],
        [
            f"Splits NOT in the Primary Concordance Tree but with estimated CF > {cutoff:.3f}:",
            *(_split_line(row, len(taxa), n_loci) for row in others),
        ],
        [f"Average SD of mean sample-wide CF: {deviation:.3f}"],
        ["All Splits:", "\n\n".join(_distribution(row, len(taxa), n_loci) for row in splits)],
    ]
    return "".join("\n".join(section) + "\n\n" for section in sections)


def _newick(tree: Tree, values: Mapping[Split, float] | None = None, at_tips: float = 0) -> str:
    n_taxa = len(tree.taxa)
    texts = [str(node + 1) if node < n_taxa else "" for node in range(len(tree.parents))]
    if values is not None:
        for node, clade in enumerate(tree.clades()[:-1]):
            texts[node] += f":{values.get(unrooted(clade, n_taxa), at_tips):.3f}"
    return join_nodes(tree, texts)


def _numbers(taxa: Split) -> str:
    return ",".join(str(taxon + 1) for taxon in members_of(taxa))


def _sides(split: Split, n_taxa: int) -> str:
    return f"{{{_numbers(split ^ ((1 << n_taxa) - 1))}|{_numbers(split)}}}"


def _edge_line(edge: EdgeRow) -> str:
    sides = sorted(sorted(map(members_of, side)) for side in (edge.groups[:2], edge.groups[2:]))
    text = "|".join("; ".join(",".join(str(taxon + 1) for taxon in group) for group in side) for side in sides)
    return f"{{{text}}}\t{edge.factor:.3f}, {edge.length:.3f},  "


def _deviation(row: SplitRow, n_loci: int) -> float:
    means = row.counts @ row.loci / row.counts.sum(axis=1) / n_loci
    return float(means.std(ddof=1)) if len(means) > 1 else 0.0


def _split_line(row: SplitRow, n_taxa: int, n_loci: int) -> str:
    factors = " ".join("{:.3f}({:.3f},{:.3f})".format(*factor) for factor in (row.sample_wide, row.genome_wide))
    return f"{_sides(row.split, n_taxa)} {factors}\t{_deviation(row, n_loci):.3f}"


def _distribution(row: SplitRow, n_taxa: int, n_loci: int) -> str:
    chances = row.counts.sum(axis=0) / row.counts.sum()
    totals, mean = np.cumsum(chances), float(chances @ row.loci)
    lines = [
        _sides(row.split, n_taxa),
        f"#Genes      count in run(s) 1 through {len(row.counts)}, Overall probability, Overall cumulative probability",
        *(
            f"{loci:6}" + "".join(f"{count:11}" for count in counts) + f"{chance:13.6f}{total:12.6f}"
            for loci, counts, chance, total in zip(row.loci, row.counts.T, chances, totals, strict=True)
        ),
        "",
        f"mean CF = {mean / n_loci:7.3f} (proportion of loci)",
        f"        = {mean:7.3f} (number of loci)",
    ]
    for level in (99, 95, 90):
        low, high = row.loci[np.searchsorted(totals, np.array([100 - level, 100 + level]) / 200 - 1e-12)]
        lines.append(f"{level}% CI for CF = ({low},{high})")
    return "\n".join(lines)
