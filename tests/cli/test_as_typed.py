"""Arguments and options as users type them, and what a job states before it starts."""

import json

import pytest

import cladewright as api
from cladewright.analyses.local.job import Job
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.reporting.command import repeat_command
from cladewright_cli.config_file import read_config
from cladewright_frontend.rendering import render_result
from tests.backend.harness import ALIGNMENT, LOCI
from tests.support import cladewright

BRIEF = {"model": "JC", "generations": 100, "seed": 1}
ROWS = {"a": "AACCGT", "b": "AACCGA", "c": "ATCAGA", "d": "TTCAGA"}


def nexus(rows, more=""):
    matrix = "".join(f"{name} {row}\n" for name, row in rows.items())
    size = f"ntax={len(rows)} nchar={len(rows['a'])}"
    return f"#NEXUS\nbegin data; dimensions {size}; format datatype=dna; matrix\n{matrix}; end; {more}".encode()


@pytest.fixture
def genes(tmp_path):
    options = {"tree": "((a:0.1,b:0.1):0.1,c:0.1,(d:0.1,e:0.1):0.1);", "sites": 60, "replicates": 3, "seed": 1}
    (folder := tmp_path / "genes").mkdir()
    for name, make in Job("simulate", [], options).run().files.items():
        (folder / name).write_text(make())
    return folder


@pytest.mark.parametrize("kind", ["infer", "audit", "sensitivity"])
@pytest.mark.parametrize("count", [2, 3])
def test_alignments_that_are_named_one_by_one_are_joined_as_their_folder_is(kind, count, genes):
    for spare in sorted(genes.iterdir())[count:]:
        spare.unlink()
    options = BRIEF | ({"concordance": False} if kind == "audit" else {})
    loose, whole = api.run(kind, *sorted(genes.iterdir()), **options), api.run(kind, genes, **options)
    assert (loose["splits"], loose["subsets"]) == (whole["splits"], whole["subsets"])
    assert sum(subset["sites"] for subset in loose["subsets"]) == 60 * count
    assert repeat_command(loose).count(".fasta") == count


def test_a_partition_file_may_follow_them_and_other_mixtures_are_refused(genes):
    files, parts = sorted(genes.iterdir()), Source("parts", b"JC, x = 1-100\nJC, y = 101-180\n")
    assert [subset["sites"] for subset in api.run("infer", *files, parts, **BRIEF)["subsets"]] == [100, 80]
    with pytest.raises(InputError, match="2 of those after the first are no alignments"):
        Job("infer", [*files, parts, parts], BRIEF)
    with pytest.raises(InputError, match="cannot be joined with further ones"):
        Job("infer", [genes, ALIGNMENT], BRIEF)


def test_a_second_nexus_file_is_a_gene_unless_it_has_the_same_matrix():
    sets, other = "begin sets; charset x = 1-2; charset y = 3-6; end;", {name: row[::-1] for name, row in ROWS.items()}
    for rows, sizes in ((ROWS, [2, 4]), (other, [12])):
        result = api.run("infer", Source("one.nex", nexus(ROWS)), Source("two.nex", nexus(rows, sets)), **BRIEF)
        assert [subset["sites"] for subset in result["subsets"]] == sizes


@pytest.mark.parametrize("kind", ["infer", "summarize", "prune", "concord"])
@pytest.mark.parametrize(
    ("burnin", "remedy"), [("10", "for 10%, write 0.1."), ("25%", "for 25%, write 0.25."), (2500, "not a count.")]
)
def test_a_percentage_or_a_count_in_place_of_a_share_gets_the_share(kind, burnin, remedy):
    with pytest.raises(InputError) as caught:
        Job(kind, [ALIGNMENT], {"burnin": burnin})
    assert str(caught.value).endswith(remedy)


@pytest.mark.parametrize("text", ['model =\xa0"a\xa0b"\n', '\u200bmodel\u202f= "a\xa0b"', '\xa0{"model":\xa0"a\xa0b"}'])
def test_pasted_spaces_in_a_config_are_blanks_except_in_its_strings(text, tmp_path):
    (tmp_path / "config").write_text(text, encoding="utf-8")
    assert read_config(tmp_path / "config") == {"model": "a\xa0b"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seed = 1\nmodel = “HKY”\n", "left double quotation mark"),
        ("x = −1", "minus sign"),
        ("x = " + "[" * 9999, "nested"),
    ],
)
def test_a_config_that_cannot_be_read_has_its_cause_named(text, words, tmp_path):
    (tmp_path / "config").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_config(tmp_path / "config")


def test_a_job_states_its_model_subsets_and_priors_before_it_has_sampled_anything(tmp_path):
    block = """begin mrbayes; charset x = 1-2; charset y = 3-4; charset z = 5-6; partition p = 3: x, y, z;
        set partition=p; lset applyto=(1,2) nst=2 rates=gamma; unlink shape=(all); prset shapepr=exp(2)
        ratepr=variable brlenspr=unconstrained:exp(10); end;"""
    (tmp_path / "a.nex").write_bytes(nexus(ROWS, block))
    done = cladewright("infer", "a.nex", "--mrbayes-block", "--kappa-prior=exp:3", "--max-seconds=1e-9", cwd=tmp_path)
    assert done.stdout.splitlines() == [
        "Data: 4 taxa and 6 sites",
        "Models of the 3 subsets:",
        "  1. x (2 sites): HKY+G4",
        "  2. y (2 sites): HKY+G4",
        "  3. z (2 sites): F81",
        "Subset rates: free, with the prior dirichlet:1",
        "Prior on the kappa: exp:3 (one shared by subsets 1, 2)",
        "Prior on the frequencies: dirichlet:1 (one shared by subsets 1, 2, 3)",
        "Prior on the gamma shape: exp:0.5 (one for each of subsets 1, 2)",
        "Priors on the tree: topology resolved, branch lengths exp:0.1",
    ]


@pytest.mark.parametrize(
    ("kind", "data", "options", "words"),
    [
        ("audit", LOCI, {}, ["Model: GTR+G4", "topology polytomy:e", "internal branches spike:", "alpha 1"]),
        ("sensitivity", ALIGNMENT, {"internal_means": "0.01,0.1"}, ["internal branches each of exp:0.01, exp:0.1"]),
        ("concord", LOCI, {"model": "HKY", "alpha": 2}, ["HKY", "beta:1,1", "gammadir", "alpha 2"]),
        ("infer", ALIGNMENT, {"model": "NCM", "prior_only": True}, ["only the prior", "NCM", "no branch lengths"]),
    ],
)
def test_every_kind_that_samples_states_what_it_runs(kind, data, options, words):
    text = "\n".join(Job(kind, [data], options).analysis.announcement().lines)
    assert [word for word in words if word not in text] == []


def test_the_shared_cases_of_runs_and_configs_hold(shared, tmp_path):
    def result_of(name):
        command = json.loads((shared / "cases/expected.json").read_text())[name]["command"]
        done = cladewright(*command, "--out", tmp_path / name, cwd=shared / "cases")
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / name / "result.json").read_text())

    assert result_of("config_typed_a.toml")["subsets"][0]["model"] == "HKY+G4"
    assert result_of("tiny_second_run_a")["convergence"]["verdict"] == "Not converged: run 2 is too short."
    noise = result_of("rounding_noise_a.log")
    assert noise["convergence"]["verdict"] == "Converged, as far as one run can show."
    assert (noise["parameters"]["meanRate"]["ess"], "Constant" in noise["parameters"]["meanRate"]["note"]) == (
        None,
        True,
    )


def test_a_masked_copy_lends_its_sets_and_a_copy_without_any_is_refused():
    rows = {name: row * 5 for name, row in ROWS.items()}
    masked = Source("masked.fasta", "".join(f">{name}\nNN{row[2:]}\n" for name, row in rows.items()).encode())
    sets = Source("sets.nex", nexus(rows, "begin sets; charset x = 1-10; charset y = 11-30; end;"))
    assert [subset["sites"] for subset in api.run("infer", masked, sets, **BRIEF)["subsets"]] == [10, 20]
    for more in ("", "begin mrbayes; lset nst=2; end;"):
        with pytest.raises(InputError, match="the same alignment as masked"):
            Job("infer", [masked, Source("copy.nex", nexus(rows, more))], {"mrbayes_block": bool(more)})


def test_a_block_that_is_given_before_its_alignment_is_sent_after_it():
    block = Source("run.nex", b"#NEXUS\nbegin mrbayes; lset nst=2; end;")
    with pytest.raises(InputError, match="first and this file after it"):
        Job("infer", [block, ALIGNMENT], {"mrbayes_block": True})


def test_an_alignment_in_which_no_two_taxa_meet_is_refused_unless_the_prior_is_wanted():
    lonely = Source("lonely.fasta", b">a\nACGT\n>b\n----\n>c\n----\n>d\n----\n")
    with pytest.raises(InputError, match="No site has data for two taxa"):
        Job("infer", [lonely], BRIEF)
    assert api.run("infer", lonely, prior_only=True, **BRIEF)["generations"] == [100, 100]


def test_a_job_cannot_be_resumed_to_fewer_generations_than_it_has_run(tmp_path):
    api.run("infer", ALIGNMENT, out=tmp_path, **BRIEF)
    with pytest.raises(InputError, match="To add 50 more, give 150"):
        api.run("infer", ALIGNMENT, out=tmp_path, resume=True, generations=50)


def test_a_page_names_the_option_of_a_warning_by_its_label():
    result = api.run("infer", Source("a.nex", nexus(ROWS, "begin mrbayes; lset nst=2; end;")), **BRIEF)
    assert any("--mrbayes-block runs" in warning for warning in result["warnings"])
    assert "mrbayes block” runs" in render_result(result)
