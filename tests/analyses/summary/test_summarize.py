"""The job `summarize` on small samples whose answers can be worked out plainly."""

import csv
import io
import json
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.phylo.split import split_of, unrooted
from cladewright.posterior.index import index_trees
from cladewright.posterior.topologies import tree_space
from tests.posterior.samples import plain_splits, run_job, sample_of, source_of, tree_of, wandering_trees
from tests.support import cladewright

A, B, C, STAR = "((a,b),c,(d,e));", "((a,c),b,(d,e));", "((a,b),d,(c,e));", "(a,b,c,d,e);"


def newicks(*trees, name="trees.nwk"):
    return Source(name, "\n".join(trees).encode())


def trace(name="run.p", **columns):
    rows = ["\t".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return Source(name, "\n".join(["\t".join(columns), *rows, ""]).encode())


def summarize(*sources, **options):
    return run_job("summarize", sources, **options)[0]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.2]), st.booleans(), st.booleans())
def test_summaries_are_those_of_the_plain_twin(seed, chance, rooted, weighted):
    rng = np.random.default_rng(seed)
    trees = wandering_trees(rng, 9, 31, polytomy_chance=chance, moves=2)
    weights = rng.integers(1, 6, 31).astype(float) if weighted else np.ones(31)
    source = source_of(trees, weights=weights if weighted else None, rooted=rooted)
    result, taxa = summarize(source, burnin=0, rooted=rooted), trees[0].taxa
    weights = weights / weights.sum()

    def key(clade):
        return clade if rooted else unrooted(clade, 9)

    shares, topologies, lengths = Counter(), Counter(), defaultdict(float)
    for tree, weight in zip(trees, weights, strict=True):
        topologies[plain_splits(tree, rooted)] += weight
        shares.update(dict.fromkeys(plain_splits(tree, rooted), weight))
        for clade, length in zip(tree.clades()[:-1], tree.lengths, strict=False):
            lengths[key(clade)] += weight * length

    found = {key(split_of(map(taxa.index, split["taxa"]))): split for split in result["splits"]}
    assert {split: record["probability"] for split, record in found.items()} == pytest.approx(dict(shares))
    assert [record["length"]["mean"] for record in found.values()] == pytest.approx(
        [lengths[s] / shares[s] for s in found]
    )
    assert [result["terminal_lengths"][name]["mean"] for name in taxa] == pytest.approx(
        [lengths[key(1 << i)] for i in range(9)]
    )

    def splits(newick):
        return plain_splits(tree_of(newick, taxa), rooted)

    assert {splits(each["newick"]): each["probability"] for each in result["topologies"]} == pytest.approx(
        dict(topologies)
    )
    assert splits(result["consensus"]) == {split for split, share in shares.items() if share > 0.5 + 1e-9}
    assert splits(result["consensus"]) <= splits(result["greedy_consensus"])
    assert topologies[splits(result["map_tree"])] == pytest.approx(max(topologies.values()))
    if not chance:
        products = {topology: np.prod([shares[split] for split in topology]) for topology in topologies}
        assert products[splits(result["mcc_tree"])] == pytest.approx(max(products.values()))
    reached = np.cumsum(sorted(topologies.values(), reverse=True))
    assert [each["size"] for each in result["credible_sets"]] == [
        1 + sum(reached < level - 1e-9) for level in (0.5, 0.9, 0.95)
    ]
    classes = Counter()
    for topology, share in topologies.items():
        classes[len(topology) + 1] += share
    assert {each["internal_nodes"]: each["probability"] for each in result["resolution_classes"]} == pytest.approx(
        dict(classes)
    )


def test_a_tie_at_one_half_is_left_out_of_the_majority():
    result = summarize(newicks(A, B))
    assert result["consensus"] == "(a,b,c,(d,e)1.0);"
    assert result["greedy_consensus"] == "(a,b,(c,(d,e)1.0)0.5);"


def test_a_rare_star_is_not_the_most_credible_tree():
    assert summarize(newicks(*[A] * 8, B, STAR))["mcc_tree"] == "(a,b,(c,(d,e)0.9)0.8);"


def test_sojourns_end_with_their_run_and_name_the_edges_that_differ():
    result = summarize(newicks(A, A, B, A, A, A), newicks(A, B, B, C, name="other"))
    first, second, _ = result["sojourns"]
    assert [first[key] for key in ("frequency", "sojourns", "longest", "mean", "distance")] == [6, 3, 3, 2, 0]
    assert [second[key] for key in ("frequency", "sojourns", "longest", "mean", "distance")] == [3, 2, 2, 1.5, 2]
    assert [result["splits"][rank - 1]["taxa"] for rank in second["lacks"] + second["adds"]] == [["a", "b"], ["a", "c"]]


def test_any_topology_or_split_can_be_tracked():
    result = summarize(newicks(A, A, B, A, C, B), track=["a, b,d", "((e,d),b,(c,a))", 3, "a,e", STAR])
    tracks = result["plots"]["tracks"]
    assert result["plots"]["samples"] == [[1, 2, 3, 4, 5, 6]]
    assert [(track["kind"], track["counts"][0]) for track in tracks[:6]] == [
        ("split", [0, 0, 0, 0, 1, 1]),
        ("topology", [0, 0, 1, 1, 1, 2]),
        ("topology", [0, 0, 0, 0, 1, 1]),
        ("split", [0] * 6),
        ("topology", [0] * 6),
        ("topology", [1, 2, 2, 3, 3, 3]),
    ]
    assert "Split a,e was never sampled." in result["warnings"]


def test_tree_space_keeps_the_distances_of_three_topologies():
    index = index_trees([sample_of([tree_of(newick, "abcde") for newick in (A, B, C, A)])])
    points, explained = tree_space(index, np.arange(4))
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    assert squares == pytest.approx(np.array([[0, 2, 2, 0], [2, 0, 4, 2], [2, 4, 0, 2], [0, 2, 2, 0]]), abs=1e-6)
    assert explained == pytest.approx(1)


def test_rooting_by_outgroup_and_by_midpoint():
    source = newicks("((a:1,b:1):2,c:1,(d:1,e:9):2);")
    assert summarize(source, outgroup="d,e")["consensus"] == "(((a:1,b:1)1.0:2,c:1)1.0:1,(d:1,e:9)1.0:1);"
    assert summarize(source, midpoint=True)["consensus"] == "((((a:1,b:1)1.0:2,c:1)1.0:2,d:1):2,e:7);"
    assert "parts the outgroup" in summarize(source, outgroup=["a", "e"])["warnings"][0]


def test_the_default_burn_in_suits_the_file():
    trees = wandering_trees(np.random.default_rng(1), 6, 41)
    chain, table = source_of(trees, generations=np.arange(41)), source_of(trees, weights=np.ones(41))
    cuts = [summarize(source) for source in (chain, table, newicks(*[A] * 41))]
    assert [(cut["burnin"], cut["runs"][0]["discarded"]) for cut in cuts] == [(0.25, 10), (0, 0), (0, 0)]
    assert summarize(newicks(B, B, A, A), burnin=0.5)["topologies"][0]["probability"] == 1
    assert "No burn-in was cut" in summarize(table, burnin=0.5)["warnings"][0]


def test_files_may_list_their_taxa_in_any_order():
    result = summarize(newicks(A), newicks("((e,d),(b,a),c);", name="other"))
    assert (result["distinct_topologies"], result["convergence"]["asdsf"]) == (1, 0)


def test_one_run_and_odd_columns_are_explained():
    noise = np.random.default_rng(2).random(400)
    columns = trace(Gen=range(400), x=noise, fixed=[2.5] * 400, holed=[*noise[1:], "nan"], huge=[*noise[1:], -1.7e308])
    result = summarize(newicks(*[A] * 400), columns)
    assert result["convergence"]["asdsf"] is None
    assert result["convergence"]["verdict"] == "Converged, as far as one run can show."
    assert list(result["parameters"]) == ["x", "fixed", "holed", "huge"]
    assert result["parameters"]["x"]["mean"] == pytest.approx(noise[100:].mean())
    assert (result["parameters"]["fixed"]["mean"], result["parameters"]["fixed"]["ess"]) == (2.5, None)
    assert "Constant" in result["parameters"]["fixed"]["note"]
    assert all("left out" in result["parameters"][name]["note"] for name in ("holed", "huge"))


def test_traces_alone_say_that_the_topology_was_not_checked():
    rng = np.random.default_rng(3)
    result = summarize(trace(x=rng.random(400), y=rng.random(400)), trace(x=rng.random(500), y=rng.random(500)))
    assert result["convergence"]["converged"]
    assert result["consensus"] is None
    assert "topology was not checked" in result["convergence"]["reasons"][-1]


def test_weighted_tables_get_no_verdict_unless_they_plainly_differ():
    def table(*weights):
        return source_of([tree_of(newick, "abcde") for newick in (A, B)], weights=np.array(weights))

    assert summarize(table(0.7, 0.3), table(0.68, 0.32))["convergence"]["converged"] is None
    assert summarize(table(0.7, 0.3), table(0.2, 0.8))["convergence"]["converged"] is False


def test_a_run_given_twice_is_pointed_out():
    source = source_of(wandering_trees(np.random.default_rng(4), 6, 20), generations=np.arange(20))
    assert "repeats" in summarize(source, source)["warnings"][0]


def test_plots_do_not_grow_with_the_runs():
    rng = np.random.default_rng(5)
    runs = [trace(f"{run}.p", **{f"c{i}": rng.random(1500).round(4) for i in range(50)}) for run in range(2)]
    plots = summarize(*runs, newicks(*rng.choice([A, B, C], 5000)))["plots"]
    assert [(len(run["values"]), len(run["generations"])) for run in plots["traces"]] == [(40, 500)] * 2
    assert len(json.dumps(plots)) < 500_000


@pytest.mark.parametrize(
    ("sources", "options", "words"),
    [
        ([newicks(A), newicks("((a,b),c,(d,f));", name="other")], {}, "other: The taxa differ"),
        ([newicks("(a,b,c);")], {}, "four taxa"),
        ([Source("a.fasta", b">a\nAC\n>b\nAC\n")], {}, "use infer"),
        ([newicks(A)], {"outgroup": "z"}, "outgroup 'z'"),
        ([newicks(A)], {"outgroup": "a,b,c,d,e"}, "every taxon"),
        ([newicks(A)], {"outgroup": "a", "midpoint": True}, "Choose one"),
        ([newicks(A)], {"rooted": True}, "not rooted"),
        ([newicks("((a,b),(c,d));")], {"rooted": True, "midpoint": True}, "rooted again"),
        ([newicks(A)], {"burnin": 1}, "burnin"),
        ([newicks(A)], {"track": "a"}, "Every tree"),
        ([newicks(A)], {"track": "((a,b),c,d)"}, "lacks e"),
    ],
)
def test_bad_input_gets_one_message(sources, options, words):
    with pytest.raises(InputError, match=words):
        summarize(*sources, **options)


def test_the_command_takes_a_folder_and_writes_its_files(tmp_path):
    (folder := tmp_path / "runs").mkdir()
    (folder / "one.nwk").write_text("(('=a b':1,b:1):2,c:1,(d:1,e:9):2);\n" * 5)
    (folder / "data.fasta").write_text(">a\nAC\n>b\nAC\n")
    done = cladewright("summarize", folder, "--out", tmp_path / "out")
    assert (done.returncode, "Not converged" in done.stdout, "data.fasta: Passed over" in done.stderr) == (
        0,
        True,
        True,
    )
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out/splits.csv").read_text())))
    assert {row["taxa"]: row["length_mean"] for row in rows} == {"'=a b, b": "2.0", "d, e": "2.0"}
    notes = "[&prob=1.0,length_mean=2.0,length_median=2.0,length_95%HPD={2.0,2.0}]"
    assert notes in (tmp_path / "out/consensus.nex").read_text()
    assert (tmp_path / "out/consensus.nwk").read_text() == "('=a b':1,b:1,(c:1,(d:1,e:9)1.0:2)1.0:2);\n"
