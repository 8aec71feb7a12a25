"""What a job says, and what its user can do, when it ends short of its goal."""

import json
import math
import shlex
import time

import numpy as np
import pytest

import cladewright as api
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.runner import LocalRunner
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import Budget
from cladewright.analyses.sampling import runs
from cladewright.mcmc.sampler import Sampler
from cladewright_frontend.rendering import render_result
from tests.backend.harness import ALIGNMENT, LOCI
from tests.support import cladewright

JC = {"model": "JC", "seed": 1, "threads": 1}


def go_on(done, cwd):
    """Run the command that the last line gives."""
    again = cladewright(*shlex.split(done.stderr.splitlines()[-1].partition("Go on with: cladewright")[2]), cwd=cwd)
    assert again.returncode == 0, again.stderr
    return again


@pytest.mark.parametrize("kind", ["infer", "audit", "sensitivity"])
def test_runs_with_samples_from_their_tuning_have_not_converged(kind):
    """With so small a burn-in the runs pass every test of their samples long before it covers the tuning."""
    grid = {"internal_means": "0.05,0.1"} if kind == "sensitivity" else {}
    result = api.run(kind, ALIGNMENT, generations=20_000, burnin=0.05, precision=0.1, auto_stop=False, **JC, **grid)
    for record in result.get("posteriors") or result.get("points") or [result["convergence"]]:
        assert (record["converged"], record["verdict"]) == (False, "Not converged: the runs are too short.")
        assert ["still tuning" in reason for reason in record["reasons"] if "same topology" not in reason] == [True]


def test_the_gall_wasps_have_not_converged_within_their_tuning(shared):
    path = shared / "data/other-types/cynmix.nex"
    found = api.run("infer", path, mrbayes_block=True, generations=3000, precision=0.5, seed=1)["convergence"]
    assert (found["converged"], "62,464 generations" in found["reasons"][0]) == (False, True)


def test_runs_that_are_slow_to_set_up_share_one_thread_and_a_time_limit(monkeypatch):
    start = Sampler.after
    monkeypatch.setattr(Sampler, "after", lambda *given: time.sleep(0.2) or start(*given))
    result = api.run("infer", ALIGNMENT, burnin=0.01, runs=3, max_seconds=3, **JC, generations=10**9)
    assert len(result["runs"]) == 3
    assert min(result["generations"]) > 0


def test_a_slice_never_takes_the_time_of_the_units_that_wait():
    runner = LocalRunner(Job("infer", [ALIGNMENT], JC).analysis)
    runner._threads, runner._began, runner._deadline = 1, time.monotonic(), time.monotonic() + 1000
    alone, shared = runner._budget(1), runner._budget(10**9)
    time.sleep(0.001)
    assert (alone.stopped(), shared.stopped()) == (False, True)


def first_run_alone():
    analysis, work = Job("infer", [ALIGNMENT], JC).analysis, LocalWork()
    work.begin(analysis.plan(work))
    work.record(work.pending()[0], analysis.advance_with(work, work.pending()[0], Budget(math.inf)))
    return analysis, work


def test_a_run_that_never_began_is_named_in_the_verdict_and_counted_in_the_banner():
    analysis, work = first_run_alone()
    result = analysis.finish(work, "time_limit").result.model_dump(mode="json")
    assert result["convergence"]["verdict"] == "Not converged: run 2 never began."
    assert f"after 0 to {result['generations'][0]:,} generations a run" in render_result(result)


def test_the_kernel_is_the_one_that_sampled_and_not_the_one_that_finishes(monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(runs, "chosen_path", lambda: "neon")
        analysis, work = first_run_alone()
    assert analysis.finish(work, "interrupted").result.kernel == "neon, float32"
    LocalRunner(analysis, work).run()
    assert analysis.finish(work, "done").result.kernel == f"neon and {runs.chosen_path()}, float32"
    for key in ("run1", "run2"):
        del work.checkpoint(key)["vector_paths"]
    assert analysis.finish(work, "done").result.kernel == "unrecorded, float32"


@pytest.mark.parametrize("kind", ["infer", "audit", "sensitivity"])
def test_samples_of_the_prior_are_not_offered_as_a_tree(kind):
    grid = {"internal_means": "0.05,0.1"} if kind == "sensitivity" else {}
    outcome = Job(kind, [ALIGNMENT], {**JC, **grid, "prior_only": True, "precision": 0.05}).run()
    page = render_result(outcome.result.model_dump(mode="json"))
    assert "says nothing about how the taxa are related" in outcome.summary
    assert not any(words in page for words in ("You can use", "Report the probabilities", "Report its probability"))


@pytest.mark.parametrize("limit", ["--generations=300", "--max-seconds=0.2"])
def test_the_command_that_is_printed_takes_the_job_to_its_end(limit, tmp_path):
    (tmp_path / "it's $x.fasta").write_bytes(ALIGNMENT.read_bytes())
    options = ["--model=JC", "--precision=0.003", "--threads=1", "--out=my results"]
    done = cladewright("infer", "it's $x.fasta", *options, limit, cwd=tmp_path)
    assert "Converged" not in done.stdout
    again = go_on(done, tmp_path)
    assert ("Converged: the runs agree" in again.stdout, "Go on" in again.stderr) == (True, False)


@pytest.mark.parametrize(("kind", "data"), [("infer", ALIGNMENT), ("concord", LOCI)])
def test_a_job_without_a_result_does_not_exit_as_if_it_had_one(kind, data, tmp_path):
    quick = ["--locus-trees=100"] if kind == "concord" else []
    done = cladewright(kind, data, "--model=JC", *quick, "--max-seconds=1e-9", "--out=out", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "out/result.json").exists()) == (2, False)
    assert "The time was up before there was any result." in done.stderr
    go_on(done, tmp_path)
    assert json.loads((tmp_path / "out/result.json").read_text())["status"] == "done"


def test_a_summary_of_a_results_folder_knows_what_its_job_knew(tmp_path):
    api.run("infer", ALIGNMENT, out=tmp_path / "prior", prior_only=True, **JC)
    api.run("infer", ALIGNMENT, out=tmp_path / "brief", generations=20_000, burnin=0.05, **JC)
    prior, brief = (api.run("summarize", tmp_path / name, precision=0.1)["convergence"] for name in ("prior", "brief"))
    assert prior["verdict"].startswith("Converged on the prior")
    assert (brief["converged"], "still tuning" in brief["reasons"][0]) == (False, True)
    assert api.run("summarize", tmp_path / "brief", precision=0.1, burnin=0.5)["convergence"]["converged"]
    for name, whole in (("prior", prior), ("brief", brief)):
        files, burnin = sorted(tmp_path.glob(f"{name}/run*")), 0.05 if name == "brief" else None
        assert api.run("summarize", *files, precision=0.1, burnin=burnin)["convergence"] == whole
    twice = api.run("summarize", *[tmp_path / "brief/run1.t"] * 2, precision=0.1, burnin=0.5)["convergence"]
    assert twice["verdict"] == "Converged, as far as one run can show."
    assert np.isclose(twice["asdsf"], 0)
