"""The pages in a real browser, against a real server and worker."""

import dendropy
import pytest
from playwright.sync_api import expect

from cladewright.formats.read import read_alignment
from cladewright.formats.source import load_source
from cladewright_frontend.forms import EXAMPLES

ALIGNMENT = next((EXAMPLES / "alignment").iterdir())


@pytest.fixture
def site(page, service):
    page.goto(service.link)
    return service.origin


def download(page, name):
    with page.expect_download() as saving:
        page.get_by_role("link", name=name, exact=True).click()
    assert saving.value.suggested_filename == name
    return saving.value


def test_an_alignment_goes_in_and_its_tree_comes_out(page, site, tmp_path):
    taxa = read_alignment(load_source(ALIGNMENT))[0].taxa
    page.get_by_role("navigation").get_by_text("New job").click()
    page.get_by_role("link", name="Infer").first.click()
    page.locator("input[type=file]").first.set_input_files(ALIGNMENT)
    expect(page.locator(".uploads").first).to_contain_text(f"{len(taxa)} taxa")
    page.get_by_label("Model", exact=True).fill("HKY")
    page.get_by_role("button", name="Start the job").click()
    expect(page.locator(".state")).to_have_text("Succeeded")
    expect(page.locator("#files")).to_contain_text("consensus.nwk")
    expect(page.locator("#live")).to_be_hidden()
    tree = page.locator(".tree").first
    expect(tree.locator(".taxa text")).to_have_count(len(taxa))
    assert sorted(tree.locator(".taxa text").all_text_contents()) == sorted(taxa)
    assert "1.00" in tree.locator(".edge-labels text").all_text_contents()
    expect(page.locator("#provenance")).to_contain_text("HKY")

    names = dendropy.TaxonNamespace()
    found, true = (
        dendropy.Tree.get(path=path, schema="newick", taxon_namespace=names)
        for path in (download(page, "consensus.nwk").path(), next((EXAMPLES / "tree").iterdir()))
    )
    assert len(names) == len(taxa)
    # The example's tree has one edge that is too short to be found.
    assert dendropy.calculate.treecompare.symmetric_difference(found, true) <= 2

    download(page, "report.html").save_as(tmp_path / "report.html")
    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".tree").first.locator(".taxa text")).to_have_count(len(taxa))


def test_a_running_job_shows_its_trace_and_tree_survives_a_reload_and_can_be_steered(page, site):
    name = '<img src=x onerror="alert(1)"> & co'
    page.goto(f"{site}/new/infer")
    page.get_by_role("button", name="Use the simulated example").click()
    expect(page.locator(".uploads").first).to_contain_text("simulated")
    page.get_by_text("More options").click()
    page.get_by_label("Precision", exact=True).fill("0.0005")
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
    page.get_by_label("Shape").first.select_option("Cladogram")

    page.get_by_role("button", name="Resume").click()
    expect(page.locator(".state")).to_have_text("Running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".state")).to_have_text("Cancelled")
    expect(page.locator("#live")).to_be_hidden()
    expect(page.locator("#files")).to_contain_text("consensus.nwk")
    expect(page.get_by_label("Shape").first).to_have_value("Cladogram")

    page.get_by_text("Extend this job").click()
    page.get_by_label("Max seconds").fill("0.2")
    page.get_by_role("button", name="Go on").click()
    expect(page.locator(".state")).to_have_text("Succeeded")
    page.goto(site)
    expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("Succeeded")


def test_bad_input_is_explained_on_the_form_and_starts_nothing(page, site, service):
    before = len(service.get("/jobs").json())
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{site}/new/infer")
    start = page.get_by_role("button", name="Start the job")
    start.click()
    expect(page.get_by_role("alert")).to_contain_text("choose a file")
    ragged = {"name": "<b>ragged.fasta", "mimeType": "text/plain", "buffer": b">a\nACGT\n>b\nACGT\n>short\nAC\n"}
    page.locator("input[type=file]").first.set_input_files(ragged)
    expect(page.locator(".uploads .error")).to_contain_text("short")
    expect(page.locator(".uploads strong")).to_have_text("<b>ragged.fasta")
    start.click()
    expect(page.get_by_role("alert")).to_contain_text("refused file")
    page.locator("input[type=file]").first.set_input_files(ALIGNMENT)
    page.get_by_label("Model", exact=True).fill("XYZ")
    start.click()
    expect(page.get_by_role("alert")).to_contain_text("XYZ")
    assert len(service.get("/jobs").json()) == before
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_many_files_are_read_and_their_warnings_shown(page, site):
    runs = sorted((EXAMPLES / "file").glob("*.t"))
    files = [{"name": run.name, "mimeType": "text/plain", "buffer": run.read_bytes()} for run in runs]
    files[1]["buffer"] = files[1]["buffer"][:-40]
    page.goto(f"{site}/new/summarize")
    page.locator("input[type=file]").first.set_input_files(files)
    expect(page.locator(".uploads .warning")).to_contain_text(runs[1].name)
    page.get_by_role("button", name="Start the job").click()
    expect(page.locator("h1")).to_have_text(f"{runs[0].name} and {runs[1].name}")
    expect(page.locator(".tree svg").first).to_be_visible()


def test_the_api_is_documented_from_local_assets_until_one_signs_out(page, site):
    page.goto(f"{site}/docs")
    expect(page.locator("#api-docs")).to_contain_text("/api/v1/datasets")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("h1")).to_have_text("Sign in")
    page.goto(f"{site}/new")
    expect(page.locator("h1")).to_have_text("Sign in")
