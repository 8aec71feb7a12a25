"""The forms and a job's page in a real browser, against a real server and worker."""

import re

import dendropy
from playwright.sync_api import expect

from cladewright.analyses.registry import KINDS
from tests.backend import harness
from tests.backend.harness import ALIGNMENT, RUNS, TREE
from tests.frontend.accessibility import assert_accessible
from tests.frontend.reports import saved, start


def test_an_empty_installation_offers_every_example_and_a_queued_job_shows_its_place(page, tmp_path):
    with harness.server("--data-dir", tmp_path, "--workers=0") as server:
        page.goto(server.link)
        expect(page.locator("main")).to_contain_text("no jobs yet")
        expect(page.get_by_role("link", name="Try the example")).to_have_count(len(KINDS))
        assert_accessible(page)
        first = server.submit("infer", ALIGNMENT)
        page.get_by_role("link", name="Try the example of infer").click()
        expect(page.locator(".uploads").first).to_contain_text("simulated")
        start(page)
        expect(page.locator("#progress")).to_contain_text("number 2 in the queue")
        expect(page.locator("#waiting")).to_be_visible()
        assert_accessible(page)
        server.act(first, "pause")
        expect(page.locator("#progress")).to_contain_text("next in the queue")
        page.goto("about:blank")


def test_a_preset_and_an_outgroup_give_the_true_tree_and_the_job_fills_the_form_again(page, site, service):
    page.goto(f"{site}/new/infer?example=1")
    page.get_by_label("Add a taxon: Outgroup").select_option("Alpha")
    page.get_by_label("Quick look").check()
    expect(page.locator("#changed")).to_have_text("(2 are set)")
    page.get_by_label("Allow polytomies").check()
    page.get_by_role("radio", name="Standard").check()
    expect(page.locator("#changed")).to_be_empty()
    page.get_by_label("Model", exact=True).fill("HKY+G4")
    start(page)
    page.get_by_text("Single files").click()
    config = service.job(page.url.rpartition("/")[2])["config"]
    assert (config["topology_prior"], config["precision"], config["outgroup"]) == ("polytomy:e", 0.02, ["Alpha"])
    names = dendropy.TaxonNamespace()
    found, true = (
        dendropy.Tree.get(path=path, schema="newick", taxon_namespace=names, rooting="force-unrooted")
        for path in (saved(page.get_by_role("link", name="consensus.nwk")).path(), TREE)
    )
    # The example's tree has one edge that is too short to be found.
    assert dendropy.calculate.treecompare.symmetric_difference(found, true) <= 2
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy with the references").click()
    expect(page.locator("#methods")).to_contain_text("Copied")
    assert re.search(r"C = e .*rooted on Alpha.*Holsinger", page.evaluate("navigator.clipboard.readText()"), re.DOTALL)

    job_page = page.url
    page.get_by_role("link", name="Run again with changes").click()
    expect(page.locator(".uploads").first).to_contain_text("10 taxa")
    expect(page.get_by_label("Allow polytomies")).to_be_checked()
    expect(page.locator("#option-seed")).to_have_value(str(config["seed"]))
    page.goto(job_page)
    page.get_by_role("link", name="Find rogue taxa").click()
    expect(page.locator(".uploads")).to_contain_text("The trees of a finished job")
    start(page)
    expect(page.locator("#agreement-trees .pane")).to_have_count(2)


def test_a_running_job_shows_its_trace_and_tree_survives_a_reload_and_a_lost_connection_and_can_be_steered(page, site):
    name = '<img src=x onerror="alert(1)"> & co'
    page.goto(site)
    page.get_by_role("navigation").get_by_text("New job").click()
    page.get_by_role("link", name="What is the tree?").click()
    page.get_by_role("button", name="Use the simulated example").click()
    expect(page.locator(".uploads").first).to_contain_text("simulated")
    page.get_by_text("More options").click()
    page.get_by_label("Precision", exact=True).fill("0.0002")
    page.get_by_label("Generations", exact=True).fill("1000000000")
    page.get_by_label("Name of the job").fill(name)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator("#live")).to_be_visible()
    expect(page.locator("#progress")).to_contain_text("left")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator(".state")).to_have_text("Paused")
    page.reload()
    expect(page.locator(".tree svg").first).to_be_visible()
    page.get_by_label("Keep it up to date").uncheck()
    page.evaluate("document.querySelector('.plot').scrollIntoView()")
    expect(page.locator(".plot .main-svg").first).to_be_visible()
    page.get_by_label("Shape").select_option("Cladogram")
    page.get_by_role("application").press("ArrowDown")
    assert_accessible(page)

    page.route("**/parts?*", lambda route: route.abort("internetdisconnected"))
    expect(page.locator("#offline")).to_contain_text("Nothing is lost")
    page.unroute("**/parts?*")
    expect(page.locator("#offline")).to_be_hidden()

    page.get_by_role("button", name="Resume").click()
    expect(page.locator(".state")).to_have_text("Running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".state")).to_have_text("Cancelled")
    expect(page.locator("#methods")).to_contain_text("stopped early")
    expect(page.locator("#live")).to_be_hidden()
    expect(page.get_by_label("Shape")).to_have_value("Cladogram")
    expect(page.locator(".edge-panel")).to_be_visible()

    page.get_by_text("Extend this job").click()
    page.get_by_label("Time limit in seconds").fill("soon")
    page.get_by_role("button", name="Go on").click()
    expect(page.locator("#option-max_seconds + .field-error")).to_contain_text("'soon'")
    page.get_by_label("Time limit in seconds").fill("0.2")
    page.get_by_role("button", name="Go on").click()
    expect(page.locator(".state")).to_have_text("Succeeded")
    page.goto(site)
    expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("Succeeded")


def test_bad_input_is_explained_beside_its_field_and_starts_nothing(page, site, service):
    before = len(service.get("/jobs").json())
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{site}/new/infer")
    start(page)
    expect(page.locator(".drop + .field-error")).to_contain_text("Choose a file")
    ragged = {"name": "<b>ragged.fasta", "mimeType": "text/plain", "buffer": b">a\nACGT\n>b\nACGT\n>short\nAC\n"}
    page.set_input_files("#slot-alignment", ragged)
    expect(page.locator(".uploads .error")).to_contain_text("short")
    expect(page.locator(".uploads strong")).to_have_text("<b>ragged.fasta")
    start(page)
    expect(page.locator(".drop + .field-error")).to_contain_text("refused file")
    page.set_input_files("#slot-alignment", TREE)
    expect(page.locator(".uploads .warning")).to_contain_text("holds trees, and an alignment should go here")
    page.set_input_files("#slot-alignment", ALIGNMENT)
    page.get_by_text("More options").click()
    page.locator("#option-runs").fill("3")
    for option, value in [
        ("model", "XYZ"),
        ("model", "LG+G4"),
        ("topology_prior", "star"),
        ("outgroup", "Alpha\nOmega"),
        ("precision", "3"),
        ("shape_prior", "exp:-1"),
        ("partition", "genes"),
        ("subset_model", "one=JC"),
    ]:
        field = page.locator(f"#option-{option}")
        field.fill(value)
        page.locator("#more-options").evaluate("details => details.open = false")
        start(page)
        expect(field).to_have_attribute("aria-invalid", "true")
        expect(field).to_be_focused()
        expect(page.get_by_role("alert")).to_be_in_viewport()
        page.locator("#more-options").evaluate("details => details.open = true")
        field.fill("")
        expect(page.get_by_role("alert")).to_have_count(0)
    assert len(service.get("/jobs").json()) == before
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_many_dropped_files_are_read_and_their_warnings_and_taxa_shown(page, site):
    files = [
        [RUNS[0].name, RUNS[0].read_text()],
        [RUNS[1].name, RUNS[1].read_text()[:-40]],
        ["odd", "((Alpha,b),c,d);"],
    ]
    page.goto(f"{site}/new/summarize")
    expect(page.get_by_role("button", name="Start the job")).to_be_enabled()
    carried = page.evaluate_handle(
        "files => { const carried = new DataTransfer();"
        "for (const [name, text] of files) carried.items.add(new File([text], name)); return carried; }",
        files,
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": carried})
    expect(page.locator(".tally")).to_have_text("3 of 3 files read, 1 with warnings.")
    expect(page.locator(".uploads .warning")).to_contain_text(RUNS[1].name)
    expect(page.locator(".overview")).to_contain_text("a column for each of 3 files")
    rows = saved(page.get_by_role("button", name="Save CSV")).path().read_text().splitlines()
    assert {"Alpha,odd,100", "Beta,odd,0", f"b,{RUNS[0].name},0"} <= set(rows)
    page.get_by_role("button", name="Remove odd").click()
    start(page)
    expect(page.locator("h1")).to_have_text(f"{RUNS[0].name} and {RUNS[1].name}")
    expect(page.locator(".tree svg").first).to_be_visible()


def test_the_api_is_documented_from_local_assets_until_one_signs_out(page, site):
    page.goto(f"{site}/docs")
    expect(page.locator("#api-docs")).to_contain_text("/api/v1/datasets")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")
    page.goto(f"{site}/new")
    expect(page.locator("h1")).to_have_text("Sign in")
