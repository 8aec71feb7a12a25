"""The lab's pages in a real browser, on a server that is reached under a path prefix."""

import io
import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from cladewright_backend.store import datasets, people
from cladewright_backend.store.database import Database, sqlite_url
from tests.backend import harness
from tests.backend.harness import ALIGNMENT, PASSWORD, TREE
from tests.frontend.accessibility import assert_accessible


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    port = harness.free_port()
    arguments = ("--data-dir", tmp_path_factory.mktemp("site"), "--workers=1", f"--port={port}")
    with harness.server(*arguments, public_url=f"http://127.0.0.1:{port}/lab/trees.v1/") as admin:
        admin.folder = arguments[1]
        yield admin


@pytest.fixture(autouse=True)
def stays_under_the_prefix(page, site):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    yield
    assert all(url.startswith(f"{site.origin}/") for url in asked if url.startswith("http"))


def press(page, name):
    page.wait_for_load_state()
    page.get_by_role("button", name=name, exact=True).click()


def confirm(page):
    page.locator("#confirm .danger").click()


def take_secret(page):
    expect(page.locator("#secret")).to_be_visible()
    secret = page.locator("#secret textarea").input_value()
    press(page, "Done")
    return secret


def sign_in(page, name, password=PASSWORD):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")


def test_a_proxy_may_strip_the_prefix_and_cookies_keep_to_it(site):
    bare = site.origin.removesuffix("/lab/trees.v1")
    with harness.Browser(bare) as browser:
        assert (
            browser.get("/api/v1/health").status_code == browser.get("/lab/trees.v1/api/v1/health").status_code == 200
        )
        for path in ("/", "/lab/trees.v1"):
            asked = browser.get(path, headers={"Accept": "text/html"})
            assert asked.headers["location"] == "/lab/trees.v1/sign-in?then=%2Flab%2Ftrees.v1%2F"
        cookie = browser.post("/sign-in", data={"token": site.token}, headers={"X-Forwarded-Proto": "https"})
        assert "Path=/lab/trees.v1;" in cookie.headers["set-cookie"]
        assert "Secure" in cookie.headers["set-cookie"]
    assert site.ask("GET", "/openapi.json")["servers"] == [{"url": "/lab/trees.v1"}]


def test_an_administrator_invites_limits_and_disables_a_colleague(page, site):
    page.goto(site.link)
    page.get_by_role("link", name="Administration").click()
    expect(page.locator("#health")).to_contain_text("0 of 1")
    assert_accessible(page)
    page.get_by_role("link", name="People and quotas").click()
    page.get_by_label("Whom it is for").fill("Ada")
    press(page, "Make an invitation")
    invitation = take_secret(page)
    expect(page.locator("#invitations")).to_contain_text("Ada")

    page.goto(invitation)
    assert_accessible(page)
    for label in ("Password", "Password again"):
        page.get_by_label(label, exact=True).fill(PASSWORD)
    press(page, "Make the account")
    expect(page.get_by_role("link", name="Administration")).to_have_count(0)
    page.get_by_role("link", name="Account of Ada").click()
    press(page, "Make a token")
    with harness.Client(site.origin, take_secret(page)) as script:
        assert script.ask("GET", "/account")["name"] == "Ada"
        assert_accessible(page)
        page.get_by_role("button", name="Revoke").click()
        confirm(page)
        expect(page.locator("#tokens tr")).to_have_count(0)
        assert script.get("/account").status_code == 401
    page.get_by_label("Current password").fill("not the password")
    for label in ("New password", "New password again"):
        page.get_by_label(label, exact=True).fill("quite another one")
    press(page, "Set the password")
    expect(page.get_by_role("alert")).to_contain_text("not your current password")

    page.goto(site.link)
    page.goto(f"{site.origin}/admin/people")
    ada = page.locator(".person", has_text="Ada")
    ada.locator("summary").click()
    ada.get_by_label("Storage in MB").fill("7")
    ada.get_by_role("button", name="Save their quotas").click()
    expect(ada).to_contain_text("Saved.")
    ada.get_by_role("button", name="Disable").click()
    confirm(page)
    expect(ada).to_contain_text("Disabled")
    assert_accessible(page)
    assert [each["quotas"]["max_storage_mb"] for each in site.ask("GET", "/admin/users") if each["disabled"]] == [7]
    press(page, "Sign out")
    expect(page.locator("h1")).to_have_text("Sign in")
    sign_in(page, "Ada")
    expect(page.get_by_role("alert")).to_contain_text("Your account is disabled")
    assert_accessible(page)


def test_a_user_sorts_finds_shares_and_deletes_their_work(page, site):
    with closing(site.new_user()) as user:
        job = user.start("infer", user.upload(ALIGNMENT), name="Ferns", model="JC", generations=1000)
        user.until(job, "succeeded")
        page.goto(f"{site.origin}/projects")
        sign_in(page, user.name)
        page.get_by_label("Name of a new project").fill("Thesis")
        press(page, "Add the project")
        expect(page.get_by_role("link", name="Thesis")).to_be_visible()

        page.get_by_role("link", name="Data sets").click()
        files = [
            {"name": name, "mimeType": "text/plain", "buffer": content}
            for name, content in [("bad", b">a\n>a\n"), ("tree", TREE.read_bytes())]
        ]
        page.locator("#upload").set_input_files(files)
        expect(page.get_by_role("alert")).to_contain_text("bad")
        expect(page.locator("tbody tr")).to_have_count(2)
        page.get_by_label("Select all").check()
        assert_accessible(page)
        press(page, "Delete")
        confirm(page)
        expect(page.get_by_role("alert")).to_contain_text("A job of yours uses")
        expect(page.locator("tbody tr")).to_have_count(1)

        page.get_by_role("link", name="Jobs", exact=True).click()
        page.wait_for_load_state()
        page.get_by_label("Select Ferns").check()
        page.get_by_label("Move the selection").select_option(label="Thesis")
        expect(page.locator("#selection")).to_be_hidden()
        page.get_by_label("Project", exact=True).select_option(label="Thesis")
        expect(page).to_have_url(re.compile("project_id=\\w"))
        page.get_by_role("link", name="Ferns").click()
        page.get_by_role("link", name="Share, rename or delete").click()
        page.get_by_label("Notes", exact=True).fill("For figure 2")
        press(page, "Save")
        expect(page.get_by_text("Saved.")).to_have_count(1)
        page.get_by_label("Share with the lab").check()
        expect(page.get_by_text("Saved.")).to_have_count(2)
        assert site.job(job)["notes"] == "For figure 2"
        press(page, "Make a link")
        link = take_secret(page)
        assert_accessible(page)

        page.goto(link)
        expect(page.locator(".tree svg").first).to_be_visible()
        expect(page.locator("main")).to_contain_text("For figure 2")
        expect(page.get_by_role("navigation", name="Main")).to_have_count(0)
        page.goto(f"{site.origin}/jobs/{job}/settings")
        press(page, "Delete this job")
        confirm(page)
        expect(page).to_have_url(f"{site.origin}/")
        assert user.ask("GET", "/jobs") == []


def test_a_long_list_comes_in_pages(page, site):
    with (
        closing(Database(sqlite_url(site.folder / "cladewright.sqlite"))) as database,
        closing(site.new_user()) as user,
    ):
        with database.read() as session:
            owner = people.get(session, user.id)
        for number in range(52):
            datasets.accept(
                database, datasets.receive(database, owner, f"locus {number}", io.BytesIO(b"x")).id, {}, "-"
            )
        page.goto(f"{site.origin}/datasets")
        sign_in(page, user.name)
        page.get_by_label("Words to search for").fill("locus")
        page.keyboard.press("Enter")
        expect(page).to_have_url(re.compile("q=locus"))
        page.get_by_role("link", name="Older").click()
        expect(page.locator("#items")).to_contain_text("51 to 52 of 52")
        expect(page.get_by_label("Words to search for")).to_have_value("locus")
