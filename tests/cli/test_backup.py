"""`backup`, `restore` and `invite`."""

import sqlite3
from contextlib import closing
from functools import partial

import pytest
from sqlalchemy import select, text
from typer.testing import CliRunner

from cladewright.analyses.local.job import Job
from cladewright.errors import InputError
from cladewright_backend.store import backup, people
from cladewright_backend.store.database import Database, sqlite_url
from cladewright_backend.store.migrate import migrate
from cladewright_backend.store.models import Base
from cladewright_cli.main import build_app
from tests.backend import harness
from tests.backend.harness import ALIGNMENT, environment, wait_for
from tests.backend.stored import planned_job
from tests.support import cladewright


def rows(url):
    with closing(Database(url)) as database, database.read() as session:
        return {
            table.name: session.execute(select(table).order_by(*table.primary_key)).all()
            for table in Base.metadata.sorted_tables
        }


def test_a_running_sqlite_server_moves_to_postgres_and_back_and_its_job_ends_as_if_undisturbed(tmp_path, postgres):
    config, gate, file = {"seed": 2, "model": "JC", "precision": 0.03}, tmp_path / "gate", tmp_path / "50% of #it?"
    gate.mkdir()
    first = harness.server(
        "--data-dir", tmp_path / "old", "--workers=1", program=harness.WITH_WALK, test_gate=gate, slice_seconds=0.02
    )
    with first as admin, closing(admin.new_user("Ada")) as user:
        job = user.submit("infer", ALIGNMENT, **config)
        wait_for((gate / job).exists)
        saved = cladewright("backup", file, "--data-dir", tmp_path / "old")
        (gate / job).unlink(), gate.rmdir()
    assert saved.stdout.startswith("Saved 2 users, 1 data set, 1 job in "), saved.stderr
    assert file.stat().st_mode & 0o077 == 0
    url = postgres()
    assert cladewright("restore", file, env=environment(database_url=url)).returncode == 0
    with harness.server("--workers=1", database_url=url) as admin, harness.Client(admin.origin, user.token) as user:
        assert user.result(job) == Job("infer", [ALIGNMENT], config).run().result.model_dump(mode="json")
        link = cladewright(
            "invite", "ada", "--reset", env=environment(database_url=url, public_url=admin.origin)
        ).stdout
        with harness.Browser(admin.origin) as browser:
            assert browser.join(link.strip(), "", "quite another password").status_code == 303
    assert cladewright("backup", file, "--replace", env=environment(database_url=url)).returncode == 0
    assert cladewright("restore", file, "--data-dir", tmp_path / "new").returncode == 0
    assert rows(sqlite_url(tmp_path / "new/cladewright.sqlite")) == rows(url) | {"worker_processes": []}
    assert sorted(path.name for path in tmp_path.iterdir()) == [file.name, "new", "old"]


def test_a_restore_changes_nothing_unless_all_is_well(database, owner, new_database_url, tmp_path):
    planned_job(database, owner, 2)
    good, newer, cut, foreign = (tmp_path / name for name in ("good", "newer", "cut", "foreign"))
    backup.back_up(database, good), backup.back_up(database, newer)
    with closing(sqlite3.connect(newer)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    cut.write_bytes(good.read_bytes()[:100_000])
    foreign.write_bytes(ALIGNMENT.read_bytes())
    before = rows(database.url)
    with pytest.raises(InputError, match="not empty"):
        backup.restore(good, database)
    assert rows(database.url) == before
    with closing(Database(new_database_url())) as started_once:
        migrate(started_once)
        with started_once.write() as session:
            admin = people.first_admin(session)
        for path, mentions in [
            (newer, "newer"),
            (cut, "damaged"),
            (foreign, "not a backup"),
        ]:
            with pytest.raises(InputError, match=mentions):
                backup.restore(path, started_once)
        assert [user.id for user in rows(started_once.url)["users"]] == [admin.id]
        assert backup.restore(good, started_once) == {"users": 1, "datasets": 0, "jobs": 1}
        assert rows(started_once.url) == before
        planned_job(started_once, owner, 2)


def test_a_data_folder_can_be_restored_as_it_is_and_mistakes_get_one_message(tmp_path):
    assert cladewright("migrate", cwd=tmp_path).returncode == 0
    for arguments, mentions in [
        (["backup", "file", "--data-dir", "absent"], "no installation"),
        (["backup", "cladewright-data/cladewright.sqlite", "--replace"], "database itself"),
        (["backup", "cladewright-data/lock"], "--replace"),
        (["backup", "absent/file"], "cannot be written"),
        (["restore", "cladewright-data"], "database itself"),
        (["restore", "absent", "--data-dir", "unmade"], "no such file"),
        (["invite", "nobody", "--reset"], "no user"),
    ]:
        done = cladewright(*arguments, cwd=tmp_path)
        assert (done.returncode, done.stderr.count("\n"), mentions in done.stderr) == (2, 1, True), done.stderr
    assert not (tmp_path / "unmade").exists()
    assert "/join/" in cladewright("invite", "Ada", "--admin", cwd=tmp_path).stdout
    assert cladewright("restore", "cladewright-data", "--data-dir", "copy", cwd=tmp_path).stdout.startswith(
        "Restored 1 user,"
    )


def test_a_path_that_cannot_be_looked_at_gets_one_message(tmp_path, monkeypatch):
    """One that is too long stands for one that is forbidden, since nothing is forbidden to root."""
    monkeypatch.chdir(tmp_path)
    run, path = partial(CliRunner().invoke, build_app(("migrate", "backup", "restore", "invite", "submit"))), "x" * 300
    assert run(["migrate"]).exit_code == 0
    for arguments in (
        ["backup", path],
        ["restore", path],
        ["invite", "Ada", "--data-dir", path],
        ["submit", "infer", path],
        ["submit", "infer", str(ALIGNMENT), "--out", path],
    ):
        with pytest.raises(InputError, match="cannot be reached: File name too long"):
            run(arguments, catch_exceptions=False)


def test_a_restore_leaves_another_applications_tables_alone(database, tmp_path):
    with database.write() as session:
        session.execute(text("CREATE TABLE freezer (shelf INTEGER)"))
        session.execute(text("INSERT INTO freezer VALUES (7)"))
    backup.back_up(database, tmp_path / "file")
    with pytest.raises(InputError, match="not empty"):
        backup.restore(tmp_path / "file", database)
    with database.read() as session:
        assert session.scalar(text("SELECT shelf FROM freezer")) == 7


def test_a_backup_is_written_once_with_no_log_beside_it(database, tmp_path, monkeypatch):
    copy, seen = backup._copy, []

    def watched(source, target):
        counts = copy(source, target)
        seen.extend(path.name for path in tmp_path.iterdir())
        return counts

    monkeypatch.setattr(backup, "_copy", watched)
    backup.back_up(database, tmp_path / "file")
    assert [name.endswith("-partial") for name in seen] == [True]


def test_a_restore_reads_a_data_folders_log_and_needs_to_make_none(tmp_path):
    def restored_users(name):
        with closing(Database(sqlite_url(tmp_path / name))) as target:
            return backup.restore(folder / "data", target)["users"]

    (folder := tmp_path / "folder").mkdir()
    with closing(Database(sqlite_url(folder / "data"))) as database:
        migrate(database)
        with database.write() as session:
            people.first_admin(session)
        assert restored_users("from the log") == 1
    folder.chmod(0o555)
    try:
        assert restored_users("from the file") == 1
    finally:
        folder.chmod(0o755)
    # Root may write there all the same.
    assert [path.name for path in folder.iterdir()] == ["data"]
