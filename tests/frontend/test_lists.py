"""The lab's pages stay true after Back, in an older tab and when the server is away, and name what they act on."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.backend.harness import ALIGNMENT, PASSWORD, TREE
from tests.frontend.accessibility import assert_accessible

ENDLESS = {"model": "JC", "generations": 10**12}


@pytest.fixture
def user(page, service):
    """A new user, who is signed in on the page."""
    with closing(service.new_user()) as user:
        page.request.post(f"{user.origin}/sign-in", form={"name": user.name, "password": PASSWORD}, max_redirects=0)
        yield user
    service.cancel_all()


def add(user, noun, name):
    dataset = user.send_file(TREE.read_bytes(), name).json()["id"]
    return dataset if noun == "datasets" else user.start("simulate", dataset, name=name, sites=10)


def paused(user, **config):
    job = user.start("infer", user.upload(ALIGNMENT), **ENDLESS, **config)
    user.act(job, "pause")
    user.until(job, "paused")
    return job


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.parametrize(("noun", "path"), [("jobs", "/"), ("datasets", "/datasets")])
def test_back_ticks_no_other_row_and_a_deletion_names_its_items(page, user, noun, path):
    ids = {name: add(user, noun, name) for name in ("oldest", "<b>middle", "newest")}
    page.goto(user.origin + path)
    page.get_by_label("Select <b>middle").check()
    page.get_by_role("link", name="newest").click()
    expect(page.locator("h1")).to_have_text("newest")
    user.ask("DELETE", f"/{noun}/{ids['newest']}")
    page.go_back()
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator(".pick :checked")).to_have_count(0)

    page.get_by_label("Whose").select_option("lab")
    expect(page.locator("#items")).to_contain_text("Nothing is shared")
    page.go_back()
    expect(page.get_by_label("Whose")).to_have_value("mine")

    page.get_by_label("Select <b>middle").check()
    press(page, "Delete")
    expect(page.locator("#confirm li")).to_contain_text(["<b>middle"])
    assert_accessible(page)
    page.locator("#confirm .danger").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    assert [each["name"] for each in user.ask("GET", f"/{noun}")] == ["oldest"]


def test_after_back_the_forms_show_what_the_server_holds(page, user):
    job = add(user, "jobs", "Ferns")
    page.goto(f"{user.origin}/jobs/{job}/settings")
    page.get_by_label("Notes", exact=True).fill("never saved")
    page.get_by_label("Share with the lab").check()
    expect(page.get_by_text("Saved.")).to_be_visible()
    page.get_by_role("link", name="Projects").click()
    expect(page.locator("h1")).to_have_text("Projects")
    user.ask("PATCH", f"/jobs/{job}", {"shared": False, "notes": "newer"})
    page.go_back()
    expect(page.get_by_label("Notes", exact=True)).to_have_value("newer")
    expect(page.get_by_label("Share with the lab")).not_to_be_checked()


@pytest.mark.parametrize("noun", ["jobs", "datasets", "projects"])
def test_an_older_tab_sends_only_what_was_changed_in_it(page, user, noun):
    item = user.ask("POST", "/projects", {"name": "First"})["id"] if noun == "projects" else add(user, noun, "First")
    path = f"/{noun}/{item}"
    page.goto(f"{user.origin}{path}{'/settings' if noun == 'jobs' else ''}")
    newer = {"notes": "Newer notes"}
    if noun != "projects":
        newer["project_id"] = user.ask("POST", "/projects", {"name": "Thesis"})["id"]
    user.ask("PATCH", path, newer)
    for name in ("Second", "First"):
        page.get_by_label("Name", exact=True).fill(name)
        press(page, "Save")
        expect(page.locator("h1")).to_have_text(name)
        assert user.ask("GET", path).items() >= newer.items()
        expect(page.get_by_label("Notes", exact=True)).to_have_value("Newer notes")
        expect(page.locator("#deletion button")).to_have_attribute("data-confirm", re.compile(f"“{name}”"))


def test_an_administrator_is_asked_first_and_an_older_tab_keeps_newer_quotas(page, site, service):
    with closing(service.new_user()) as user:
        page.goto(f"{site}/admin/people")
        service.ask("PATCH", f"/admin/users/{user.id}", {"max_jobs": 3})
        person = page.locator(f"#user-{user.id}")
        person.locator("summary").click()
        person.get_by_label("Storage in MB").fill("7")
        person.get_by_role("button", name="Save their quotas").click()
        expect(person).to_contain_text("Saved.")
        assert user.ask("GET", "/account")["own_quotas"] == {"max_storage_mb": 7, "max_jobs": 3, "max_workers": None}
        person.get_by_role("button", name="Make an administrator").click()
        expect(page.locator("#confirm")).to_contain_text(f"Make {user.name} an administrator?")
        press(page, "Leave it")
        assert not user.ask("GET", "/account")["is_admin"]


def test_the_queue_goes_on_under_the_focus_and_tells_of_a_lost_server_or_session(page, site, service):
    service.cancel_all()
    first, second = paused(service), paused(service)
    page.goto(f"{site}/admin")
    buttons = {job: page.locator(f"[data-send$='{job}/cancel']") for job in (first, second)}
    buttons[second].focus()
    service.ask("DELETE", f"/jobs/{first}")
    expect(buttons[first]).to_have_count(0)
    expect(buttons[second]).to_be_focused()
    service.ask("DELETE", f"/jobs/{second}")

    page.context.set_offline(True)
    expect(page.locator("#offline")).to_contain_text("cannot be reached")
    page.context.set_offline(False)
    expect(page.locator("#offline")).to_be_hidden()
    page.context.clear_cookies()
    expect(page.locator("#offline")).to_contain_text("signed out")


def test_a_job_that_leaves_a_filtered_list_leaves_the_page_and_the_ticks_stay_on_their_rows(page, user):
    older, newer = (user.start("infer", user.upload(ALIGNMENT), name=name, **ENDLESS) for name in ("older", "newer"))
    for job in (older, newer):
        user.until(job, "running")
    page.goto(f"{user.origin}/?state=running")
    page.get_by_label("Select older").check()
    user.act(newer, "pause")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.get_by_label("Select older")).to_be_checked()


def test_a_paused_job_does_not_say_that_it_runs_nor_that_a_server_is_away_once_it_is_back(page, user):
    job = user.start("infer", user.upload(ALIGNMENT), **ENDLESS)
    page.goto(f"{user.origin}/jobs/{job}")
    expect(page.locator("#live")).to_be_visible()
    page.context.set_offline(True)
    press(page, "Pause")
    expect(page.locator("#problem")).to_contain_text("cannot be reached")
    page.context.set_offline(False)
    expect(page.locator("#problem")).to_contain_text("back now")
    expect(page.locator("#offline")).to_be_hidden()
    press(page, "Pause")
    expect(page.locator(".state")).to_have_text("Paused")
    assert not re.search(r"[Ss]till running|Sampling\.|cannot be reached", page.locator("main").inner_text())


def test_a_job_states_its_model_from_the_start_and_says_if_it_has_not_converged(page, user):
    page.goto(f"{user.origin}/jobs/{paused(user, partition='codon')}")
    expect(page.locator("#what-it-runs")).to_contain_text("3. pos3 (200 sites): JC")
    expect(page.locator(".early").first).to_contain_text("with “Partition” NAME:codon")
    job = user.start("infer", user.upload(ALIGNMENT), name="short", model="JC", generations=300)
    user.until(job, "succeeded")
    page.goto(user.origin)
    expect(page.locator(f"#state-{job}")).to_have_text("Succeeded not converged")
    assert_accessible(page)
    page.get_by_role("link", name="short").click()
    expect(page.locator("#progress")).to_contain_text("not converged")
    page.get_by_text("Extend this job").click()
    page.get_by_label("Generations", exact=True).fill("200")
    press(page, "Go on")
    expect(page.locator("#option-generations + .field-error")).to_contain_text("To add 200 more, give 500.")


def test_every_refused_upload_and_deletion_is_shown_with_its_cause(page, user):
    page.goto(f"{user.origin}/datasets")
    files = [{"name": f"bad{number}", "mimeType": "text/plain", "buffer": b">a\n>a\n"} for number in range(7)]
    page.locator("#upload").set_input_files(files)
    expect(page.get_by_role("alert").locator("li")).to_contain_text([file["name"] for file in files])

    names = [f"job {number}" for number in range(6)]
    for name in names:
        add(user, "jobs", name)
    add(user, "datasets", "unused")
    page.reload()
    page.get_by_label("Select all").check()
    press(page, "Delete")
    page.locator("#confirm .danger").click()
    expect(page.get_by_role("alert")).to_contain_text("6 of 7 data sets could not be deleted.")
    expect(page.get_by_role("alert").locator("li")).to_contain_text([f": '{name}' (" for name in reversed(names)])
    expect(page.locator("#selection")).to_contain_text("6 selected")
    assert_accessible(page)
    page.get_by_role("link", name="job 3").click()
    expect(page.locator("#users").get_by_role("link")).to_have_text(["job 3"])


def test_the_copy_that_a_job_keeps_has_a_row_and_is_not_called_an_upload(page, user, service):
    theirs = service.upload(TREE)
    service.ask("PATCH", f"/datasets/{theirs}", {"shared": True})
    job = user.until(user.start("simulate", theirs, name="Borrower"))
    service.ask("DELETE", f"/datasets/{theirs}")
    (copy,) = user.ask("GET", "/datasets?copies=true")
    assert copy["is_copy"]
    assert copy["size_bytes"] + job["stored_bytes"] == user.ask("GET", "/account")["stored_bytes"]
    assert user.ask("GET", "/datasets") == []
    page.goto(f"{user.origin}/datasets")
    expect(page.locator("tbody tr")).to_contain_text("a job's copy")
    page.get_by_role("link", name=TREE.name).click()
    expect(page.locator(".lead")).to_contain_text("Copied for a job")
    expect(page.locator("#users")).to_contain_text("Borrower")
