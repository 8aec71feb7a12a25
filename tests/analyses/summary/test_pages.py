"""The reports of summarize, infer and prune, in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from cladewright.analyses.summary.options import SummaryOptions
from cladewright.analyses.summary.outcome import summarize_runs
from cladewright.analyses.summary.result import PosteriorResult
from cladewright.formats.source import Source
from cladewright.phylo.split import split_of, unrooted
from cladewright.phylo.trace import Trace
from cladewright_frontend.rendering import figures_of, render_result
from tests.posterior.samples import run_job, sample_of, source_of, wandering_trees

ODD = "<i>a</i> & %{x}"
TREES = f"((('{ODD}',x),b),c,(d,e));" * 6 + f"(('{ODD}',b),c,((d,e),x));" * 3 + f"(('{ODD}',b),c,(d,e,x));"


def test_the_summary_page_offers_each_tree_and_plot_and_shows_names_as_text(open_report):
    trace = Source("run.p", "\n".join([f"Gen\tLnL\t{ODD}", *(f"{i}\t{i % 7}\t{i % 3}" for i in range(40))]).encode())
    page = open_report(run_job("summarize", [Source(name, TREES.encode()) for name in (ODD, "two")] + [trace])[0])
    expect(page.locator("#verdict")).to_contain_text("Not converged")
    expect(page.locator("#splits td").get_by_text(f"{ODD}, x", exact=True)).to_be_visible()
    page.get_by_label("Tree", exact=True).select_option("Most probable topology (MAP)")
    expect(page.get_by_role("img", name="Most probable topology")).to_contain_text(ODD)
    page.locator("#splits").get_by_role("button", name="Show split 3").click()
    expect(page.locator(".edge-panel .legendtext")).to_have_text([ODD, "two"])
    page.locator("#trace-choice select").select_option(ODD)
    panel = page.locator("#trace-choice > [data-choice]:visible")
    panel.scroll_into_view_if_needed()
    expect(panel.locator(".ytitle").first).to_have_text(ODD)
    assert page.locator("main i").count() == 0


def test_choosing_k_shows_its_subtree_and_marks_the_rogues(open_report):
    page = open_report(run_job("prune", [Source("trees", TREES.encode())])[0])
    expect(page.locator("#agreement-trees .marked").last).to_contain_text("x")
    expect(page.locator("#agreement-trees .pane").first.get_by_text("x", exact=True)).to_have_count(0)
    expect(page.locator("[data-part=rogues] tr").first.locator("td")).to_have_text(
        ["x", "1.00", f"sister to {ODD}", "0.60"]
    )
    expect(page.locator("#near-best tbody tr")).to_have_text([re.compile(r"^x\s*All\s*1")])
    expect(page.locator("#near-best-tree .marked")).to_have_text([re.compile("x$")])
    point = page.locator(".scatterlayer .point").first
    point.hover(force=True)
    expect(page.locator(".hoverlayer")).to_contain_text("0 removed")
    point.click(force=True)
    expect(page.locator("[data-part=about]")).to_contain_text("probability 0.600")
    expect(page.locator("#agreement-trees .marked")).to_have_count(0)
    page.locator("[data-part=step]").select_option(index=1)
    expect(page.locator("[data-part=about]")).to_contain_text("probability 1.000")


def test_the_srq_plot_has_visits_across_and_samples_up():
    result, _ = run_job("summarize", [Source("trees", TREES.encode())])
    line = figures_of(result)["srq:Topology 1 (MAP)"].data[0]
    assert (line["x"][3], line["y"][3], line["x"][8], line["y"][8]) == (0.5, 0.3, 1, 0.8)


def test_the_visits_to_each_split_of_a_summary_tree_are_counted_in_batches():
    runs = [wandering_trees(np.random.default_rng(1), 7, 8) * 17, wandering_trees(np.random.default_rng(1), 7, 5) * 9]
    result, _ = run_job("summarize", [source_of(trees) for trees in runs], burnin=0)
    visits, taxa = result["plots"]["visits"], runs[0][0].taxa
    assert visits["batch"] == 2
    doubtful = {rank for rank, split in enumerate(result["splits"], 1) if 0.5 < split["probability"] < 1}
    assert doubtful
    assert doubtful <= {each["rank"] for each in visits["splits"]}
    for each in visits["splits"]:
        split = unrooted(split_of(map(taxa.index, result["splits"][each["rank"] - 1]["taxa"])), len(taxa))
        present = [[split in tree.splits() for tree in trees] for trees in runs]
        assert each["counts"] == [[a + b for a, b in zip(run[::2], run[1::2], strict=False)] for run in present]


@pytest.mark.parametrize(("n_runs", "samples"), [(1, 1), (2, 1), (2, 3), (3, 9), (12, 30)])
def test_the_live_view_of_infer_stands_few_samples(n_runs, samples):
    rng = np.random.default_rng(1)
    trees = [sample_of(wandering_trees(rng, 6, samples, polytomy_chance=0.3)) for _ in range(n_runs)]
    traces = [Trace({"Gen": np.arange(samples) * 10.0, "LnL": rng.normal(size=samples)}) for _ in range(n_runs)]
    fields = summarize_runs(trees, traces, SummaryOptions(), burnin=0.25).fields
    provenance = {"version": "1", "config": {}, "seed": 1, "inputs": []}
    moves = [{"name": "NNI", "tried": 8, "accepted": 1}, {"name": "SPR", "tried": 0, "accepted": 0}]
    result = PosteriorResult(kind="infer", provenance=provenance, moves=moves, **fields).model_dump(mode="json")
    result["provenance"]["config"] = {"topology_prior": "polytomy:1"}
    model = {"subsets": [], "branch_prior": "gammadir", "internal_prior": None, "ncm": None, "site_lengths": []}
    page = render_result({**result, **model, "status": "running", "generations": [1500]})
    assert all(text in page for text in ("after 1,500 generations", "Trace of LnL", "12.5%"))
    assert 'id="verdict"' not in page


def test_weighted_trees_and_lone_traces_have_pages():
    table = source_of(wandering_trees(np.random.default_rng(2), 6, 5), weights=np.arange(1.0, 6))
    assert "cannot be judged from weighted" in render_result(run_job("summarize", [table])[0])
    assert "no parameter varies" in render_result(run_job("summarize", [Source("p", b"Gen\tx\n1\t2\n2\t2\n")])[0])
