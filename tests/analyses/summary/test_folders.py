"""A folder of results holds summaries beside its runs. They must not be counted as further runs."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import cladewright as api
from cladewright.analyses.summary.job_folders import sort_members
from cladewright.errors import InputError
from cladewright.formats import archive
from cladewright.formats.fasta import write_fasta
from cladewright.formats.source import load_source
from tests.backend.harness import ALIGNMENT
from tests.public.pin import pinned
from tests.support import find_program


def infer(out, **options):
    return api.run("infer", ALIGNMENT, out=out, **{"model": "JC", "generations": 300, "seed": 9, **options})


def names(result, key="runs"):
    return [run["name"] for run in result[key]]


@pytest.fixture(scope="module")
def loci(tmp_path_factory):
    """Two results folders, the first of which has an earlier run set aside."""
    folder = tmp_path_factory.mktemp("loci")
    for seed, name in enumerate(("a", "a", "b")):
        result = api.run("infer", ALIGNMENT, model="JC", generations=600, seed=seed, out=folder / name)
    assert (folder / "a/previous/run1.t").exists()
    assert len(result["topologies"]) > 1
    return folder


@pytest.mark.parametrize("kind", ["summarize", "prune"])
def test_a_results_folder_stands_for_its_runs_alone(loci, kind):
    whole, named = (api.run(kind, *inputs, seed=1) for inputs in ([loci / "a"], sorted(loci.glob("a/run?.[tp]"))))
    assert [run["name"] for run in whole["runs"]] == ["run1.t", "run2.t"]
    assert whole | {"provenance": None} == named | {"provenance": None}


def test_a_run_that_was_set_aside_is_no_locus(loci):
    assert [locus["name"] for locus in api.run("concord", loci, sweeps=16)["loci"]] == ["a", "b"]


def test_the_summaries_that_mrbayes_leaves_are_passed_over(tmp_path):
    if not (program := find_program("CLADEWRIGHT_MRBAYES", "mb")):
        pytest.skip("MrBayes is not installed")
    alignment = api.read(ALIGNMENT)
    rows = "\n".join(entry.replace("\n", " ") for entry in write_fasta(alignment).split(">"))
    (tmp_path / "x.nex").write_text(
        f"#NEXUS\nbegin data;\ndimensions ntax={len(alignment.taxa)} nchar={alignment.sites};\n"
        f"format datatype=dna gap=- missing=?;\nmatrix\n{rows}\n;\nend;\nbegin mrbayes;\n"
        "set autoclose=yes seed=1 swapseed=1;\nmcmc ngen=2000 nchains=1 samplefreq=20 checkfreq=1000;\n"
        "sump;\nsumt;\nend;\n"
    )
    subprocess.run([program, "x.nex"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    assert (tmp_path / "x.nex.trprobs").exists()
    for inputs in ([tmp_path], sorted(tmp_path.glob("x.nex.*"))):
        result = api.run("summarize", *inputs)
        assert names(result) + names(result, "traces") == [f"x.nex.run{n}.{end}" for end in "tp" for n in (1, 2)]


def test_a_job_keeps_its_burnin_and_prune_has_cut_it(tmp_path):
    first = infer(tmp_path / "infer", burnin=0.5)
    api.run("prune", tmp_path / "infer", max_removed=1, out=tmp_path / "prune")
    for folder in ("infer", "prune"):
        runs = api.run("summarize", tmp_path / folder)["runs"]
        assert [run["samples"] for run in runs] == [run["samples"] for run in first["runs"]]
    assert names(api.run("summarize", *sorted(tmp_path.glob("prune/*.t")))) == ["pruned.run1.t", "pruned.run2.t"]


@pytest.mark.parametrize("kind", ["summarize", "prune", "concord"])
def test_results_without_runs_and_scattered_results_are_refused(loci, tmp_path, kind):
    api.run("summarize", loci / "a", out=tmp_path)
    with pytest.raises(InputError, match="results of summarize hold no sampled trees"):
        api.run(kind, tmp_path)
    with pytest.raises(InputError, match="Give the results folder itself"):
        api.run(kind, *sorted(loci.glob("a/*")))


def test_every_file_of_a_job_is_known_but_the_users_are_data(loci, tmp_path):
    folder = shutil.copytree(loci / "b", tmp_path / "b")
    written = {line.split()[2] for line in pinned() if line.startswith("file ") and " simulate " not in line}
    for name in written - {"pruned.run1.t", "pruned.run2.t"} | {"mine.t"}:
        (folder / name).touch()
    assert [each.name for each in sort_members(load_source(folder))[1]] == ["mine.t"]


def test_jobs_of_different_posteriors_are_pooled_with_a_warning(loci, tmp_path):
    infer(tmp_path / "k80", model="K80", prior_only=True)
    assert api.run("summarize", loci)["warnings"] == []
    assert api.run("summarize", loci / "a", tmp_path / "k80")["warnings"] == [
        "The job in k80 sampled the prior alone.",
        "The jobs in a and k80 were pooled, but differ in: model, prior_only.",
        "run1.p and run1.p have different columns, and may be of different models.",
    ]
    assert "same input were each counted as a locus: a, b." in str(api.run("concord", loci, sweeps=16)["warnings"])


def test_named_summaries_and_other_analyses_are_pooled_with_a_warning(loci, tmp_path):
    result = api.run("summarize", loci / "a/run1.t", loci / "a/consensus.nwk")
    assert result["warnings"] == ["These files were each counted as a run, but may be summaries: consensus.nwk."]
    for locus in "ab":
        shutil.copy(loci / locus / "run1.t", tmp_path / f"{locus}.run1.t")
    assert "a, b were pooled, but are named like different" in api.run("summarize", tmp_path)["warnings"][0]


def test_a_combined_file_is_no_further_run(loci, tmp_path):
    """RevBayes names it like its runs; BEAST's LogCombiner names it anything."""
    one, two = (Path(shutil.copy(loci / f"a/run{n}.t", tmp_path / f"x_run_{n}.trees")) for n in (1, 2))
    trees = "".join(line for line in two.read_text().splitlines(True) if " gen." in line)
    (tmp_path / "x.trees").write_text(one.read_text().removesuffix("end;\n") + trees + "end;\n")
    assert names(api.run("summarize", tmp_path)) == [one.name, two.name]
    assert [[each.name for each in locus.sources] for locus in archive.loci(load_source(tmp_path))] == [
        [one.name, two.name]
    ]
    (tmp_path / "x.trees").rename(tmp_path / "combined.trees")
    assert "repeats combined.trees (run 2)" in str(api.run("summarize", tmp_path)["warnings"])
    numbers = itertools.count()
    renumbered = re.sub(r"gen\.\d+", lambda _: f"gen.{next(numbers)}", (tmp_path / "combined.trees").read_text())
    (tmp_path / "combined.trees").write_text(renumbered)
    assert "and combined.trees share samples" in str(api.run("summarize", tmp_path)["warnings"])


def test_what_a_search_leaves_beside_its_bootstrap_trees_is_no_sample(tmp_path):
    for ending in ("bootstraps", "mlTrees", "startTree"):
        (tmp_path / f"x.phy.raxml.{ending}").write_text("(a,b,(c,d));\n(a,c,(b,d));\n")
    for name in ("x.phy", "x.phy.uniqueseq.phy", "x.phy.raxml.reduced.phy"):
        (tmp_path / name).write_text("4 2\na AC\nb AC\nc AG\nd AT\n")
    (locus,) = archive.loci(load_source(tmp_path))
    assert [each.name for each in locus.sources] == names(api.run("summarize", tmp_path)) == ["x.phy.raxml.bootstraps"]
