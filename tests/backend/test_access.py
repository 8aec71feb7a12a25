"""Every route, as a stranger, as another user, as an administrator and by a read-only link.

The routes are taken from the application itself, so a new one is walked without being listed here.
"""

import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from fastapi.routing import iter_route_contexts

from cladewright_backend.app import create_app
from cladewright_backend.settings import Settings
from tests.backend.harness import ALIGNMENT, Browser

MARK = "Confidentia"
"""In the name, notes and taxa of all that the owner has."""
PUBLIC = {"/api/v1/health", "/sign-in", "/join/{secret}", "/static/plotly.min.js"}
OWNED = re.compile(r"\{(job|dataset|project|token|link)_id\}")
BODY = {"name": "taken over"}

ROUTES = sorted(
    (method, route.path)
    for route in iter_route_contexts(create_app(SimpleNamespace(settings=Settings())).routes)
    for method in route.methods or ()
)


def is_for_admins(path):
    return "/admin" in path or path == "/metrics"


@pytest.fixture(scope="module")
def owner(lab):
    """A user with one of everything."""
    with closing(lab.new_user()) as owner:
        labels = {"name": MARK, "notes": MARK}
        project = owner.ask("POST", "/projects", labels)["id"]
        dataset = owner.send_file(ALIGNMENT.read_bytes().replace(b">", f">{MARK}".encode()), MARK).json()["id"]
        job = owner.start("infer", dataset, model="JC", generations=400)
        owner.until(job, "succeeded")
        owner.paths = [f"/jobs/{job}", f"/datasets/{dataset}"]
        for path in owner.paths:
            owner.ask("PATCH", path, {**labels, "project_id": project})
        owner.links = [owner.ask("POST", f"{path}/links", {"name": MARK}) for path in owner.paths]
        owner.values = {
            "job_id": job,
            "dataset_id": dataset,
            "project_id": project,
            "user_id": owner.id,
            "token_id": owner.ask("POST", "/account/tokens", {"name": MARK})["id"],
            "invitation_id": lab.ask("POST", "/admin/invitations")["id"],
            "name": "consensus.nwk",
            "kind": "infer",
            "secret": "0" * 40,
        }
        yield owner


@pytest.fixture(autouse=True)
def nothing_changes(owner):
    def state():
        paths = [*owner.paths, *(f"{path}/links" for path in owner.paths), "/projects", "/account", "/account/tokens"]
        return [owner.ask("GET", path) for path in paths]

    before = state()
    yield
    assert state() == before


def walk(client, owner, base="", *, only=lambda method, path: True, pointing=True, **options):
    """Ask for each route with the owner's ids in its path and its query, and yield what comes."""
    job, dataset, project = (owner.values[f"{name}_id"] for name in ("job", "dataset", "project"))
    pointed = {"from": job, "input": [job, dataset], "project": project, "project_id": project, "job_id": job}
    for method, path in ROUTES:
        values = {**owner.values, "link_id": owner.links["dataset_id" in path]["id"]}
        url = owner.origin + base + re.sub(r"\{(\w+)(:\w+)?\}", lambda found: values[found[1]], path)  # noqa: B023
        queries = [{}, {"scope": "all"}, *({name: value} for name, value in pointed.items())]
        for query in (
            queries if pointing and method == "GET" and not (path in PUBLIC or OWNED.search(path)) else [{}]
        ) * only(method, path):
            body = BODY if method == "PATCH" else None
            yield method, path, client.request(method, url, params=query, json=body, **options)


def test_the_walk_finds_every_route_and_the_owner_is_let_in_by_each_that_reads(owner):
    assert len(ROUTES) > 60
    assert {path for _, path in ROUTES} >= PUBLIC
    for _, path, answer in walk(owner, owner, only=lambda method, path: method == "GET" and bool(OWNED.search(path))):
        assert answer.status_code == 200, path
        assert "script-src 'self';" in answer.headers["content-security-policy"]
        assert MARK.encode() in answer.content or re.search("/(files|archive)$", path), path


def test_a_stranger_gets_nothing(owner, stranger):
    link = owner.links[0]["url"].split("/")[-3]
    for headers in (
        {},
        {"Authorization": f"Bearer {link}"},
        {"Cookie": f"cladewright_session_{owner.base_url.port}={link}"},
    ):
        for _, path, answer in walk(stranger, owner, pointing=False, headers=headers):
            assert answer.status_code == 401 or path in PUBLIC, path
            assert MARK not in answer.text, path
            assert "default-src 'none'" in answer.headers["content-security-policy"]


@pytest.mark.parametrize("is_admin", [False, True], ids=["user", "administrator"])
def test_another_user_gets_nothing_of_the_owners(lab, owner, new_user, is_admin):
    other = new_user()
    lab.ask("PATCH", f"/admin/users/{other.id}", {"is_admin": is_admin})

    def only(method, path):
        """What an administrator may change is tested elsewhere."""
        return not (is_admin and is_for_admins(path) and method != "GET") and not path.endswith("/example")

    for _, path, answer in walk(other, owner, only=only):
        assert MARK not in answer.text, path
        if is_for_admins(path):
            assert answer.status_code == (200 if is_admin else 403), path
        elif OWNED.search(path):
            assert answer.status_code == 404, path
    job, dataset, project = (owner.values[f"{name}_id"] for name in ("job", "dataset", "project"))
    for body in ({"inputs": [dataset]}, {"inputs": [job]}, {"inputs": [f"{job}/run1.t"]}):
        refused = other.post("/jobs", json={"kind": "summarize", **body})
        assert (refused.status_code, "There is no data set" in refused.text) == (422, True)
    assert other.post("/jobs", json={"kind": "walk", "project_id": project}).status_code == 422
    assert other.send_file(ALIGNMENT.read_bytes(), data={"project_id": project}).status_code == 422
    own = other.upload(ALIGNMENT)
    assert other.delete(f"/datasets/{own}/links/{owner.links[1]['id']}").status_code == 404


@pytest.mark.parametrize("which", [0, 1], ids=["job", "data set"])
def test_sharing_with_the_lab_lets_others_read_that_one_thing(owner, new_user, which):
    other, shown = new_user(), ("{job_id}", "{dataset_id}")[which]
    owner.ask("PATCH", owner.paths[which], {"shared": True})
    try:
        for method, path, answer in walk(other, owner, only=lambda method, path: bool(OWNED.search(path))):
            readable = method == "GET" and shown in path and not re.search("/(links|inputs|settings|jobs$)", path)
            assert answer.status_code in ((200,) if readable else (403, 404)), path
    finally:
        owner.ask("PATCH", owner.paths[which], {"shared": False})


@pytest.mark.parametrize("which", [0, 1], ids=["job", "data set"])
def test_a_link_reads_its_one_thing_and_nothing_else(lab, owner, stranger, which):
    base, shown = f"/shared/{owner.links[which]['url'].split('/')[-3]}", ("{job_id}", "{dataset_id}")[which]
    read = set()
    for method, path, answer in walk(stranger, owner, base):
        if answer.status_code == 200 and path not in PUBLIC:
            assert (method, shown in path, re.search("/(links|inputs|settings)|/admin", path)) == ("GET", True, None)
            read.add(path)
        elif path not in PUBLIC:
            assert (answer.status_code, MARK in answer.text) == (403, False), path
    assert f"/api/v1/{shown[1:-4]}s/{shown}" in read
    second = owner.start("walk", name=MARK)
    assert stranger.get(f"{base}/api/v1/jobs/{second}").status_code == 403
    owner.ask("DELETE", f"/jobs/{second}")
    with Browser(lab.origin) as administrator:
        administrator.get(lab.link)
        assert administrator.get(f"{base}/admin").status_code == 403
