"""The public files that are easily misread, against their published answers."""

import json
import re

import pytest
from typer.testing import CliRunner

import cladewright
from cladewright.errors import InputError
from cladewright.formats.read import read
from cladewright.formats.source import load_source
from cladewright_cli.main import build_app
from tests.formats.helpers import spelt
from tests.support import shared_folder


def entries():
    if (folder := shared_folder()) is None:
        return [pytest.param(None, None, id="absent")]
    cases = json.loads((folder / "cases/expected.json").read_bytes())
    return [pytest.param(name, case, id=name) for name, case in cases.items() if case["kind"] != "job"]


@pytest.mark.parametrize(("name", "case"), entries())
def test_a_case_has_its_expected_answer(shared, name, case):
    path = shared / "cases" / name
    run = CliRunner().invoke(build_app(("inspect",)), ["inspect", str(path), "--json"])
    if case["kind"] == "error":
        assert isinstance(run.exception, InputError)
        message = str(run.exception).replace(name, "").lower()
        assert all(word.lower() in message for word in case["mentions"]), message
        return
    assert run.exception is None
    report = json.loads(run.stdout)
    answers = {key: value for key, value in case.items() if key not in ("quirk", "truth")}
    if case["kind"] == "trees":
        report["taxa"], answers["taxa"] = sorted(report["taxa"]), sorted(answers["taxa"])
    assert {key: report[key] for key in answers} == answers
    if "truth" in case:
        rows = spelt(read(load_source(path))[0])
        assert {"matrix": {taxon: re.sub(r"\{.*?\}", "?", row) for taxon, row in rows.items()}} == case["truth"]


def test_the_two_runs_of_the_combined_log_disagree(shared):
    result = cladewright.run("summarize", shared / "cases/replicates_in_one_file_a.log")
    assert (len(result["traces"]), result["convergence"]["converged"]) == (2, False)
    assert {name: each["psrf"] > 1.2 for name, each in result["parameters"].items()} == {"Posterior": True, "TL": True}


def test_the_bears_are_not_called_unaligned(shared):
    [warning] = read(load_source(shared / "data/dated/bears_cytb.nex"))[1]
    assert "only gaps or missing data" in warning
