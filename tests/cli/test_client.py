"""`submit`, `jobs` and `download` against a real server."""

import json
import shutil
import subprocess
from contextlib import closing

import pytest

from cladewright.analyses.local.job import Job
from cladewright.errors import InputError
from cladewright_cli.client import Client
from tests.backend import harness
from tests.backend.harness import ALIGNMENT, RUNS, TREE, environment
from tests.support import COMMAND, cladewright

ALWAYS = {"result.json", "report.html", ".written"}


@pytest.fixture
def user(service):
    with closing(service.new_user()) as user:
        yield user


@pytest.fixture
def run(user, tmp_path):
    def run(*arguments, status=0):
        done = cladewright(*arguments, env=environment(server=user.origin, token=user.token), cwd=tmp_path)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout.strip()

    return run


def test_submit_states_the_model_beside_the_id_and_the_list_marks_an_unconverged_job(run, user):
    options = ("--model=HKY", "--generations=100", "--branch-prior=uniform:10", "--wait")
    done = cladewright("submit", "infer", ALIGNMENT, *options, env=environment(server=user.origin, token=user.token))
    assert done.stdout.split() == [user.ask("GET", "/jobs")[0]["id"]]
    assert "Model: HKY" in done.stderr.splitlines()
    assert done.stderr.count("Warning: A uniform prior") == 1
    assert "succeeded (not converged)" in run("jobs")


def test_a_job_goes_there_and_back_and_feeds_the_next(run, user, tmp_path):
    (tmp_path / "options.toml").write_text('model = "HKY"\nseed = 5\n')
    job = run(
        "submit", "infer", ALIGNMENT, "--config=options.toml", "--generations=800", "--project=Ferns", "--out=here"
    )
    local = Job("infer", [ALIGNMENT], {"model": "HKY", "seed": 5, "generations": 800}).run()
    assert json.loads((tmp_path / "here/result.json").read_text()) == local.result.model_dump(mode="json")
    assert {path.name for path in (tmp_path / "here").iterdir()} == {*local.files, *ALWAYS}

    (tmp_path / "folder").mkdir()
    shutil.copy(RUNS[0], tmp_path / "folder")
    second = run("submit", "summarize", f"job:{job}", "folder", "--name", "red \x1b[31m")
    run("download", second, "consensus.nwk", "--wait")
    assert (tmp_path / "results" / second / "consensus.nwk").read_text() == user.get(
        f"/jobs/{second}/files/consensus.nwk"
    ).text
    listed = run("jobs").splitlines()
    assert [line.split()[:3] for line in listed[1:]] == [
        [second, "summarize", "succeeded"],
        [job, "infer", "succeeded"],
    ]
    assert "\x1b" not in listed[1]
    assert [each["id"] for each in json.loads(run("jobs", "--project=ferns", "--json"))] == [job]
    assert [line.split()[0] for line in run("jobs", "--kind=summarize").splitlines()] == ["ID", second]
    assert "succeeded" in run("jobs", job, "--extend", "generations=900", "--wait")
    assert user.result(job)["generations"] == [900, 900]
    run("jobs", second, "--delete")
    assert user.get(f"/jobs/{second}").status_code == 404


def test_a_download_replaces_earlier_results_whole_and_never_the_users_own_files(run, user, tmp_path):
    two, one = (run("submit", "simulate", "--tree", TREE, f"--replicates={count}") for count in (2, 1))
    (folder := tmp_path / "here").mkdir()
    (folder / "alignment.fasta").write_text("mine")
    assert "alignment.fasta would be overwritten" in run("download", two, "--wait", "--out=here", status=2)
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"alignment.fasta": "mine"}

    (folder / "alignment.fasta").rename(folder / "mine.fasta")
    run("download", two, "--out=here")
    run("download", one, "--wait", "--out=here")
    run("download", one, "result.json", "--out=here")
    assert {path.name for path in folder.iterdir()} == {"mine.fasta", "alignment.fasta", "previous", *ALWAYS}
    run("download", one, "--out=here")
    assert (folder / "previous/alignment2.fasta").exists()
    assert "The input here/alignment.fasta" in run(
        "submit", "score", "here/alignment.fasta", TREE, "--model=JC", "--out=here", status=2
    )
    run("triplet", "--counts=30,8,6,5", "--out=here")
    assert json.loads((folder / "previous/result.json").read_text()) == user.result(one)


def test_an_option_that_names_a_file_sends_it(run, user):
    job = run("submit", "simulate", "--tree", TREE, "--sites=10")
    assert user.result(job)["provenance"]["inputs"][0]["name"] == TREE.name


def test_mistakes_get_one_message(run, user, tmp_path):
    (tmp_path / "ragged.fasta").write_text(">a\nACGT\n>short\nAC\n")
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(10**9 + 1)
    for arguments, mentions in [
        (["submit", "infer", "sparse"], "sparse: The file is larger than the 1 GB"),
        (["submit", "infer", "ragged.fasta"], "short"),
        (["submit", "infer", ALIGNMENT, "absent.txt"], "cannot be read"),
        (["jobs", "--token=wrong"], "not valid"),
        (["jobs", "--token="], "/account"),
        (["jobs", f"--server={user.origin}/elsewhere"], "does not answer as Cladewright"),
        (["jobs", f"--server=http://127.0.0.1:{harness.free_port()}"], "cannot be reached"),
        (["download", "0" * 20], "no job"),
    ]:
        message = run(*arguments, status=2)
        assert (message.count("\n"), mentions in message) == (1, True), message
    assert user.ask("GET", "/datasets") == []
    with pytest.raises(InputError, match="leads out of the folder"):
        Client(user.origin, user.token).download("0", ["../outside"], tmp_path)


def test_waiting_outlasts_a_restart_of_the_server_and_tells_of_a_failure(tmp_path):
    arguments = ("--data-dir", tmp_path, f"--port={harness.free_port()}")
    with harness.server(*arguments, "--workers=0", program=harness.WITH_WALK) as api:
        variables = environment(server=api.origin, token=api.token)
        command = [COMMAND, "download", api.submit("walk", fault="refuse"), "--wait"]
        waiting = subprocess.Popen(command, env=variables, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        assert "Number 1 in the queue" in waiting.stderr.readline()
    with waiting, harness.server(*arguments, "--workers=1", program=harness.WITH_WALK):
        told = waiting.communicate()[1]
    assert (waiting.returncode, "trying again" in told) == (1, True)
    assert told.endswith("The job failed: The walkers will not go.\n")
