"""The REST API of a real `cladewright serve`."""

import json
import re

import httpx
import pytest

from cladewright.analyses.registry import KINDS, analysis_type
from cladewright_frontend.forms import EXAMPLES, job_form
from tests.backend.harness import TOKEN
from tests.support import cladewright

ALIGNMENT = next((EXAMPLES / "alignment").iterdir())
TREE = next((EXAMPLES / "tree").iterdir())
RUNS = sorted((EXAMPLES / "file").iterdir())


@pytest.fixture
def stranger(service):
    with httpx.Client(base_url=service.origin, trust_env=False, timeout=60) as client:
        yield client


def upload(service, content, name="data.fasta"):
    return service.post("/datasets", files={"file": (name, content)})


def test_every_route_but_health_wants_a_token(service, stranger):
    paths = service.get("/openapi.json").json()["paths"]
    routes = [(method, re.sub(r"\{.*?\}", "x", path)) for path, methods in paths.items() for method in methods]
    routes.remove(("get", "/api/v1/health"))
    assert len(routes) >= 13
    pages = [("get", path) for path in ("/", "/new", "/new/infer", "/jobs/x", "/jobs/x/parts", "/docs")]
    for method, path in [*routes, *pages, ("get", "/api/v1/openapi.json"), ("post", "/new/infer/example")]:
        for headers in ({}, {"Authorization": "Bearer wrong"}):
            assert stranger.request(method, path, headers=headers).status_code == 401, path
    assert stranger.get("/api/v1/health").json() == {"status": "ok"}


def test_a_cookie_session_needs_its_csrf_token_and_ends_at_sign_out(service, stranger):
    cookie = stranger.get(service.link).headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie
    page = stranger.get("/new")
    assert "script-src 'self';" in page.headers["content-security-policy"]
    csrf = {"X-CSRF-Token": re.search(r'name="csrf-token" content="(\w+)"', page.text)[1]}
    files = {"file": ("a.fasta", ALIGNMENT.read_bytes())}
    assert stranger.post("/api/v1/datasets", files=files).status_code == 403
    assert stranger.post("/api/v1/datasets", files=files, headers={"X-CSRF-Token": "0" * 64}).status_code == 403
    assert stranger.post("/api/v1/datasets", files=files, headers=csrf).status_code == 201
    kept = dict(stranger.cookies)
    assert stranger.post("/sign-out", headers=csrf).status_code == 204
    stranger.cookies.update(kept)
    assert stranger.get("/api/v1/jobs").status_code == 401


def test_signing_in_leads_only_to_our_own_pages(stranger):
    asked = stranger.get("/new/infer", headers={"Accept": "text/html"})
    assert asked.headers["location"] == "/sign-in?then=%2Fnew%2Finfer"
    for then, place in [("/new/infer", "/new/infer"), ("//elsewhere.invalid", "/"), ("/\\elsewhere.invalid", "/")]:
        assert stranger.post("/sign-in", data={"token": TOKEN, "then": then}).headers["location"] == place
    assert stranger.post("/sign-in", data={"token": "wrong"}).status_code == 401
    assert stranger.post("/sign-in", data={"token": TOKEN}, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_an_upload_is_reported_as_inspect_reports_it(service):
    response = upload(service, ALIGNMENT.read_bytes(), "../up/" + ALIGNMENT.name)
    assert response.status_code == 201
    dataset = response.json()
    assert dataset["name"] == ALIGNMENT.name
    assert json.loads(cladewright("inspect", ALIGNMENT, "--json").stdout).items() <= dataset.items()
    assert service.get(f"/datasets/{dataset['id']}").json() == dataset


@pytest.mark.parametrize(
    ("content", "mentions"),
    [(b">a\nACGT\n>b\nACGT\n>short\nAC\n>d\nACGT\n", "short"), (b">twin\nACGT\n>twin\nACGA\n", "twin"), (b"", "empty")],
)
def test_a_bad_file_gets_one_message(service, content, mentions):
    response = upload(service, content)
    assert response.status_code == 422
    assert list(response.json()) == ["detail"]
    assert response.json()["detail"].startswith("data.fasta")
    assert mentions in response.json()["detail"]


def test_a_bad_job_gets_one_message_and_is_not_stored(service):
    good, three = service.upload(ALIGNMENT), upload(service, b">a\nACGT\n>b\nACGA\n>c\nACTT\n").json()["id"]
    before = [job["id"] for job in service.get("/jobs").json()]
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
        response = service.post("/jobs", content=json.dumps(body), headers={"Content-Type": "application/json"})
        assert response.status_code == 422, body
        assert mentions in response.json()["detail"]
    assert [job["id"] for job in service.get("/jobs").json()] == before
    assert service.post("/datasets", data={"file": "text"}).status_code == 422
    assert service.post("/jobs", json={"kind": "x" * 5_000_000}).status_code == 413


@pytest.mark.parametrize(
    ("kind", "inputs", "config"),
    [
        ("infer", [ALIGNMENT], {"model": "HKY+G4", "topology_prior": "polytomy:1", "precision": 0.05}),
        ("summarize", RUNS, {"burnin": 0.1}),
        ("score", [ALIGNMENT, TREE], {"model": "JC"}),
    ],
)
def test_the_same_seed_gives_the_same_result_and_files_as_the_command(service, tmp_path, kind, inputs, config):
    job = service.submit(kind, *inputs, seed=11, **config)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in config.items()]
    assert cladewright(kind, *inputs, *flags, "--seed=11", "--out", tmp_path).returncode == 0
    assert service.result(job) == json.loads((tmp_path / "result.json").read_text())
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert sorted(service.get(f"/jobs/{job}/files").json()) == sorted(written)
    for name, content in written.items():
        assert service.get(f"/jobs/{job}/files/{name}").content == content, name
    assert service.get(f"/jobs/{job}/files/absent").status_code == 404
    assert service.post(f"/jobs/{job}/cancel").status_code == 409


def test_a_finished_job_is_the_input_of_the_next(service):
    first = service.submit("infer", ALIGNMENT, model="JC", generations=4000, seed=1)
    consensus = service.result(first)["splits"][0]
    second = service.post("/jobs", json={"kind": "summarize", "inputs": [first]}).raise_for_status().json()["id"]
    assert consensus["taxa"] in [split["taxa"] for split in service.result(second)["splits"]]
    pruned = service.submit("prune", *RUNS)
    service.until(pruned, "succeeded")
    form = service.get(f"{service.origin}/new/summarize").text
    assert (first in form, second in form, pruned in form) == (True, False, False)
    refused = service.post("/jobs", json={"kind": "summarize", "inputs": [pruned]})
    assert refused.status_code == 422
    assert "no tree samples" in refused.json()["detail"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_schema_a_form_and_an_example_that_is_accepted(service, kind):
    form = job_form(analysis_type(kind))
    listed = next(entry for entry in service.get("/kinds").json() if entry["kind"] == kind)
    assert {field.name for field in [*form.basic, *form.advanced]} | {"threads"} == set(listed["config"]["properties"])
    assert analysis_type(kind).Config.__name__ in service.get("/openapi.json").json()["components"]["schemas"]
    offered = "Use the simulated example" in service.get(f"{service.origin}/new/{kind}").raise_for_status().text
    assert offered == any(not slot.optional for slot in form.slots)
    if not offered:
        return
    slots = service.post(f"{service.origin}/new/{kind}/example").json()
    inputs = [dataset["id"] for slot in slots for dataset in slot]
    job = service.post("/jobs", json={"kind": kind, "inputs": inputs, "config": {"seed": 1}})
    assert job.status_code == 201, job.text
    assert service.result(job.json()["id"])["kind"] == kind
    assert service.get(f"{service.origin}/jobs/{job.json()['id']}/parts").json()["parts"]["result"]
