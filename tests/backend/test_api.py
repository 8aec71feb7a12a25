"""The REST API of a real `cladewright serve`."""

import io
import json
import shlex
import zipfile

import pytest

from cladewright.analyses.registry import KINDS, analysis_type
from cladewright.reporting.command import repeat_command
from cladewright_frontend.forms import job_form
from tests.backend.harness import ALIGNMENT, RUNS, TREE
from tests.support import cladewright

SHORTER = {
    "audit": {"model": "JC", "locus_trees": 100, "precision": 0.1},
    "concord": {"model": "JC", "locus_trees": 100, "sweeps": 512},
}
"""For the examples that sample trees for every locus."""


def test_an_upload_is_reported_as_inspect_reports_it(lab):
    response = lab.send_file(ALIGNMENT.read_bytes(), "../up/" + ALIGNMENT.name)
    assert response.status_code == 201
    dataset = response.json()
    assert dataset["name"] == ALIGNMENT.name
    assert json.loads(cladewright("inspect", ALIGNMENT, "--json").stdout).items() <= dataset.items()
    assert lab.get(f"/datasets/{dataset['id']}").json() == dataset


@pytest.mark.parametrize(
    ("content", "mentions"),
    [(b">a\nACGT\n>b\nACGT\n>short\nAC\n>d\nACGT\n", "short"), (b">twin\nACGT\n>twin\nACGA\n", "twin"), (b"", "empty")],
)
def test_a_bad_file_gets_one_message(lab, content, mentions):
    response = lab.send_file(content)
    assert response.status_code == 422
    assert list(response.json()) == ["detail"]
    assert response.json()["detail"].startswith("data.fasta")
    assert mentions in response.json()["detail"]


def test_a_bad_job_gets_one_message_and_is_not_stored(lab):
    good, three = lab.upload(ALIGNMENT), lab.send_file(b">a\nACGT\n>b\nACGA\n>c\nACTT\n").json()["id"]
    before = [job["id"] for job in lab.get("/jobs").json()]
    for body, mentions in [
        ({"kind": "infer", "inputs": [three]}, "taxa"),
        ({"kind": "infer", "inputs": [good], "config": {"model": "XYZ"}}, "XYZ"),
        ({"kind": "infer", "inputs": [good], "config": {"modle": "JC"}}, "Did you mean model"),
        ({"kind": "infer", "inputs": [good], "config": {"seed": -1}}, "seed"),
        ({"kind": "infer", "inputs": [good], "model": "JC"}, "inside config"),
        ({"kind": "infer", "inputs": []}, "ALIGNMENT"),
        ({"kind": "infer", "inputs": ["nul\0"]}, "no data set"),
        ({"kind": "infer", "inputs": good}, "inputs"),
        ({"kind": "simulate", "config": {"tree": str(TREE)}}, "TREE"),
        ({"kind": "guess\ud800", "inputs": [good]}, "kind"),
        ({"inputs": [good]}, "kind is required"),
        ([], "JSON object"),
    ]:
        response = lab.post("/jobs", content=json.dumps(body), headers={"Content-Type": "application/json"})
        assert response.status_code == 422, body
        assert mentions in response.json()["detail"]
    assert [job["id"] for job in lab.get("/jobs").json()] == before
    assert lab.post("/datasets", data={"file": "text"}).status_code == 422
    for content in (bytes(5_000_000), iter([bytes(1_000_000)] * 5)):
        refused = lab.post("/jobs", content=content, headers={"Content-Type": "application/json"})
        assert (refused.status_code, "4 MB" in refused.json()["detail"]) == (413, True)


@pytest.mark.parametrize(
    ("kind", "inputs", "config"),
    [
        ("infer", [ALIGNMENT], {"model": "HKY+G4", "topology_prior": "polytomy:1", "precision": 0.05}),
        ("summarize", RUNS, {"burnin": 0.1}),
        ("score", [ALIGNMENT, TREE], {"model": "JC"}),
    ],
)
def test_the_same_seed_gives_the_same_result_and_files_as_the_command(lab, tmp_path, kind, inputs, config):
    job = lab.submit(kind, *inputs, seed=11, **config)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in config.items()]
    assert cladewright(kind, *inputs, *flags, "--seed=11", "--out", tmp_path).returncode == 0
    assert lab.result(job) == json.loads((tmp_path / "result.json").read_text())
    written = {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*") if path.is_file()}
    assert sorted(lab.get(f"/jobs/{job}/files").json()) == sorted(written)
    for name, content in written.items():
        assert lab.get(f"/jobs/{job}/files/{name}").content == content, name
    assert lab.get(f"/jobs/{job}/files/absent").status_code == 404
    assert lab.post(f"/jobs/{job}/cancel").status_code == 409


def test_a_finished_job_is_the_input_of_the_next(lab):
    first = lab.submit("infer", ALIGNMENT, model="JC", generations=4000, seed=1)
    consensus = lab.result(first)["splits"][0]
    second = lab.post("/jobs", json={"kind": "summarize", "inputs": [first]}).raise_for_status().json()["id"]
    assert consensus["taxa"] in [split["taxa"] for split in lab.result(second)["splits"]]
    pruned = lab.submit("prune", *RUNS)
    lab.until(pruned, "succeeded")
    form = lab.get(f"{lab.origin}/new/summarize").text
    assert (first in form, second in form, pruned in form) == (True, False, False)
    assert second in lab.get(f"{lab.origin}/new/prune").text
    refused = lab.post("/jobs", json={"kind": "summarize", "inputs": [pruned]})
    assert refused.status_code == 422
    assert "no tree samples" in refused.json()["detail"]


def test_the_command_that_repeats_a_fed_job_runs_beside_the_unpacked_archive_of_its_feeder(service, tmp_path):
    first = service.submit("infer", ALIGNMENT, model="JC", generations=1000)
    service.until(first, "succeeded")
    fed = service.result(service.start("summarize", first))
    command = shlex.split(repeat_command(fed))[1:]
    assert command[:2] == ["summarize", "simulated-fasta-infer"]
    zipfile.ZipFile(io.BytesIO(service.get(f"/jobs/{first}/archive").content)).extractall(tmp_path)
    assert cladewright(*command, "--out=again", cwd=tmp_path).returncode == 0
    again = json.loads((tmp_path / "again/result.json").read_text())
    assert [again[key] for key in ("runs", "splits", "consensus")] == [fed["runs"], fed["splits"], fed["consensus"]]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_schema_a_form_and_an_example_that_is_accepted(service, kind):
    form = job_form(analysis_type(kind))
    listed = next(entry for entry in service.get("/kinds").json() if entry["kind"] == kind)
    fields = {field.name for group in (form.basic, *form.advanced.values()) for field in group}
    assert fields | {"threads"} == set(listed["config"]["properties"])
    assert analysis_type(kind).Config.__name__ in service.get("/openapi.json").json()["components"]["schemas"]
    assert "Use the simulated example" in service.get(f"{service.origin}/new/{kind}").raise_for_status().text
    example = service.post(f"{service.origin}/new/{kind}/example").json()
    inputs = [dataset["id"] for slot in example["inputs"] for dataset in slot]
    config = {"seed": 1, **{name: text.replace("\n", ",") for name, text in example["options"].items()}}
    job = service.post("/jobs", json={"kind": kind, "inputs": inputs, "config": config})
    assert job.status_code == 201, job.text
    if kind in SHORTER:
        whole, job = job, service.post(f"/jobs/{job.json()['id']}/rerun", json={"config": SHORTER[kind]})
        service.ask("DELETE", f"/jobs/{whole.json()['id']}")
    assert service.result(job.json()["id"])["kind"] == kind
    assert service.get(f"{service.origin}/jobs/{job.json()['id']}/parts").json()["parts"]["result"]
