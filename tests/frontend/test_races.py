"""A user who is quicker than the server loses no click. Each test holds a request back while the user goes on."""

import pytest
from playwright.sync_api import expect

from tests.backend.harness import RUNS, TREE, wait_for
from tests.frontend.reports import start

OWN_TREE = {"name": "own.nwk", "mimeType": "text/plain", "buffer": b"((a:1,b:1):1,c:1,d:1);"}


class Held:
    """The next request to an address, which waits until it is released."""

    def __init__(self, page, address):
        self._page, self._routes = page, []
        page.route(address, lambda route: self._routes.append(route), times=1)

    def route(self):
        # Playwright hands a request over only during one of its own calls.
        return wait_for(lambda: self._page.wait_for_timeout(10) or self._routes, pause=0)[0]

    def release(self):
        self.route().continue_()


@pytest.mark.parametrize(
    ("kind", "name"), [("score", "simulated.fasta and simulated.nwk"), ("triplet", "simulated.fasta")]
)
def test_start_waits_for_the_example(page, site, kind, name):
    example = Held(page, "**/example")
    page.goto(f"{site}/new")
    page.get_by_role("link", name=f"Try the example of {kind}").click()
    start(page)
    assert page.get_by_role("alert").count() == 0
    example.release()
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator(".state")).to_have_text("Succeeded")


def test_an_example_that_fails_under_start_says_why(page, site):
    example = Held(page, "**/example")
    page.goto(f"{site}/new/simulate?example=1")
    start(page)
    example.route().fulfill(status=409, json={"detail": "Your storage is full."})
    expect(page.get_by_role("alert")).to_contain_text(["refused file", "Your storage is full."])


def test_a_file_that_is_chosen_while_the_example_loads_replaces_it(page, site):
    example = Held(page, "**/example")
    page.goto(f"{site}/new/simulate?example=1")
    example.route()
    page.set_input_files("#slot-tree", OWN_TREE)
    example.release()
    expect(page.get_by_role("button", name="Use the simulated example")).to_be_enabled()
    start(page)
    expect(page.locator("h1")).to_have_text("own.nwk")


def test_start_waits_for_a_file_that_comes_after_it_and_not_for_one_that_was_replaced(page, site):
    page.goto(f"{site}/new/simulate")
    endless = Held(page, "**/datasets")
    page.set_input_files("#slot-tree", TREE)
    endless.route()
    start(page)
    page.set_input_files("#slot-tree", OWN_TREE)
    expect(page.locator("h1")).to_have_text("own.nwk")


def test_what_is_chosen_before_the_script_arrives_counts(page, site, service):
    run = service.upload(RUNS[0])
    script = Held(page, "**/new-job.js")
    page.goto(f"{site}/new/prune", wait_until="commit")
    page.get_by_label("A few rogues").check()
    page.locator(".slot select").select_option(run)
    script.release()
    expect(page.get_by_label("Most taxa to remove")).to_have_value("5")
    expect(page.locator(".uploads")).to_contain_text("10 taxa")


def test_a_second_press_of_start_while_the_job_page_loads_starts_no_second_job(page, site):
    # An answer without content leaves the browser on the form, as a slow one does.
    page.route(f"{site}/jobs/*", lambda route: route.fulfill(status=204))
    page.goto(f"{site}/new/simulate?example=1")
    jobs = set()
    for _ in range(2):
        with page.expect_request(f"{site}/jobs/*") as going:
            start(page)
        jobs.add(going.value.url)
    assert len(jobs) == 1


def test_a_part_of_a_job_page_is_not_replaced_between_a_press_and_its_release(page, site, service):
    job = service.submit("simulate", TREE)
    service.until(job)
    page.goto(f"{site}/jobs/{job}")
    page.get_by_text("Single files").hover()
    page.mouse.down()
    poll = Held(page, "**/parts?*").route()
    news = poll.fetch().json()
    news["parts"] |= {"progress": "Moved on", "files": news["parts"]["files"] + "Changed"}
    poll.fulfill(json=news)
    expect(page.locator("#progress")).to_have_text("Moved on")
    page.mouse.up()
    expect(page.get_by_role("link", name="alignment.fasta")).to_be_visible()


def test_the_box_that_shares_a_job_shows_what_the_server_holds(page, site, service):
    job = service.submit("simulate", TREE)
    page.goto(f"{site}/jobs/{job}/settings")
    box, address = page.get_by_label("Share with the lab"), f"**/api/v1/jobs/{job}"
    sharing = Held(page, address)
    box.check()
    box.uncheck()
    with page.expect_response(lambda response: response.request.post_data == '{"shared":false}'):
        sharing.release()
    assert not service.job(job)["shared"]

    with page.expect_response(address):
        box.check()
    page.route(address, lambda route: route.abort("internetdisconnected"))
    box.click()
    expect(page.get_by_role("alert")).to_contain_text("be reached")
    expect(box).to_be_checked()
    assert service.job(job)["shared"]
