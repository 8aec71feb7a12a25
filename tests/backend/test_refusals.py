"""A refusal is one short message, however large or deep the request."""

import pytest

from cladewright_backend.app import create_app
from cladewright_backend.services import Services
from cladewright_backend.settings import Settings
from tests.backend.harness import TREE, in_process

JSON = {"Content-Type": "application/json"}
HUGE = "a b" * 1_000_000


@pytest.fixture
def api(sqlite_lab):
    return sqlite_lab


@pytest.mark.parametrize(
    ("body", "mentions"),
    [
        ({"kind": "walk", "config": {"rounds": HUGE}}, "integer"),
        ({"kind": "walk", "config": {"rounds": [1] * 500_000}}, "integer"),
        ({"kind": "walk", "config": {HUGE: 1}}, "no option"),
        ({"kind": "walk", HUGE: 1}, "no field"),
        ({"kind": HUGE}, "kind"),
        ({"kind": "infer", "inputs": [HUGE]}, "Upload the file first"),
        ({"kind": "infer", "config": {"model": HUGE}}, "model"),
    ],
    ids=range(7),
)
def test_a_huge_value_is_not_sent_back(api, body, mentions):
    answer = api.post("/jobs", json={"inputs": [], **body})
    assert (answer.status_code, len(answer.content) < 5000) == (422, True)
    assert mentions in answer.json()["detail"]


@pytest.mark.parametrize("depth", [40, 300, 900, 100_000])
def test_deeply_nested_json_gets_one_message(api, depth):
    job = api.submit("walk")
    for opening, closing in ("[]", ('{"a":', "}")):
        config = f'"config": {{"rounds": {opening * depth}1{closing * depth}}}'
        for path, rest in [("", ', "kind": "walk", "inputs": []'), (f"/{job}/rerun", ""), (f"/{job}/extend", "")]:
            answer = api.post(f"/jobs{path}", content=f"{{{config}{rest}}}", headers={**JSON, "Idempotency-Key": "k"})
            assert (answer.status_code, "nested too deeply" in answer.json()["detail"]) == (422, True), answer.text


def test_a_want_of_memory_is_named_and_any_other_failure_is_logged_as_a_fault(tmp_path, caplog):
    app = create_app(Services(None, None, Settings(), None))
    app.get("/swell")(lambda: bytes(1 << 60))
    app.get("/stumble")(lambda: (tmp_path / "absent").read_text())
    with in_process(app, "") as client:
        swollen = client.get("/swell")
        assert (swollen.status_code, "out of memory" in swollen.json()["detail"]) == (503, True)
        assert client.get("/stumble").status_code == 500
    assert "FileNotFoundError" in caplog.text


def test_a_refusal_says_which_option_or_file_is_at_fault(api):
    refused = api.post("/jobs", json={"kind": "walk", "inputs": [], "config": {"rounds": "many"}}).json()
    assert (refused["option"], "file" in refused) == ("rounds", False)
    assert api.post("/jobs", json={"kind": "infer", "inputs": [api.upload(TREE)]}).json()["file"] == TREE.name
    assert api.get("/jobs/absent").json().keys() == {"detail"}
