"""The form of a new job keeps what the user chose, drops what was for other files, and shows a fault where it lies."""

from playwright.sync_api import expect

from tests.backend.harness import ALIGNMENT, RUNS
from tests.frontend.reports import start


def file(name, content):
    return {"name": name, "mimeType": "text/plain", "buffer": content}


def open_form(page, address):
    page.goto(address)
    expect(page.get_by_role("button", name="Start the job")).to_be_enabled()


def values(page, *options):
    return [page.locator(f"#option-{option}").input_value() for option in options]


def test_how_long_to_run_and_what_to_run_are_separate_choices(page, site):
    open_form(page, f"{site}/new/infer")
    options = ("topology_prior", "precision", "runs", "max_seconds")
    page.get_by_label("Allow polytomies").check()
    page.get_by_label("Quick look").check()
    expect(page.get_by_label("Allow polytomies")).to_be_checked()
    page.get_by_label("Topology prior", exact=True).fill("class:2")
    page.get_by_label("For publication").check()
    assert values(page, *options) == ["class:2", "0.01", "4", ""]
    page.get_by_text("More options").click()
    page.get_by_label("Time limit in seconds").fill("7200")
    page.get_by_role("radio", name="Standard").check()
    assert values(page, *options) == ["class:2", "", "", "7200"]
    page.get_by_label("Runs", exact=True).fill("3")
    page.get_by_label("Quick look").check()
    assert values(page, *options) == ["class:2", "0.05", "3", "600"]


def test_the_example_and_its_options_give_way_to_the_users_own_file(page, site):
    open_form(page, f"{site}/new/audit?example=1")
    expect(page.locator(".uploads").first).to_contain_text("taxa")
    assert values(page, "model", "locus_trees") == ["HKY", "500"]
    page.get_by_label("Model", exact=True).fill("SYM")
    page.set_input_files("#slot-alignment", file("own.fasta", ALIGNMENT.read_bytes()))
    expect(page.locator(".uploads strong")).to_have_text(["own.fasta"])
    assert values(page, "model", "locus_trees") == ["SYM", ""]

    open_form(page, f"{site}/new/summarize?example=1")
    expect(page.locator(".uploads li")).to_have_count(2)
    for name in ("own1.t", "own2.t"):
        page.set_input_files("#slot-file", file(name, RUNS[0].read_bytes()))
    expect(page.locator(".uploads strong")).to_have_text(["own1.t", "own2.t"])


def test_back_does_not_bring_the_examples_options_without_the_example(page, site):
    open_form(page, f"{site}/new/audit")
    page.get_by_label("Outgroup", exact=True).fill("Alpha")
    page.get_by_role("button", name="Use the simulated example").click()
    expect(page.locator(".uploads").first).to_contain_text("taxa")
    page.get_by_role("link", name="Projects").click()
    expect(page.locator("h1")).to_have_text("Projects")
    page.go_back()
    expect(page.get_by_role("button", name="Start the job")).to_be_enabled()
    assert values(page, "outgroup", "model", "locus_trees") == ["Alpha", "", ""]


def test_a_job_that_is_run_again_on_other_alignments_is_named_after_them(page, site, service):
    job = service.submit("infer", ALIGNMENT, model="JC", generations=10)
    open_form(page, f"{site}/new/infer?from={job}")
    expect(page.get_by_label("Name of the job")).to_have_value(ALIGNMENT.name)
    other = b"\n".join(line if line.startswith(b">") else line[::-1] for line in ALIGNMENT.read_bytes().splitlines())
    page.set_input_files("#slot-alignment", [file("rbcL.fa", ALIGNMENT.read_bytes()), file("matK.fa", other)])
    start(page)
    expect(page.locator("h1")).to_have_text("rbcL.fa and matK.fa")
    expect(page.locator("#what-it-runs")).to_contain_text("1,200 sites")
    page.get_by_role("link", name="Run again with changes").click()
    expect(page.locator(".slot").first.locator("strong")).to_have_text(["rbcL.fa", "matK.fa"])
    page.get_by_label("Name of the job").fill("Mine")
    page.set_input_files("#slot-alignment", ALIGNMENT)
    expect(page.locator(".uploads strong")).to_have_text([ALIGNMENT.name])
    expect(page.get_by_label("Name of the job")).to_have_value("Mine")


def test_a_fault_is_shown_beside_its_own_field_or_file_and_names_fields_by_their_labels(page, site):
    open_form(page, f"{site}/new/infer?example=1")
    page.get_by_text("More options").click()
    page.get_by_label("Model", exact=True).fill("GTR")
    page.get_by_label("Time limit in seconds").fill("100")
    page.get_by_label("Subset model", exact=True).fill("all=GTRR")
    start(page)
    expect(page.locator("[aria-invalid]")).to_have_id("option-subset_model")
    for label in ("Model", "Subset model"):
        page.get_by_label(label, exact=True).fill("")

    page.set_input_files("#slot-partitions", file("genes.txt", b"DNA, first = 1-100\nWRONG, second = 101-200\n"))
    start(page)
    expect(page.locator("[aria-invalid]")).to_have_id("slot-partitions")
    fault = page.locator(".uploads li", has_text="genes.txt").locator(".field-error")
    expect(fault).to_contain_text("The options “Subset model” and “Model” win over the file.")
    page.get_by_role("button", name="Remove genes.txt").click()

    page.get_by_label("Outgroup", exact=True).fill("no max_seconds here")
    start(page)
    expect(page.locator("[aria-invalid]")).to_have_id("option-outgroup")
    expect(page.get_by_role("alert")).to_contain_text("'no max_seconds here'")
