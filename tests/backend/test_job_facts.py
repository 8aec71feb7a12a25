"""What the API tells of a job and of a refusal, on each kind of database."""

import tarfile
from contextlib import closing

import pytest
from sqlalchemy import select

from cladewright_backend.store import results
from cladewright_backend.store.backup import restore
from cladewright_backend.store.database import Database
from cladewright_backend.store.models import Job, State
from tests.backend.harness import ALIGNMENT, RUNS, TREE
from tests.stored.make import RELEASES


@pytest.mark.parametrize(
    ("kind", "path", "config", "option"),
    [
        ("infer", ALIGNMENT, {"model": "GTR", "subset_model": ["all=GTRR"]}, "subset_model"),
        ("infer", ALIGNMENT, {"runs": 3, "track": ["Alpha"]}, "track"),
        ("infer", ALIGNMENT, {"runs": 3, "auto_stop": False}, "auto_stop"),
        ("audit", ALIGNMENT, {"topology_prior": "class:2", "polytomy_prior": "class:"}, "polytomy_prior"),
        ("prune", RUNS[0], {"target": 0.9, "keep": ["Omega"]}, "keep"),
        ("simulate", TREE, {"sites": 10, "model": "HKY"}, "model"),
    ],
)
def test_a_refusal_names_the_option_to_correct(sqlite_lab, kind, path, config, option):
    refusal = sqlite_lab.post("/jobs", json={"kind": kind, "inputs": [sqlite_lab.upload(path)], "config": config})
    assert (refusal.status_code, refusal.json()["option"]) == (422, option)


def test_a_job_states_its_model_and_its_verdict_and_cannot_be_extended_backwards(new_user):
    user = new_user()
    config = {"model": "HKY", "branch_prior": "uniform:10", "generations": 300}
    job = user.ask("POST", "/jobs", {"kind": "infer", "inputs": [user.upload(ALIGNMENT)], "config": config})
    assert "Model: HKY" in job["announcement"]
    assert "uniform prior" in job["warnings"][0]
    assert user.until(job["id"], "succeeded")["converged"] is False
    refusal = user.post(f"/jobs/{job['id']}/extend", json={"config": {"generations": 200}})
    assert (refusal.status_code, refusal.json()["option"]) == (422, "generations")
    assert "give 500" in refusal.json()["detail"]
    assert user.result(job["id"])["provenance"]["config"]["generations"] == 300
    user.act(job["id"], "extend", precision=0.2, seed=job["config"]["seed"])
    assert user.until(job["id"], "succeeded")["converged"] is user.result(job["id"])["convergence"]["converged"]


def test_a_data_set_in_use_names_its_jobs_to_its_owner_alone(new_user):
    user, colleague = new_user(), new_user()
    tree = user.upload(TREE)
    user.ask("PATCH", f"/datasets/{tree}", {"shared": True})
    first, second = (user.start("simulate", tree, name=name) for name in ("one", "two"))
    colleague.start("simulate", tree, name="private")
    assert f": 'one' ({first}), 'two' ({second}). Delete them" in user.delete(f"/datasets/{tree}").json()["detail"]
    assert [job["id"] for job in user.ask("GET", f"/datasets/{tree}/jobs")] == [second, first]
    assert colleague.get(f"/datasets/{tree}/jobs").status_code == 403
    user.ask("PATCH", f"/datasets/{tree}", {"shared": False})
    assert not any(each["is_copy"] for each in user.ask("GET", "/datasets?copies=true&scope=all"))


def test_only_whoever_has_the_password_or_a_token_learns_that_an_account_is_disabled(lab, new_user, stranger):
    user = new_user()
    lab.ask("PATCH", f"/admin/users/{user.id}", {"disabled": True})
    assert "disabled" not in stranger.sign_in(user.name, "not the password").text
    for refusal in (stranger.sign_in(user.name), user.get("/account")):
        assert refusal.status_code == 401
        assert "Your account is disabled" in refusal.text
    assert not stranger.cookies


def test_the_finished_jobs_of_release_1_get_their_verdict(tmp_path, new_database_url):
    with tarfile.open(RELEASES / "1.0.0/stored.tar.xz") as archive:
        member = next(each for each in archive if each.name.endswith("server.backup"))
        (tmp_path / "backup").write_bytes(archive.extractfile(member).read())
    with closing(Database(new_database_url())) as database:
        restore(tmp_path / "backup", database)
        with database.read() as session:
            (job,) = session.scalars(select(Job).where(Job.converged.is_not(None)))
        assert job.state == State.SUCCEEDED
        assert job.converged is results.read_result(database, job)["convergence"]["converged"] is False
