"""The job `prune`, against brute force and on real samples."""

import csv
import json
from collections import Counter
from itertools import chain, combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cladewright.agreement import _search
from cladewright.agreement.landscape import survey
from cladewright.agreement.search import Goal, Search
from cladewright.analyses import arrays
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Budget, Step
from cladewright.errors import InputError
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source, load_source
from cladewright.posterior.index import index_trees
from cladewright_frontend.rendering import render_result
from tests.agreement.brute import as_pair, best_subtrees, shares
from tests.posterior.samples import run_job, sample_of, source_of, wandering_trees
from tests.support import cladewright

ROGUE = Source(
    "rogue.nwk",
    b"(((a:1,x:9):1,b:2):1,c:1,(d:1,e:1):3);" * 5
    + b"((a:4,b:2):1,c:1,((d:1,e:1):1,x:9):2);" * 3
    + b"((a:3,b:2):1,c:1,(d:1,e:1,x:9):3);" * 2,
)


def prune(*sources, **options):
    return run_job("prune", sources, **{"burnin": 0, **options})[0]


def probabilities(result):
    return [step["probability"] for step in result["steps"]]


@pytest.fixture(scope="module")
def tangle():
    return source_of(wandering_trees(np.random.default_rng(1), 24, 120, rogues=14, moves=3))


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.1]),
    st.booleans(),
    st.booleans(),
    st.sets(st.integers(0, 7), max_size=2),
)
def test_every_step_is_that_of_brute_force(seed, chance, rooted, weighted, keep):
    rng = np.random.default_rng(seed)
    trees = wandering_trees(rng, 8, 12, rogues=rng.integers(1, 8), polytomy_chance=chance, moves=2)
    weights, taxa = rng.integers(1, 5, 12) / 10 if weighted else np.ones(12), trees[0].taxa
    source = source_of(trees, weights=weights if weighted else None, rooted=rooted)
    result = prune(source, target=1, rooted=rooted, keep=[taxa[taxon] for taxon in keep])
    for k, step in enumerate(result["steps"]):
        best, subtrees = best_subtrees(trees, weights, k, rooted, keep)
        assert (step["k"], step["probability"], step["proved"]) == (k, pytest.approx(best), True)
        assert {as_pair(subtree, taxa, rooted) for subtree in step["subtrees"]} == subtrees
        removals = Counter(taxa[taxon] for removed, _ in subtrees for taxon in removed)
        assert step["removal_frequencies"] == pytest.approx(
            {t: n / step["found"] for t, n in removals.items()}, abs=1e-6
        )
    whole = result["steps"][0]["probability"]
    alone = {name: max(shares(trees, weights, [taxon], rooted).values()) for taxon, name in enumerate(taxa)}
    assert {each["taxon"]: each["probability"] for each in result["single_removals"]} == pytest.approx(alone)
    gains = [each["gain"] for each in result["single_removals"]]
    assert gains == pytest.approx(sorted((value - whole for value in alone.values()), reverse=True), abs=1e-9)
    assert result["reached"] == (best > 1 - 1e-9)
    assert result["reached"] or k == 8 - (3 if rooted else 4)


@pytest.mark.parametrize("search", ["threshold", "metropolis"])
def test_the_papers_searches_find_the_first_optima_and_the_default_is_at_least_as_good(tangle, search):
    theirs = prune(tangle, search=search, effort=0.25, max_removed=12)
    proved = probabilities(prune(tangle, search="exhaustive", max_removed=4))
    assert probabilities(theirs)[:5] == proved
    assert probabilities(theirs) == sorted(probabilities(theirs))
    assert not any(step["proved"] for step in theirs["steps"][1:])
    ours = probabilities(prune(tangle, effort=0.25, max_removed=12))
    assert all(one >= other for one, other in zip(ours, probabilities(theirs), strict=False))


@pytest.mark.parametrize("rooted", [False, True])
def test_named_taxa_go_first_and_the_search_goes_on_from_there(rooted):
    rng = np.random.default_rng(3)
    trees, weights = wandering_trees(rng, 9, 20, rogues=6, moves=2), rng.integers(1, 5, 20) / 10
    taxa, source = trees[0].taxa, source_of(trees, weights=weights, rooted=rooted)
    result = prune(source, remove=[taxa[1], taxa[4]], keep=taxa[7], max_removed=1, target=1, rooted=rooted)
    further = [max(shares(trees, weights, [1, 4, taxon], rooted).values()) for taxon in (0, 2, 3, 5, 6, 8)]
    assert probabilities(result) == pytest.approx([max(shares(trees, weights, [1, 4], rooted).values()), max(further)])
    assert sorted(result["removed_first"]) == [taxa[1], taxa[4]]
    assert sorted(result["taxa"] + result["removed_first"]) == sorted(taxa)


def pooled_by_brute_force(trees, k, floor, rooted=False, keep=()):
    """Return the number of subtrees that reach the floor, and the share of them that lacks each taxon."""
    taxa = trees[0].taxa
    pool = [
        removed
        for removed in combinations([taxon for taxon in range(len(taxa)) if taxon not in keep], k)
        for share in shares(trees, [1] * len(trees), removed, rooted).values()
        if share > floor - 1e-9
    ]
    return len(pool), {taxa[taxon]: n / len(pool) for taxon, n in Counter(chain(*pool)).items()}


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 0.6, 0.95]), st.booleans(), st.sets(st.integers(0, 7), max_size=2))
def test_the_near_best_subtrees_are_those_of_brute_force(seed, target, rooted, keep):
    trees = wandering_trees(np.random.default_rng(seed), 8, 30, rogues=6, moves=2)
    kept = [trees[0].taxa[taxon] for taxon in keep]
    result = prune(source_of(trees, rooted=rooted), target=target, rooted=rooted, keep=kept, max_removed=3)
    last, pool = result["steps"][-1], result["near_best"]
    assert (pool is None) == (last["k"] == 0)
    if pool:
        floor = target if result["reached"] else 0.95 * last["probability"]
        count, frequencies = pooled_by_brute_force(trees, last["k"], floor, rooted, keep)
        assert (pool["floor"], pool["found"], pool["complete"]) == (pytest.approx(floor), count, True)
        assert pool["removal_frequencies"] == pytest.approx(frequencies, abs=1e-6)


def test_swaps_find_near_best_subtrees_that_are_no_ties_where_the_sets_are_too_many_to_try():
    trees = wandering_trees(np.random.default_rng(1), 20, 30, rogues=9, moves=2)
    result, outcome = run_job("prune", [source_of(trees)], burnin=0, target=0.5, effort=0.1)
    last, pool = result["steps"][-1], result["near_best"]
    count, frequencies = pooled_by_brute_force(trees, last["k"], 0.5)
    assert not pool["complete"]
    assert pool["found"] == count > last["found"]
    assert pool["removal_frequencies"] == pytest.approx(frequencies, abs=1e-6)
    table = {row["taxon"]: row for row in csv.DictReader(outcome.files["taxa.csv"]().splitlines())}
    column = {taxon: float(row["near_best_removal_frequency"]) for taxon, row in table.items()}
    assert column == pytest.approx(dict.fromkeys(result["taxa"], 0) | frequencies, abs=1e-6)


def test_the_page_speaks_of_another_choice_of_taxa_only_if_there_is_one():
    """Without x, two topologies tie at one half."""
    trees = b"(((a,x),b),c,(d,e));((a,b),c,((d,x),e));(((a,x),c),b,(d,e));((a,c),b,((d,x),e));"
    alone = prune(Source("tied.nwk", trees), target=0.5, keep=list("abcde"))
    assert (alone["steps"][-1]["k"], alone["steps"][-1]["found"]) == (1, 2)
    assert "Another choice" not in render_result(alone)
    assert "Another choice" in render_result(prune(Source("tied.nwk", trees), target=0.5))


def test_the_outgroup_stays_when_an_earlier_taxon_is_removed_first():
    step = prune(ROGUE, remove="x", outgroup="c")["steps"][0]
    assert step["subtrees"][0]["newick"] == "(((a:2.8,b:2):1,(d:1,e:1):3):0.5,c:0.5);"


@pytest.mark.parametrize("level", [1, 3])
def test_a_swap_exchanges_a_taxon_wherever_another_fits(level):
    trees = wandering_trees(np.random.default_rng(1), 8, 60, rogues=8, moves=3)
    landscape, random = survey(index_trees([sample_of(trees)])), np.array([1], np.uint64)
    removed = (np.arange(landscape.n_free) < level).astype(np.uint8)
    for _ in range(200):
        before = removed.tolist()
        assert _search.walk(landscape.classes(), landscape.front(), removed, random, 8, level, 1, 1.0, 0) == 1
        assert removed.tolist() != before
        assert sorted(removed) == sorted(before)


@pytest.mark.parametrize("search", ["threshold", "metropolis"])
def test_the_acceptance_rate_is_that_of_the_exact_chain(search):
    """At k = 1 a swap goes to any other taxon, so the rate follows from the probabilities without each."""
    trees = wandering_trees(np.random.default_rng(1), 8, 60, rogues=8, moves=1)
    values = np.array([max(shares(trees, [1] * 60, [taxon], False).values()) for taxon in range(8)])
    wanted, threshold = [], 1.01 * np.ptp(values)
    for stage in range(5):
        passes = values - values[:, None] > -threshold * (1 - stage / 5)
        moves = (
            (passes if search == "threshold" else np.minimum(values / values[:, None], 1) ** 4) * (1 - np.eye(8)) / 7
        )
        settled = np.linalg.matrix_power(moves + np.diag(1 - moves.sum(axis=1)), 1000)[values.argmax()]
        wanted.append(settled @ moves.sum(axis=1))
    steps = prune(source_of(trees), search=search, threshold=threshold, max_removed=1, effort=5)["steps"]
    assert min(wanted) < 0.8
    assert steps[0]["acceptance"] is None
    # A stage has 20,000 swaps, so an error near 0.005.
    assert steps[1]["acceptance"] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_regrowing_finds_what_the_exhaustive_search_proves(seed):
    rng = np.random.default_rng(seed)
    trees = wandering_trees(rng, 18, 60, rogues=12, moves=3, polytomy_chance=0.02 * (seed > 1))
    landscape = survey(index_trees([sample_of(trees)], rooted=seed % 2 == 1), protected=[3])
    search = Search(landscape, Goal(landscape.most_removed, 1.0))
    proved, _ = search.exhaust(None, 1e12, lambda: False)
    regrown, _ = search.regrow(None, None, seed, range(1, 15), 2, lambda: False)
    best = [np.maximum.accumulate(search.front([state]).probabilities())[:15] for state in (proved, regrown)]
    assert len(set(best[0])) > 5
    assert best[1] == pytest.approx(best[0])


def test_a_rogue_is_found_with_its_places_and_the_lengths_of_the_subtree():
    result = prune(ROGUE, outgroup="c")
    step = result["steps"][1]
    assert probabilities(result) == [0.5, 1]
    assert (step["found"], step["removal_frequencies"]) == (1, {"x": 1})
    assert step["subtrees"][0]["newick"] == "(((a:2.8,b:2):1,(d:1,e:1):3):0.5,c:0.5);"
    assert step["attachments"]["x"] == [
        {"clade": ["a"], "size": 1, "polytomy": False, "probability": 0.5},
        {"clade": ["d", "e"], "size": 2, "polytomy": False, "probability": 0.3},
        {"clade": ["d", "e"], "size": 2, "polytomy": True, "probability": 0.2},
    ]


def test_a_rogue_may_attach_above_the_root():
    result = prune(Source("rooted", b"(x,((a,b),(c,d)));(x,((a,b),(c,d)));((a,b),(c,(d,x)));"), rooted=True)
    assert [place["size"] for place in result["steps"][1]["attachments"]["x"]] == [4, 1]


def test_a_target_size_of_the_credible_set_stops_sooner(tangle):
    result = prune(tangle, target_size=20, effort=0.1)
    sizes = [step["subtrees"][0]["credible_size"] for step in result["steps"]]
    assert result["reached"]
    assert sizes[-1] <= 20 < min(sizes[:-1])
    assert probabilities(result)[-1] < 0.95


def test_a_search_that_stops_short_says_why(tangle):
    assert "max_removed" in prune(tangle, max_removed=0)["warnings"][0]
    assert "too many sets" in prune(tangle, search="exhaustive", effort=0.001)["warnings"][0]
    stuck = prune(ROGUE, keep="a,b,c,d,e,x")
    assert (probabilities(stuck), stuck["reached"]) == ([0.5], False)


@pytest.mark.parametrize("search", ["auto", "threshold"])
def test_slices_and_threads_leave_no_mark_and_every_live_view_is_sound(tangle, search):
    options = {"seed": 5, "burnin": 0, "search": search, "effort": 0.2, "max_removed": 9}
    analysis, work, slices = Job("prune", [tangle], options).analysis, LocalWork(), 0
    assert probabilities(analysis.finish(work, "running").result.model_dump())[0] > 0
    while (planned := analysis.plan(work)).units:
        json.dumps([planned.memo, *(unit.goal for unit in planned.units)])
        work.begin(planned)
        while units := work.pending():
            step = analysis.advance(units[-1], work.checkpoint(units[-1].key), Budget(0))
            work.record(units[-1], Step(arrays.unpack(arrays.pack(step.checkpoint)), fraction=step.fraction))
            slices += 1
        live = probabilities(analysis.finish(work, "running").result.model_dump())
        assert live == sorted(live)
    assert slices > 10
    assert analysis.finish(work, "done").result.model_dump()["steps"] == prune(tangle, **options, threads=3)["steps"]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (ROGUE, {"keep": "z"}, "taxon to keep 'z'"),
        (ROGUE, {"remove": "z"}, "taxon to remove 'z'"),
        (ROGUE, {"remove": "x", "keep": "a,x"}, "Both keep and remove name x"),
        (ROGUE, {"remove": "a,b,x"}, "leaves 3 of the 6"),
        (ROGUE, {"target": 95}, "target"),
        (ROGUE, {"search": "best"}, "search"),
        (Source("run.p", b"Gen\tLnL\n1\t2\n2\t3\n"), {}, "only traces"),
    ],
)
def test_bad_input_gets_one_message(source, options, words):
    with pytest.raises(InputError, match=words):
        prune(source, **options)


def test_the_command_can_go_on_further_and_writes_the_pruned_sample(tmp_path):
    (path := tmp_path / "rogue.nwk").write_bytes(ROGUE.content)
    assert cladewright("prune", path, path, "--max-removed", 0, "--out", tmp_path).returncode == 0
    done = cladewright("prune", path, path, "--max-removed", 2, "--resume", "--out", tmp_path)
    assert "Without x, one tree has probability 1.000" in done.stdout
    samples = [read_trees(load_source(tmp_path / name))[0] for name in ("pruned.t", "pruned.run2.t")]
    assert [(len(sample), sorted(sample.taxa)) for sample in samples] == [(20, list("abcde")), (10, list("abcde"))]
    assert (tmp_path / "pruned_consensus.nwk").read_text() == "(a:2.8,b:2,(c:1,(d:1,e:1)1.0:3)1.0:1);\n"
    assert "1,x,1.0,0.5,a,1,False" in (tmp_path / "rogues.csv").read_text()
    assert (tmp_path / "taxa.csv").read_text().splitlines()[1] == "x,1.0,0.5,1,1.0"


def test_the_fungus_run_gives_the_exhaustive_values_and_beats_the_best_known(shared):
    path = shared / "data/samples/fungus.run1.t"
    steps = prune(path, burnin=0.25, max_removed=25, effort=0.3)["steps"]
    counts = [round(751 * step["probability"]) for step in steps]
    assert [(count, step["found"], step["proved"]) for count, step in zip(counts, steps[:4], strict=False)] == [
        (30, 1, True),
        (56, 2, True),
        (109, 2, True),
        (155, 6, True),
    ]
    assert counts[10] >= 329
    assert counts[25] >= 484
    sample = read_trees(load_source(path))[0]
    trees = [sample.tree(row) for row in range(250, 1001)]
    for k in (10, 25):
        removed, topology = as_pair(steps[k]["subtrees"][0], sample.taxa, False)
        assert (len(removed), shares(trees, [1] * 751, removed, False)[topology]) == (k, pytest.approx(counts[k] / 751))


def test_bootstrap_trees_that_all_differ_reach_one_half(shared):
    result = prune(shared / "data/samples/150.bs", target=0.5, effort=0.05)
    assert probabilities(result)[0] == 0.001
    assert result["reached"]
    assert result["steps"][-1]["k"] <= 120


def test_runs_that_disagree_are_not_passed_off_as_rogues(shared):
    result = prune(*sorted((shared / "data/samples").glob("fungus.run[12].t")), burnin=0.25, max_removed=1)
    assert "The runs disagree" in result["warnings"][0]
    assert min(result["steps"][1]["subtrees"][0]["by_run"]) == 0
