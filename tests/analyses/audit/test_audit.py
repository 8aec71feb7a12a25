"""`audit` as a whole: against the jobs that it is made of, on data whose truth is known, and cut into slices."""

import csv
import json
import threading

import dendropy
import pytest

import cladewright as api
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.runner import LocalRunner
from cladewright.analyses.protocol import NothingYet
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright_frontend.forms import EXAMPLES
from cladewright_frontend.rendering import render_result
from tests.posterior.samples import run_job
from tests.support import cladewright
from validation.support import probability_of, side, split_probabilities
from validation.test_reference_posteriors import taxa_of_edge

NAMES = ("a", "b", "<i>c</i>", "=d", "e")
# Two loci have ab|cde, the third has ac|bde, and all have de.
BLOCKS = ("AACCC" * 8 + "GGGTT" * 6, "AACCC" * 8 + "GGGTT" * 6, "ACACC" * 6 + "GGGTT" * 6 + "AAAAA" * 2)
ROWS = ["".join(block[taxon::5] + "ACGT" * 9 for block in BLOCKS) for taxon in range(5)]
ALIGNMENT = Source("five.fasta", "".join(f">{name}\n{row}\n" for name, row in zip(NAMES, ROWS, strict=True)).encode())
LOCI = Source("loci.txt", b"DNA, one = 1-50\nDNA, two = 51-100\nDNA, three = 101-150\n")
BOOTSTRAP = Source("boot", b"((a,b),'<i>c</i>',(e,'=d'));" * 3 + b"((a,'<i>c</i>'),b,(e,'=d'));")
QUICK = {"model": "JC", "seed": 1, "precision": 0.05, "locus_trees": 100}


def split_with(result, *names):
    return next(each for each in result["splits"] if side(each["taxa"], result["taxa"]) == side(names, result["taxa"]))


def test_the_green_algae_have_two_possible_polytomies_and_ten_certain_edges(shared, tmp_path):
    done = cladewright("audit", shared / "data/seed-studies/ShoupLewis.nex", "--seed", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["converged"]
    seven, eleven, one, three = (split_with(result, *taxa_of_edge(edge, result["taxa"])) for edge in (7, 11, 1, 3))
    assert seven["verdict"] == eleven["verdict"] == "may be a polytomy"
    certain = [split for split in result["splits"] if split not in (seven, eleven, one, three)]
    assert [split["verdict"] for split in certain] == ["robust"] * 10
    assert seven["sentence"] in done.stdout


@pytest.mark.parametrize(
    ("file", "clades"),
    [
        ("other-types/primates.nex", ["Tarsius_syrichta Lemur_catta", "Tarsius_syrichta Lemur_catta Saimiri_sciureus"]),
        ("seed-studies/bglobin.nex", ["xenlaev xentrop"]),
    ],
)
def test_the_long_edges_of_real_trees_do_not_depend_on_the_prior(shared, file, clades):
    """They are those above Anthropoidea, Catarrhini and the frogs."""
    result = api.run("audit", shared / "data" / file, seed=1, concordance=False, precision=0.03)
    for clade in clades:
        split = split_with(result, *clade.split())
        assert (split["verdict"], split["changes"] > 40) == ("robust", True)


def test_a_long_edge_is_not_punished_for_its_length_unless_a_plain_short_mean_is_asked_for():
    tree = "((a:0.3,b:0.3):0.25,(c:0.3,d:0.3):0.3,(e:0.3,f:0.3):0.2);"
    fasta = Source(
        "long", Job("simulate", [], {"tree": tree, "sites": 600, "seed": 1}).run().files["alignment.fasta"]().encode()
    )
    result = api.run("audit", fasta, **QUICK)
    assert ([split["verdict"] for split in result["splits"]], result["warnings"]) == (["robust"] * 3, [])
    assert sorted(split["changes"] for split in result["splits"]) == pytest.approx([120, 150, 180], rel=0.35)
    harsh = api.run("audit", fasta, short_mean=0.0002, **QUICK)
    assert "depends on the prior" in {split["verdict"] for split in harsh["splits"]}
    assert any("The data reject that prior" in warning for warning in harsh["warnings"])


def test_a_checkpoint_under_a_plain_short_prior_adds_no_samples_to_the_spike_and_slab():
    """Release 1 sampled the plain prior by default."""
    plain, default = (Job("audit", [ALIGNMENT], {**QUICK, **more}).analysis for more in ({"short_mean": 0.0035}, {}))
    LocalRunner(plain, work := LocalRunner(plain).work).run()
    resumed = default.finish(work, LocalRunner(default, work).run()).result
    assert resumed.splits == Job("audit", [ALIGNMENT], QUICK).run().result.splits


@pytest.mark.parametrize("seed", range(1, 5))
def test_every_seed_finds_the_polytomy_of_the_simulated_example(seed):
    result = api.run("audit", *(EXAMPLES / "audit").iterdir(), model="HKY", concordance=False, seed=seed)
    split = split_with(result, "Delta", "Epsilon", "Zeta")
    assert split["verdict"] == "may be a polytomy"
    # The fall has a standard error of 0.03 at most, so it clears the threshold by five of them.
    assert split["probability"] - split["with_polytomies"]["probability"] > 0.4


def test_the_simulated_example_has_the_other_faults_that_were_put_into_it():
    result = api.run("audit", *(EXAMPLES / "audit").iterdir(), model="HKY", locus_trees=300, precision=0.01, seed=1)
    disputed = split_with(result, "Gamma", "Lambda")
    assert disputed["verdict"] == "loci disagree"
    assert disputed["concordance"]["mean"] == pytest.approx(4 / 6, abs=0.08)
    unsettled = split_with(result, "Eta", "Theta")
    assert (unsettled["verdict"], unsettled["without_rogues"]["taxa"]) == ("unsettled by a rogue taxon", ["Mu"])
    assert split_with(result, "Beta", "Gamma", "Lambda")["verdict"] == "robust"


@pytest.mark.parametrize(("short_mean", "internal"), [(0.01, "exp:0.01"), (None, "spike:0.25,0.0025,1")])
def test_each_column_is_what_infer_gives_under_that_prior(short_mean, internal):
    weak = Source("weak", b">a\nAACAAGTC\n>b\nAACAAGTC\n>c\nCAAAAGTC\n>d\nCACAAGTA\n")
    options = {"model": "JC", "precision": 0.01, "branch_prior": "exp:0.2"}
    result, outcome = run_job("audit", [weak], short_mean=short_mean, **options)
    (split,) = result["splits"]
    plain, same = run_job("infer", [weak], **options)
    assert "".join(outcome.files["run1.t"]()) == "".join(same.files["run1.t"]())
    assert split["probability"] == plain["splits"][0]["probability"]
    for key, prior in (
        ("with_polytomies", {"topology_prior": "polytomy:e"}),
        ("with_short_edges", {"internal_prior": internal}),
    ):
        other = split_probabilities(run_job("infer", [weak], seed=2, **options, **prior)[0])
        # Both have an error of 0.01 at most.
        assert split[key]["probability"] == pytest.approx(probability_of(other, "ab", "abcd"), abs=0.05)
        assert split[key]["probability"] < split["probability"] - 0.1 or not short_mean


@pytest.mark.parametrize("extras", [[LOCI, BOOTSTRAP], [BOOTSTRAP, LOCI]])
def test_loci_and_bootstrap_trees_add_their_columns_and_the_files_hold_the_verdicts(extras):
    result, outcome = run_job("audit", [ALIGNMENT, *extras], **QUICK, short_mean=0.05)
    disputed, agreed = split_with(result, "a", "b"), split_with(result, "=d", "e")
    assert (disputed["bootstrap"], agreed["bootstrap"], result["bootstrap_trees"]) == (0.75, 1, 4)
    assert disputed["concordance"]["mean"] == pytest.approx(2 / 3, abs=0.02)
    assert (disputed["verdict"], agreed["verdict"]) == ("loci disagree", "robust")
    rows = list(csv.DictReader(outcome.files["audit.csv"]().splitlines()))
    assert [(row["verdict"], row["bootstrap"]) for row in rows] == [("loci disagree", "0.75"), ("robust", "1.0")]
    assert rows[1]["taxa"] == "'=d, e"
    tree = dendropy.Tree.get(data=outcome.files["audit.nex"](), schema="nexus")
    notes = {node.annotations.get_value("verdict"): node.annotations.get_value("!color") for node in tree}
    assert notes == {None: None, "loci disagree": "#0072b2", "robust": "#009e73"}
    assert "<i>c" not in render_result(result)


def test_a_job_that_is_stopped_at_every_turn_shows_a_page_and_ends_as_an_undisturbed_one():
    whole, _ = run_job("audit", [ALIGNMENT, LOCI], **QUICK)
    job = Job("audit", [ALIGNMENT, LOCI], {**QUICK, "threads": 1})
    work, stages, status = LocalRunner(job.analysis).work, set(), "interrupted"
    while status != "done":
        stop, reports = threading.Event(), iter(range(4))
        # A new analysis stands for another process, which has only what was stored.
        analysis = Job("audit", [ALIGNMENT, LOCI], {**QUICK, "threads": 1}).analysis
        status = LocalRunner(
            analysis, work, None, lambda *_, s=stop, r=reports: next(r, None) is None and s.set(), stop
        ).run()
        if work.round.units and (stage := work.round.units[0].goal["stage"]) not in stages:
            stages.add(stage)
            partial = analysis.finish(work, status).result.model_dump(mode="json")
            assert not partial["converged"]
            assert "robust" not in {split["verdict"] for split in partial["splits"]}
            assert "provisional" in render_result(partial)
            assert "may yet change" in render_result(analysis.finish(work, "running").result.model_dump(mode="json"))
    assert {"posteriors", "loci"} <= stages
    assert analysis.finish(work, status).result.model_dump(mode="json") == whole
    with pytest.raises(NothingYet):
        analysis.finish(LocalRunner(analysis).work, "running")


def test_a_short_job_claims_nothing_until_it_is_extended(tmp_path):
    short = api.run("audit", ALIGNMENT, out=tmp_path, generations=200, **QUICK)
    assert {split["verdict"] for split in short["splits"]} == {"unclear"}
    assert any("still tuning" in warning for warning in short["warnings"])
    longer = api.run("audit", ALIGNMENT, out=tmp_path, resume=True, precision=0.03, min_fall=0.9)
    assert longer["converged"]
    assert split_with(longer, "=d", "e")["verdict"] == "robust"


@pytest.mark.parametrize(
    ("extras", "options", "words"),
    [
        ([], {"model": "NCM"}, "no edge lengths"),
        ([], {"polytomy_prior": "resolved"}, "must allow polytomies"),
        ([], {"track": "a,b"}, "no option 'track'"),
        ([Source("run.p", b"Gen\tLnL\n1\t-3.5\n2\t-3.1\n")], {}, "neither partitions nor trees"),
        ([ALIGNMENT], {}, "the same alignment"),
        ([ALIGNMENT, ALIGNMENT], {}, "3 of the alignments would be the locus five"),
        ([BOOTSTRAP, BOOTSTRAP], {}, "hold trees"),
        ([Source("best", BOOTSTRAP.content.split(b";")[0] + b";")], {}, "One tree is not"),
        ([Source("other", b"((a,b),c,(d,e));" * 2)], {}, "taxa differ"),
    ],
)
def test_bad_input_is_refused_at_once(extras, options, words):
    with pytest.raises(InputError, match=words):
        Job("audit", [ALIGNMENT, *extras], options)


def test_a_short_mean_that_is_no_shorter_than_the_audited_one_gets_a_warning():
    def audited(**options):
        result, _ = run_job("audit", [ALIGNMENT], model="JC", generations=50, **options)
        return result["posteriors"][2]["internal_prior"], any("little to find" in text for text in result["warnings"])

    assert audited() == audited(internal_prior="exp:0.0001") == ("spike:0.25,0.00013,1", False)
    assert audited(branch_prior="uniform:0.002", short_mean=0.0001) == ("exp:0.0001", False)
    assert audited(internal_prior="exp:0.0001", short_mean=0.001) == ("exp:0.001", True)


@pytest.mark.parametrize(
    ("outgroup", "warned"), [("a,e", True), ("=d,e", False), ("a,b,<i>c</i>", False), ("a", False)]
)
def test_an_outgroup_that_no_edge_parts_from_the_rest_is_reported(outgroup, warned):
    result, _ = run_job("audit", [ALIGNMENT], model="JC", generations=600, outgroup=outgroup)
    assert any("parts the outgroup" in text and "conventional" in text for text in result["warnings"]) == warned
