"""Simulated data whose true splits are known, and what the audit says of each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import cladewright
from cladewright.analyses.local.job import Job
from cladewright.formats.newick import write_newick
from cladewright.formats.source import Source
from cladewright.phylo.split import names_of
from tests.support import random_tree
from validation.support import side, split_table

HKY = "HKY{4}+F{0.3,0.2,0.2,0.3}+G4{0.5}"
FLAGS = ("may be a polytomy", "depends on the prior", "loci disagree")
"""The verdicts that count against the support of a split."""


class Finding(NamedTuple):
    """A split of the true tree or of the consensus."""

    verdict: str | None
    """None if the consensus lacks it."""
    probability: float
    share: float
    """Of the loci whose true tree has it."""
    changes: float
    """Expected on its true edge in all sites."""
    holds_without_rogues: bool

    @property
    def flagged(self):
        return self.verdict in FLAGS


@dataclass(frozen=True)
class Setting:
    """Random trees with exponential edges. `sites` is for each locus."""

    name: str
    replicates: int
    taxa: int
    mean: float
    sites: int
    truth: str = "JC"
    model: str = "JC"
    polytomy_chance: float = 0.0
    loci: int = 1
    conflict: bool = False
    """Whether each locus resolves one edge at random, as under the coalescent when that edge has no duration."""
    absent: float = 0.0
    """The chance that a locus lacks a taxon."""
    barely_sequenced: bool = False

    def findings(self, seed):
        """Where polytomies are simulated, a short run first passes over the many data sets that mislead nobody."""
        rng = np.random.default_rng([seed, *self.name.encode()])
        trees = self._trees(rng)
        inputs, truths = self._inputs(trees, rng), [_lengths_by_split(tree) for tree in trees]
        options = {"model": self.model, "seed": seed, "threads": 1}
        if self.polytomy_chance:
            rough = cladewright.run("infer", *inputs, runs=1, generations=400 * (4 * self.taxa - 6), **options)
            if not any(
                row["probability"] > 0.9 and split not in truths[0] for split, row in split_table(rough).items()
            ):
                return []
        audited = split_table(cladewright.run("audit", *inputs, locus_trees=500, **options))
        return [self._finding(split, audited.get(split), truths, trees[0].taxa) for split in {*audited, *truths[0]}]

    def _trees(self, rng):
        tree = random_tree(rng, self.taxa, polytomy_chance=self.polytomy_chance, mean_length=self.mean)
        if not self.conflict:
            return [tree] * self.loci
        node = int(rng.integers(self.taxa, len(tree.parents) - 1))
        return [_resolved_at_random(tree, node, rng) for _ in range(self.loci)]

    def _inputs(self, trees, rng):
        rows = dict.fromkeys(trees[0].taxa, "")
        for tree in trees:
            for name, row in _simulated(tree, self.truth, self.sites, int(rng.integers(2**31))).items():
                known = 0 if rng.random() < self.absent else 12 if self.barely_sequenced and name == "t0" else None
                rows[name] += row[:known].ljust(self.sites, "?")
        alignment = Source("simulated", "".join(f">{name}\n{row}\n" for name, row in rows.items()).encode())
        if self.loci == 1:
            return [alignment]
        lines = (f"DNA, locus{i} = {i * self.sites + 1}-{(i + 1) * self.sites}\n" for i in range(self.loci))
        return [alignment, Source("loci", "".join(lines).encode())]

    def _finding(self, split, row, truths, taxa):
        rogues = frozenset(row["without_rogues"]["taxa"] if row and row["without_rogues"] else ())
        sides = (split - rogues, frozenset(taxa) - split - rogues)
        return Finding(
            verdict=row and row["verdict"],
            probability=row["probability"] if row else 0.0,
            share=float(np.mean([split in truth for truth in truths])),
            changes=self.sites * sum(truth.get(split, 0) for truth in truths),
            holds_without_rogues=any(true - rogues in sides for true in truths[0]),
        )


def _simulated(tree, model, sites, seed):
    options = {"model": model, "sites": sites, "seed": seed}
    fasta = Job("simulate", [Source("tree", write_newick(tree).encode())], options).run().files["alignment.fasta"]()
    return {name: "".join(lines) for name, *lines in (entry.split() for entry in fasta.split(">")[1:])}


def _lengths_by_split(tree):
    inner = slice(len(tree.taxa), -1)
    pairs = zip(tree.clades()[inner], tree.lengths[inner].tolist(), strict=True)
    return {side(names_of(clade, tree.taxa), tree.taxa): length for clade, length in pairs}


def _resolved_at_random(tree, node, rng):
    """Return the tree, or one of its two neighbours across the edge above a node."""
    if (choice := rng.integers(3)) == 2:
        return tree
    parents = tree.parents.copy()
    child = np.flatnonzero(parents == node)[choice]
    sibling = next(other for other in np.flatnonzero(parents == parents[node]) if other != node)
    parents[child], parents[sibling] = parents[node], node
    return _in_postorder(replace(tree, parents=parents))


def _in_postorder(tree):
    """Number the internal nodes so that each comes before its parent again."""

    def depth(node):
        return 0 if node == len(tree.parents) - 1 else 1 + depth(tree.parents[node])

    n_taxa = len(tree.taxa)
    order = [*range(n_taxa), *sorted(range(n_taxa, len(tree.parents)), key=depth, reverse=True)]
    parents = np.append(np.argsort(order)[tree.parents[order[:-1]]], tree.parents[-1]).astype(np.int32)
    return replace(tree, parents=parents, lengths=tree.lengths[order])
