"""The command, as it is run."""

import json

from tests.formats.helpers import FASTA, TRACE, TREES, nexus
from tests.support import cladewright


def inspect(tmp_path, content, *flags):
    (tmp_path / "data").write_text(content)
    return cladewright("inspect", tmp_path / "data", *flags)


def test_text_for_people_with_warnings_apart(tmp_path):
    run = inspect(tmp_path, nexus(after="begin sets; charset a = 1-3; exset * b = 1; end;"))
    assert run.returncode == 0
    assert "4: Alnus, Betula, Fagus, Quercus" in run.stdout
    assert "12, of which 4 variable" in run.stdout
    assert "a (3)" in run.stdout
    assert run.stderr.startswith("Warning: data:")


def test_text_for_trees_traces_and_folders(tmp_path):
    assert "2, with 2 topologies" in inspect(tmp_path, TREES).stdout
    assert "3: Gen, LnL" in inspect(tmp_path, TRACE).stdout
    (tmp_path / "gene.fa").write_text(FASTA)
    assert "gene (12 sites)" in cladewright("inspect", tmp_path).stdout


def test_json_with_the_datatype_overridden(tmp_path):
    assert json.loads(inspect(tmp_path, FASTA, "--json", "--datatype", "protein").stdout)["datatype"] == "protein"


def test_bad_input_gives_one_message_and_status_2(tmp_path):
    run = inspect(tmp_path, FASTA[:-3], "--json")
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (2, "", 1)
    assert "line 7" in run.stderr
