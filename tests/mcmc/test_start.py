"""The trees from which runs and scouts start."""

from collections import Counter
from unittest import mock

import numpy as np
import pytest
from scipy import stats

from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from cladewright.formats.read import read_alignment
from cladewright.formats.source import Source
from cladewright.mcmc.start import StepwiseAddition
from tests.posterior.samples import run_job

# Each split of ((a,b),(c,d),(e,f)) has eight sites, and no site is against it.
ROWS = {"a": "CAA", "b": "CAA", "c": "ACA", "d": "ACA", "e": "AAC", "f": "AAC"}
CLEAR = Source("clear.fasta", "".join(f">{name}\n{row * 8}{'G' * 40}\n" for name, row in ROWS.items()).encode())
TRUE_SPLITS = {0b111100, 0b001100, 0b110000}


def drawn(start, count):
    target, rng = InferConfig(model="JC").target(read_alignment(CLEAR)[0], CLEAR.name), np.random.default_rng(1)
    counts = Counter()
    for _ in range(count):
        addition = StepwiseAddition.begin(target, start, rng)
        addition.advance(0.1)
        counts[addition.tree.to_tree(target.taxa).splits()] += 1
    return counts


def test_random_topologies_are_uniform_whatever_the_data():
    counts = drawn("random", 10_500)
    assert len(counts) == 3 * 5 * 7
    assert {len(splits) for splits in counts} == {3}
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
    # Of the two shapes, that with three cherries has 15 topologies. Joining random pairs would give it a fifth.
    cherries = sum(count for splits, count in counts.items() if all(split.bit_count() != 3 for split in splits))
    assert stats.binomtest(cherries, 10_500, 15 / 105).pvalue > 0.001


def test_parsimony_finds_a_tree_that_no_site_is_against():
    assert drawn("parsimony", 20) == {frozenset(TRUE_SPLITS): 20}


@pytest.mark.parametrize("model", ["JC", "NCM"])
def test_runs_from_random_trees_reach_the_same_posterior(model):
    results = [run_job("infer", [CLEAR], model=model, start=start)[0] for start in ("parsimony", "random")]
    assert [result["convergence"]["converged"] for result in results] == [True, True]
    assert results[0]["parameters"] != results[1]["parameters"] or results[0]["moves"] != results[1]["moves"]
    for result in results:
        assert sorted(split["taxa"] for split in result["splits"] if split["probability"] > 0.99) == [
            ["a", "b"],
            ["c", "d"],
            ["e", "f"],
        ]


@pytest.mark.parametrize("kind", ["infer", "sensitivity", "audit", "concord"])
def test_every_kind_starts_its_runs_as_asked_and_its_scouts_by_parsimony(kind):
    genes, brief = Source("genes", b"DNA, one = 1-12\nDNA, two = 13-64\n"), {"locus_trees": 100, "locus_effort": 0.01}
    options = {
        "concord": {**brief, "sweeps": 16},
        "audit": {**brief, "concordance_sweeps": 16, "generations": 900, "scouting": True},
    }.get(kind, {"generations": 900, "scouting": True})
    with mock.patch.object(StepwiseAddition, "begin", wraps=StepwiseAddition.begin) as begun:
        Job(kind, [CLEAR, genes], {"model": "JC", "start": "random", "seed": 1, "threads": 1, **options}).run()
    wanted = {"infer": 2, "sensitivity": 4 * 2, "audit": (3 + 2) * 2, "concord": 2 * 2}[kind]
    starts = Counter(call.args[1] for call in begun.call_args_list)
    assert (starts["random"], starts["parsimony"] > 0) == (wanted, kind != "concord")
