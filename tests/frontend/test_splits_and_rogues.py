"""The tables of a result lead to the tree and are saved as numbers, in a real browser."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from cladewright.formats.source import Source
from tests.frontend.accessibility import assert_accessible
from tests.frontend.reports import ladders, result_of, saved, saved_rows
from tests.posterior.samples import run_job
from tests.public.files import CASES

WANDERING = "(((a,x),b),c,(d,(e,f)));" * 2 + "(((a,b),x),c,(d,(e,f)));" * 5 + "((a,b),c,(d,x,(e,f)));" * 3
TIED = "((a,b),c,(d,e));((a,c),b,(d,e));"


@pytest.fixture(scope="module")
def disagreeing():
    runs = [ladders(40, 3, shuffled=True, seed=seed, name=f"run{seed}") for seed in (1, 2)]
    return result_of("summarize", [Source(run.name, run.content * 4) for run in runs])


def figure(page, title):
    return page.locator("figure", has=page.locator("h3", has_text=title))


def test_every_split_of_a_table_has_the_visits_for_its_plot(disagreeing):
    planned = {each["rank"] for each in disagreeing["plots"]["visits"]["splits"]}
    assert planned == set(range(1, len(disagreeing["splits"]) + 1))


def test_a_split_at_fault_shows_all_its_taxa_and_is_one_click_from_its_plot(page, open_report, disagreeing):
    open_report(disagreeing)
    faults = disagreeing["convergence"]["splits_at_fault"][:100]
    place, fault = max(enumerate(faults), key=lambda pair: len(pair[1]["taxa"]))
    rank = 1 + [split["taxa"] for split in disagreeing["splits"]].index(fault["taxa"])
    expect(page.locator("#faults").get_by_role("status")).to_be_visible()
    row = page.locator("#faults tbody tr").nth(place)
    row.get_by_role("button", name=re.compile(r"and \d+ more")).click()
    expect(row.locator(".all-names")).to_have_text(", ".join(fault["taxa"]))
    row.get_by_role("button", name=f"Show split {rank}", exact=True).click()

    panel = page.locator(".edge-panel")
    expect(panel).to_contain_text(f"Split {rank}")
    expect(panel.locator(".xtitle")).to_be_in_viewport()
    assert sorted(page.locator(".marked").all_text_contents()) == sorted(f"● {name}" for name in fault["taxa"])
    panel.get_by_role("button", name=re.compile(r"and \d+ more")).click()
    expect(panel).to_contain_text(", ".join(fault["taxa"]))
    assert_accessible(page)
    panel.get_by_role("button", name="Close").click()
    expect(page.locator(".marked")).to_have_count(0)
    page.locator("#sojourns [data-split]").last.click()
    expect(panel.locator(".xtitle")).to_be_in_viewport()


def test_a_rogues_places_are_marked_and_named_as_the_subtree_is_drawn(page, open_report):
    open_report(result_of("prune", [Source("trees", WANDERING.encode())]))
    viewer, places = page.locator("#agreement-trees"), page.locator("[data-part=rogues] td:nth-child(3)")
    polytomy = "in a polytomy at the base of the clade of {} spanned by {}"
    as_written = ["sister to the clade of 4 spanned by c and f", polytomy.format(3, "d and f"), "sister to a"]
    expect(places).to_have_text(as_written)
    expect(viewer.locator(".pinned")).to_have_text(["x 0.20", "x 0.50", "x 0.30"])
    expect(viewer.locator(".pins circle")).to_have_count(3)

    viewer.locator(".pane").first.get_by_text("f", exact=True).click()
    viewer.get_by_role("button", name="Root here").click()
    expect(places).to_have_text(["sister to a and b", polytomy.format(4, "d and b"), "sister to a"])
    places.nth(1).get_by_role("button").click()
    expect(viewer.locator(".edge-panel")).to_contain_text("4 taxa: d, c, a, b")
    assert saved_rows(page.locator("#rogues"))[1] == ["x", "1", "sister to a and b", "0.5"]
    assert_accessible(page)
    viewer.get_by_label("Edge labels").select_option("None")
    expect(viewer.locator(".pinned, .pins")).to_have_count(0)


def test_each_equivalent_subtree_has_its_places_and_is_saved_under_its_k(page, open_report):
    result, outcome = run_job("prune", [Source("trees", TIED.encode())])
    subtrees = result["steps"][1]["subtrees"]
    assert [list(subtree["attachments"]) for subtree in subtrees] == [["a"], ["b"], ["c"]]
    assert result["steps"][1]["attachments"] == subtrees[0]["attachments"]
    rows = list(csv.DictReader(outcome.files["places.csv"]().splitlines()))
    assert {(row["subtree"], row["taxon"], row["clade"]) for row in rows if row["taxon"] == "a"} == {
        ("1", "a", "b"),
        ("1", "a", "c"),
    }
    open_report(result)
    page.locator("[data-part=choice]").select_option("2 of 3")
    expect(page.locator("#agreement-trees .pinned")).to_have_text(["b 0.50", "b 0.50"])
    page.reload()
    expect(page.locator("[data-part=rogues] tr").first).to_contain_text(re.compile("^b"))
    download = saved(page.get_by_role("button", name="Save this subtree"))
    assert (download.suggested_filename, download.path().read_text()) == ("subtree-k1-2.nwk", "(a,c,(d,e));\n")


def test_intervals_and_shares_are_saved_as_numbers_and_sorted_as_numbers(page, open_report):
    rng = np.random.default_rng(1)
    columns = {"low": rng.normal(-20, 1, 40), "small": rng.normal(0.25, 0.01, 40), "large": rng.normal(0.5, 0.01, 40)}
    lines = ["\t".join(map(str, [row, *(column[row] for column in columns.values())])) for row in range(40)]
    trace = Source("run.p", "\n".join(["\t".join(["Gen", *columns]), *lines]).encode())
    result = result_of(
        "summarize", [ladders(6, 3, shuffled=True, seed=seed, name=f"r{seed}") for seed in (1, 2)] + [trace]
    )
    open_report(result)
    table = page.locator("#parameters")
    table.get_by_role("button", name="95% HPD").dblclick()
    header, *rows = saved_rows(table)
    assert header[1:5] == ["Mean", "95% HPD, low", "95% HPD, high", "ESS"]
    assert [row[0] for row in rows] == ["large", "small", "low"]
    for name, *cells in rows:
        assert list(map(float, cells[:4])) == [
            result["parameters"][name][key] for key in ("mean", "low", "high", "ess")
        ]
    header, *rows = saved_rows(page.locator("#splits"))
    assert header[3:5] == ["By run, run 1", "By run, run 2"]
    assert [list(map(float, row[3:5])) for row in rows] == [split["by_run"] for split in result["splits"]]


@pytest.mark.parametrize("kind", ["infer", "audit", "concord", "sensitivity"])
def test_each_kinds_tables_are_saved_without_rounded_text_and_lead_to_the_tree(page, open_report, kind):
    inputs, options = CASES[kind][0]
    open_report(result_of(kind, inputs, **options, **({"alpha": "1,exp:1"} if kind == "concord" else {})))
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    expect(page.locator(".table > .saving").first).to_be_visible()
    for table in page.locator(".table:has(> .saving)").all():
        header, *rows = saved_rows(table)
        assert len(set(header)) == len(header)
        assert {len(row) for row in rows} == {len(header)}
        assert not [cell for row in rows for cell in row if re.fullmatch(r"[-\d.e]+(%|\s(\(|·|to\s[-\d]).*)", cell)]
    last = page.locator("[data-split]").last
    last.click()
    expect(page.locator(".edge-panel:visible h4").first).to_have_text(f"Split {last.text_content()}")


def test_the_triplets_curve_is_saved_with_its_dots_and_lines_apart(page, open_report):
    result = result_of("triplet", [], counts="300,80,65,55")
    open_report(result)
    _, *curve, dot, line = saved_rows(figure(page, "Posterior against the prior"))
    assert [[row[0], *map(float, row[1:])] for row in curve] == [
        ["Curve", point["internal_mean"], *point["posterior"]] for point in result["curve"]["points"]
    ]
    assert [dot[0], *map(float, dot[1:])] == ["Your prior", result["internal_mean"], *result["posterior"]]
    assert [*line[:2], *map(float, line[2:])] == ["Bootstrap", "", *result["bootstrap"]["proportions"]]


def test_the_sweep_is_saved_with_the_labels_of_its_coloured_splits(page, open_report):
    inputs, options = CASES["sensitivity"][0]
    result = result_of("sensitivity", inputs, **options)
    result["splits"][0]["tracked"] = True
    open_report(result)
    header, *rows = saved_rows(figure(page, "Support against the prior"))
    assert header[:2] == ["Series", "Label"]
    assert {row[1] for row in rows if row[0] == "Split 1"} == {f"Split 1: {', '.join(result['splits'][0]['taxa'])}"}
