"""A backup that is damaged is refused, and one that is killed leaves nothing behind."""

import fcntl
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing

import pytest

from cladewright.errors import InputError
from cladewright_backend.store import backup, people
from cladewright_backend.store.database import Database, sqlite_url
from tests.backend.harness import running, wait_for
from tests.stored.make import RELEASES

HELD_IN_MID_COPY = """
import sys
from cladewright_backend.store import backup
from cladewright_cli.main import main
backup._count = lambda *_: (print("held", flush=True), sys.stdin.read())
main()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Has the backup `old`, as release 1 made it, the installation that it gives, and that one's backup `new`."""
    folder = tmp_path_factory.mktemp("backups")
    with tarfile.open(RELEASES / "1.0.0/stored.tar.xz") as archive:
        (folder / "old").write_bytes(archive.extractfile("./server.backup").read())
    with closing(Database(sqlite_url(folder / "cladewright.sqlite"))) as database:
        backup.restore(folder / "old", database)
        backup.back_up(database, folder / "new")
    return folder


def restore(path):
    with closing(Database(sqlite_url(path.with_name("restored")))) as database:
        return backup.restore(path, database)


def flipped(content, byte, bit=0):
    changed = bytearray(content)
    changed[byte] ^= 1 << bit
    return bytes(changed)


def assert_refused(path, mentions="damaged"):
    with pytest.raises(InputError, match=mentions) as refusal:
        restore(path)
    assert refusal.value.file == str(path)
    assert not path.with_name("restored").exists()


def test_any_flipped_bit_or_lost_end_is_found(folder, tmp_path):
    whole, rng = (folder / "new").read_bytes(), random.Random(1)
    places = [0, 18, 19, 68, 71, 99, -1, -2, -66, -94, -95, *rng.sample(range(len(whole)), 30)]
    spoilt = [flipped(whole, byte, rng.randrange(8)) for byte in places]
    for content in (*spoilt, whole[:-1], whole[: len(whole) // 4096 * 4096], whole + b"\n", b""):
        (tmp_path / "file").write_bytes(content)
        assert_refused(tmp_path / "file")
    (tmp_path / "file").write_bytes(whole)
    assert restore(tmp_path / "file")["jobs"] > 0


@pytest.mark.parametrize(
    ("change", "mentions"),
    [
        ("UPDATE upload_chunks SET content = flipped(content)", "content of the data set"),
        ("UPDATE upload_chunks SET content = (SELECT min(content) FROM upload_chunks)", "content of the data set"),
        ("UPDATE upload_chunks SET position = 1", "content of the data set"),
        ("UPDATE datasets SET size = size + 1", "content of the data set"),
        ("UPDATE file_chunks SET content = flipped(content) WHERE name = 'result.json'", "a file of the job"),
        ("UPDATE file_chunks SET size = size + 1", "a file of the job"),
        ("UPDATE checkpoints SET content = flipped(content)", "a checkpoint of the job"),
        ("UPDATE sample_chunks SET content = flipped(content)", "the samples of the job"),
        ("UPDATE jobs SET config = substr(config, 2)", "damaged"),
        ("UPDATE jobs SET state = 'qaused'", "damaged"),
        ("UPDATE jobs SET name = CAST(x'ff' AS TEXT)", "damaged"),
        ("UPDATE jobs SET seconds = 'x'", "damaged"),
        ("UPDATE tasks SET job_id = 'absent'", "not there"),
        ("ALTER TABLE jobs RENAME COLUMN notes TO motes", "notes"),
    ],
)
def test_a_backup_of_release_1_is_checked_by_its_content(folder, tmp_path, change, mentions):
    with closing(sqlite3.connect(shutil.copy(folder / "old", tmp_path / "file"))) as connection, connection:
        connection.create_function("flipped", 1, lambda content: flipped(content, len(content) // 2))
        connection.execute(change)
    assert_refused(tmp_path / "file", mentions)


def test_a_damaged_database_does_not_replace_a_good_backup(folder, tmp_path):
    good = shutil.copy(folder / "new", tmp_path / "good")
    with closing(sqlite3.connect(shutil.copy(folder / "old", tmp_path / "data"))) as connection, connection:
        connection.execute("UPDATE checkpoints SET content = substr(content, 2)")
    with closing(Database(sqlite_url(tmp_path / "data"))) as database, pytest.raises(InputError, match="a checkpoint"):
        backup.back_up(database, good)
    assert good.read_bytes() == (folder / "new").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "good"]


def test_a_backup_that_has_served_as_a_database_is_no_longer_held_to_its_checksum(folder, tmp_path):
    with closing(Database(sqlite_url(shutil.copy(folder / "new", tmp_path / "data")))) as used, used.write() as session:
        people.add_user(session, "a newcomer")
        users = len(people.everyone(session))
    assert restore(tmp_path / "data")["users"] == users


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=["SIGKILL", "SIGTERM"])
def test_a_killed_backup_leaves_the_older_one_and_nothing_else(folder, tmp_path, number):
    (tmp_path / "file").write_text("older")
    command = [sys.executable, "-c", HELD_IN_MID_COPY, "backup", tmp_path / "file", "--replace", "--data-dir", folder]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == "held\n"
        assert len(list(tmp_path.iterdir())) == 2
        os.killpg(process.pid, number)
        wait_for(lambda: [path.name for path in tmp_path.iterdir()] == ["file"])
    assert (tmp_path / "file").read_text() == "older"


def test_the_next_backup_removes_what_a_power_cut_left_but_not_one_under_way(folder, tmp_path):
    left, under_way = (tmp_path / f"backup-{name}.cladewright-partial" for name in ("left", "busy"))
    left.write_text("half"), under_way.write_text("half")
    with under_way.open() as held, closing(Database(sqlite_url(folder / "cladewright.sqlite"))) as database:
        fcntl.flock(held, fcntl.LOCK_EX)
        backup.back_up(database, tmp_path / "file")
    assert sorted(path.name for path in tmp_path.iterdir()) == [under_way.name, "file"]
