"""A command that runs out of memory, room or depth says so in one message."""

import subprocess
import sys

import pytest

from tests.backend.disks import alignment, small_disk
from tests.backend.harness import ALIGNMENT
from tests.support import COMMAND, cladewright

WITH_LITTLE_MEMORY = """
import resource, psutil
import cladewright_cli.analysis, cladewright.analyses.infer, cladewright_cli.inspect
from cladewright_cli.main import main
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + {more}, resource.RLIM_INFINITY))
main()
"""


def assert_one_message(done, mentions):
    assert (done.returncode, done.stderr.count("\n"), len(done.stderr) < 2500) == (2, 1, True), done.stderr[-3000:]
    assert mentions in done.stderr


@pytest.mark.parametrize(
    "text",
    ["seed = " + "[" * 300 + "]" * 300, "seed" + ".a" * 3000 + " = 1", '{"seed": ' + "[" * 900 + "]" * 900 + "}"],
    ids=["arrays", "dotted keys", "JSON"],
)
def test_a_config_that_parses_but_is_deep(tmp_path, text):
    (tmp_path / "config").write_text(text)
    assert_one_message(cladewright("infer", ALIGNMENT, "--config", "config", cwd=tmp_path), "nested too deeply")


def test_a_huge_value_is_not_printed_whole(tmp_path):
    (tmp_path / "config").write_text(f'model = "{"x" * 300_000}"')
    assert_one_message(cladewright("infer", ALIGNMENT, "--config", "config", cwd=tmp_path), "model")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on memory")
@pytest.mark.parametrize(("megabytes", "more"), [(40, 30_000_000), (0.001, 4_000_000)], ids=["data", "threads or code"])
def test_too_little_memory(tmp_path, megabytes, more):
    (tmp_path / "data").write_bytes(alignment(megabytes))
    command = [sys.executable, "-c", WITH_LITTLE_MEMORY.format(more=more), "infer", "data"]
    assert_one_message(subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False), "memory")


def test_a_full_disk(tmp_path):
    def run(*arguments):
        return subprocess.run([*disk.entering, COMMAND, *arguments], capture_output=True, text=True, check=False)

    assert cladewright("migrate", "--data-dir", tmp_path / "data").returncode == 0
    with small_disk(tmp_path / "disk", 0.1) as disk:
        refused = run("backup", disk.folder / "file", "--data-dir", tmp_path / "data")
        assert_one_message(refused, f"{disk.folder / 'file'}: The backup cannot be written")
        assert [path.name for path in disk.outside.iterdir()] == ["filling"]
        assert_one_message(run("restore", tmp_path / "data", "--data-dir", disk.folder / "new"), "disk is full")
        disk.fill()
        assert_one_message(run("serve", "--port=0", "--data-dir", disk.folder / "other"), "disk is full")
        assert_one_message(run("examples", disk.folder / "examples"), "No space left")
