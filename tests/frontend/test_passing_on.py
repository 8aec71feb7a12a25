"""What a result's page offers on a real server: its brief, its trees for `prune`, and the quartet table."""

import csv
import io
import zipfile

from playwright.sync_api import expect

from cladewright_backend.store import briefs
from cladewright_frontend.rendering import render_result
from tests.frontend.reports import ladders, saved, start

ROOTED = "(((a,x),b),(c,d));" * 4 + "((a,b),((c,x),d));" * 3 + "((a,(b,x)),(c,d));" * 3


def refusal(api, kind, *inputs):
    response = api.post("/jobs", json={"kind": kind, "inputs": inputs})
    assert response.status_code == 422
    return response.text


def test_a_large_result_has_the_same_page_from_its_brief_which_is_none_of_its_files(service):
    trees = service.send_file(ladders(700, 1, stem="A_name_that_is_as_long_as_some_are_").content).json()["id"]
    job = service.start("summarize", trees)
    whole = service.result(job)
    files_at = f"/api/v1/jobs/{job}/files/"
    assert service.get(f"{service.origin}/jobs/{job}/parts").json()["parts"]["result"] == render_result(whole, files_at)
    assert service.get(f"/jobs/{job}/files/{briefs.NAME}").status_code == 404
    names = service.get(f"/jobs/{job}/files").json()
    archive = zipfile.ZipFile(io.BytesIO(service.get(f"/jobs/{job}/archive").content))
    assert sorted(name.partition("/")[2] for name in archive.namelist()) == sorted([*names, "methods.txt"])
    assert not [name for name in names if name.startswith(".")]


def test_a_summarize_job_goes_on_to_prune_with_its_burnin_and_rooting(page, site, service):
    trees = service.send_file(ROOTED.encode(), "trees.nwk").json()["id"]
    summary = service.start("summarize", trees, burnin=0.2, rooted=True)
    page.goto(f"{site}/jobs/{summary}")
    page.get_by_role("link", name="Find rogue taxa").click()
    expect(page.locator(".uploads li")).to_have_count(1)
    start(page)
    expect(page.locator("#command pre")).to_contain_text("cladewright prune trees.nwk")
    result = service.result(page.url.rpartition("/")[2])
    assert (result["burnin"], result["rooting"], result["steps"][-1]["subtrees"][0]["removed"]) == (
        0.2,
        "sample",
        ["x"],
    )

    assert service.result(service.start("prune", summary, burnin=0))["runs"][0]["samples"] == 10
    assert "differ in the option burnin" in refusal(service, "prune", summary, trees)
    assert "no tree samples" in refusal(service, "concord", summary)


def test_a_shared_summarize_job_does_not_share_its_trees(new_user):
    owner, colleague = new_user(), new_user()
    trees = owner.send_file(ROOTED.encode(), "trees.nwk").json()["id"]
    summary = owner.start("summarize", trees)
    owner.until(summary, "succeeded")
    owner.ask("PATCH", f"/jobs/{summary}", {"shared": True})
    assert "the trees that it summarized are not" in refusal(colleague, "prune", summary)
    owner.ask("PATCH", f"/datasets/{trees}", {"shared": True})
    assert colleague.result(colleague.start("prune", summary))["reached"]


def test_the_page_of_concord_adds_the_quartet_table_and_then_offers_it(page, site, service):
    trees = ["((a,b),c,(d,e));", "((a,b),c,(d,e));", "((a,c),b,(d,e));"]
    loci = [service.send_file(tree.encode(), f"g{number}.nwk").json()["id"] for number, tree in enumerate(trees)]
    job = service.start("concord", *loci, sweeps=64)
    before = service.result(job)
    page.goto(f"{site}/jobs/{job}")
    page.get_by_role("button", name="Add the quartet table").click()
    table = saved(page.get_by_role("link", name="Download the quartet table")).path().read_text()
    assert len(list(csv.DictReader(table.splitlines()))) == 5
    assert service.result(job)["splits"] == before["splits"]
