"""Requests that meet something else half-way. The application runs in this process, so a test can choose the moment."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from anyio import to_thread
from sqlalchemy import select, text

from cladewright_backend import passwords, reader_pool, submission
from cladewright_backend.app import create_app
from cladewright_backend.broker import Broker
from cladewright_backend.services import Services
from cladewright_backend.settings import Settings
from cladewright_backend.store import datasets, jobs, leases, packing, people, results, throttle, tokens
from cladewright_backend.store.database import Database
from cladewright_backend.store.migrate import migrate
from cladewright_backend.store.models import Purpose, Token
from tests.backend.harness import PASSWORD, in_process, wait_for
from tests.backend.stored import add_job, claim_any, planned_job


@pytest.fixture
def pool(database, monkeypatch):
    """No file is read here, so its process need not load the engine."""
    monkeypatch.setattr(reader_pool, "COMMAND", ["true"])
    with closing(reader_pool.ReaderPool(database)) as pool:
        yield pool


@pytest.fixture
def api(database, owner, pool, broker_url):
    """The owner's client. They are an administrator, and have no password."""
    with database.write() as session:
        people.get(session, owner.id).is_admin = True
        token = tokens.issue(session, owner, Purpose.API).secret
    with in_process(create_app(Services(database, Broker(broker_url), Settings(), pool)), token) as client:
        yield client


def reset(database, user):
    with database.write() as session:
        people.reset(session, people.get(session, user.id))


def reset_after(patch, holder, name, database, user):
    original = getattr(holder, name)
    patch.setattr(holder, name, lambda *arguments: (original(*arguments), reset(database, user))[0])


def give_password(database, user):
    with database.write() as session:
        people.get(session, user.id).password_hash = passwords.hash_new(PASSWORD, user.name)


def secrets_left(database):
    with database.read() as session:
        return session.scalars(select(Token.purpose)).all()


def test_a_reset_ends_a_sign_in_whose_password_is_being_checked(api, database, owner, monkeypatch):
    give_password(database, owner)
    reset_after(monkeypatch, passwords, "_matches", database, owner)
    assert api.post("/sign-in", data={"name": owner.name, "password": PASSWORD}).status_code == 401
    assert secrets_left(database) == [Purpose.RESET]


def test_a_reset_ends_a_sign_in_whose_token_was_just_found(api, database, owner, monkeypatch):
    with database.write() as session:
        token = tokens.issue(session, owner, Purpose.START).secret
    reset_after(monkeypatch, throttle, "forgive", database, owner)
    assert api.get("/sign-in", params={"token": token}).status_code == 401
    assert secrets_left(database) == [Purpose.RESET]


def test_a_request_that_was_admitted_before_a_reset_makes_no_secret(api, database, owner, monkeypatch):
    job = add_job(database, owner)
    with database.write() as session:
        other = people.add_user(session, "other")
    reset_after(monkeypatch, database, "look_up", database, owner)
    posts = ["/account/tokens", f"/jobs/{job.id}/links", "/admin/invitations", f"/admin/users/{other.id}/reset"]
    for method, path, body in [
        ("PUT", "/account/password", {"password": PASSWORD}),
        *(("POST", path, None) for path in posts),
    ]:
        with database.write() as session:
            headers = {"Authorization": f"Bearer {tokens.issue(session, owner, Purpose.API).secret}"}
        refusal = api.request(method, f"/api/v1{path}", json=body, headers=headers)
        assert (refusal.status_code, "just ended" in refusal.text) == (401, True), path
        assert secrets_left(database) == [Purpose.RESET]


def test_a_reset_waits_for_a_token_that_is_being_made_and_ends_it(postgres):
    with closing(Database(postgres())) as database, ThreadPoolExecutor(1) as threads:
        migrate(database)
        with database.write() as session:
            user = people.add_user(session, "user")
        with database.write() as session:
            tokens.issue(session, people.lock(session, user.id), Purpose.API)
            resetting = threads.submit(reset, database, user)
            wait_for(lambda: resetting.done() or session.scalar(text("SELECT 1 FROM pg_locks WHERE NOT granted")))
        resetting.result()
        assert secrets_left(database) == [Purpose.RESET]


def test_wrong_tokens_block_no_password_and_a_picture_is_no_attempt(api, database, owner, monkeypatch):
    def statuses(count, **headers):
        return [api.get("/sign-in", params={"token": owner.name}, headers=headers).status_code for _ in range(count)]

    monkeypatch.setattr(throttle, "MOST_FOR_ADDRESS", 5)
    monkeypatch.setattr(throttle, "MOST_FOR_NAME", 5)
    give_password(database, owner)
    assert statuses(2, **{"Sec-Fetch-Dest": "image"}) == [200, 200]
    assert statuses(1, **{"Sec-Fetch-Dest": "document"}) + statuses(5) == [401] * 5 + [429]
    assert api.post("/sign-in", data={"name": owner.name, "password": PASSWORD}).status_code == 303


@pytest.mark.usefixtures("with_walk")
def test_an_extended_job_that_pauses_or_fails_serves_its_earlier_result(api, database, owner, monkeypatch):
    def finish(document):
        jobs.cancel(database, job.id)
        results.conclude(database, claim_any(database), {"result.json": packing.split(document)})

    def served():
        result = api.get(f"/api/v1/jobs/{job.id}/result")
        marked = api.get(f"/api/v1/jobs/{job.id}").json()["earlier_result"]
        assert ("earlier-result" in result.headers) == marked
        return result.json() if result.is_success else None, marked

    monkeypatch.setattr("cladewright_backend.pages.job.render_result", lambda result, files_at: str(result))
    job = planned_job(database, owner, 1)
    finish(b"1")
    assert served() == (1, False)
    jobs.extend(database, owner, job.id, jobs.Plan("walk", {}, None, 0), {})
    assert served() == (None, False)
    jobs.pause(database, job.id)
    assert served() == (1, True)
    jobs.resume(database, owner, job.id)
    leases.give_up(database, claim_any(database), "It broke.", retry=False)
    assert served() == (1, True)
    parts = api.get(f"/jobs/{job.id}/parts").json()["parts"]
    assert ("the earlier ones" in parts["controls"], parts["result"]) == (True, "1")
    assert "earlier go" in api.post("/api/v1/jobs", json={"kind": "summarize", "inputs": [job.id]}).text
    finish(b"2")
    assert served() == (2, False)


def test_requests_that_wait_for_a_reader_hold_up_no_other_route(api, database, owner, pool, monkeypatch):
    def wait_for_reader(*_):
        waiting.append(1)
        free.wait(60)
        return job.id, True

    job, free, waiting = add_job(database, owner), threading.Event(), []
    dataset = datasets.receive(database, owner, "a", io.BytesIO(b"a"))
    datasets.accept(database, dataset.id, {}, "")
    for name in ("submit", "extend", "rerun"):
        monkeypatch.setattr(submission, name, wait_for_reader)
    monkeypatch.setattr(pool, "run", lambda *_: wait_for_reader() and [])
    # With one shared thread, any of these routes would stop all others if it took that.
    api.portal.call(lambda: setattr(to_thread.current_default_thread_limiter(), "total_tokens", 1))
    requests = [("POST", "/api/v1/jobs", {"kind": "infer"}), ("GET", f"/new/overview/{dataset.id}", None)]
    requests += [("POST", f"/api/v1/jobs/{job.id}/{action}", None) for action in ("extend", "rerun")]
    with ThreadPoolExecutor(len(requests)) as threads:
        answers = [threads.submit(api.request, method, path, json=body) for method, path, body in requests]
        try:
            wait_for(lambda: len(waiting) == len(requests), 20)
            assert api.get("/api/v1/jobs").status_code == 200
            assert not any(answer.done() for answer in answers)
        finally:
            free.set()
    assert [answer.result().status_code for answer in answers] == [201, 200, 200, 201]


def test_a_small_upload_is_read_while_any_number_of_large_ones_wait(pool):
    free = threading.Event()
    try:
        for number in range(50):
            pool.once(f"large {number}", reader_pool.SMALL_BYTES + 1, free.wait)
        assert pool.once("small", 1, lambda: "read").result(20) == "read"
    finally:
        free.set()
