"""A server whose data disk or temporary folder is really full."""

import subprocess
from contextlib import closing, contextmanager

import pytest

from cladewright.analyses.local.job import Job
from cladewright_backend.app import create_app
from cladewright_backend.broker import Broker
from cladewright_backend.services import Services
from cladewright_backend.settings import Settings
from cladewright_backend.store import people, status, tokens
from cladewright_backend.store.database import Database
from cladewright_backend.store.migrate import migrate
from cladewright_backend.store.models import Purpose
from tests.backend import harness
from tests.backend.disks import alignment, small_disk
from tests.backend.harness import ALIGNMENT, wait_for
from tests.support import COMMAND

WALK = {"seed": 7, "rounds": 6, "steps": 10}


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk", 24) as made:
        yield made


@contextmanager
def serving(disk, workers):
    arguments, program = ("--data-dir", disk.folder, f"--workers={workers}"), [*disk.entering, *harness.WITH_WALK]
    with harness.server(*arguments, program=program, slice_seconds=0.05) as api:
        yield api


def complaint(api):
    return api.get("/health").json().get("detail", "")


def assert_no_room(answer, mentions):
    assert (answer.status_code, mentions in answer.json()["detail"]) == (507, True), answer.text


def test_all_say_so_a_deletion_frees_room_and_the_job_ends_as_if_undisturbed(disk, with_walk):
    with serving(disk, 1) as api, closing(api.new_user("Ada")) as user, harness.Browser(api.origin) as browser:
        old, kept = (user.send_file(alignment(size)).json()["id"] for size in (16, 1))
        content = user.get(f"/datasets/{kept}/file").content
        job = user.submit("walk", **WALK, pace=0.03)
        user.until(job, "running", progress=1e-9)
        # The server wins some room back at first, by emptying its log.
        wait_for(lambda: disk.fill() or (user.job(job)["state"] == "queued" and disk.free_mb() < 1))
        wait_for(lambda: disk.fill() or "disk is full" in user.job(job)["message"])
        assert "disk is full" in complaint(api)
        assert_no_room(user.send_file(alignment(1)), "disk is full")
        disk.fill()
        assert browser.sign_in("Ada").status_code == 303
        disk.fill()
        user.ask("DELETE", f"/datasets/{old}")
        wait_for(lambda: not complaint(api))
        assert user.result(job)["positions"] == Job("walk", [], WALK).run().result.positions
        assert "disk" not in user.job(job)["message"]
        assert [dataset["id"] for dataset in user.ask("GET", "/datasets")] == [kept]
        assert user.get(f"/datasets/{kept}/file").content == content


def test_the_server_never_takes_the_last_of_the_room_and_starts_where_there_is_none(disk, tmp_path):
    with serving(disk, 0) as api:
        job, free = api.submit("walk"), disk.free_mb()
        assert_no_room(api.send_file(alignment(80)), "disk is full")
        wait_for(lambda: not complaint(api) and disk.free_mb() > free - 1)
        assert api.send_file(alignment(8)).status_code == 201
    disk.fill()
    saving = [*disk.entering, COMMAND, "backup", tmp_path / "file", "--data-dir", disk.folder]
    assert subprocess.run(saving, check=False).returncode == 0
    disk.fill()
    with serving(disk, 0) as api:
        assert "disk is full" in complaint(api)
        api.ask("DELETE", f"/jobs/{job}")
        disk.clear()
        wait_for(lambda: not complaint(api))


def test_a_limit_on_the_size_of_files_counts_as_a_disk_of_that_size(tmp_path):
    limited = ["sh", "-c", 'ulimit -f 16000 && exec "$@"', "sh", COMMAND]
    with harness.server("--data-dir", tmp_path, "--workers=0", program=limited) as api:
        answers = [api.send_file(alignment(5)) for _ in range(7)]
        assert_no_room(answers[-1], "disk is full")
        api.ask("DELETE", f"/datasets/{answers[0].json()['id']}")
        wait_for(lambda: not complaint(api))
        assert api.send_file(alignment(3)).status_code == 201


def test_a_full_temporary_folder_is_named_and_holds_up_nothing_else(disk, tmp_path):
    options = {"program": [*disk.entering, COMMAND], "variables": {"TMPDIR": str(disk.folder)}}
    with harness.server("--data-dir", tmp_path / "data", "--workers=0", **options) as api:
        large = api.send_file(alignment(8)).json()["id"]
        disk.fill()
        assert_no_room(api.send_file(alignment(3)), "temporary folder")
        api.submit("infer", ALIGNMENT)
        api.ask("DELETE", f"/datasets/{large}")
        disk.clear()
        assert api.send_file(alignment(3)).status_code == 201


def test_postgres_says_so_too_and_lets_things_be_deleted(postgres, broker_url, monkeypatch):
    monkeypatch.setattr(status, "PROBE_SECONDS", 1e-6)
    with small_disk(postgres.folder / "small", 16, **harness.unprivileged()) as disk, postgres.connect() as admin:
        admin.execute(f"CREATE TABLESPACE small LOCATION '{disk.outside}'")
        with closing(Database(postgres("TABLESPACE small"))) as database:
            migrate(database)
            with database.write() as session:
                token = tokens.issue(session, people.add_user(session, "Ada"), Purpose.API).secret
            app = create_app(Services(database, Broker(broker_url), Settings(), None))
            with harness.in_process(app, token) as client:
                project = client.post("/api/v1/projects", json={"name": "one"}).json()["id"]
                assert client.get("/api/v1/health").status_code == 200
                disk.fill()
                assert "disk is full" in client.get("/api/v1/health").json()["detail"]
                assert_no_room(client.post("/api/v1/datasets", files={"file": alignment(1)}), "disk is full")
                assert client.delete(f"/api/v1/projects/{project}").status_code == 204
                disk.clear()
                assert client.get("/api/v1/health").status_code == 200
        admin.execute(f"DROP DATABASE {database.engine.url.database} WITH (FORCE)")
        admin.execute("DROP TABLESPACE small")
