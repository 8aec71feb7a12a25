"""The tree viewer, figures and tables, in an offline report in a real browser."""

import itertools
import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pytest
from jinja2 import ChoiceLoader, DictLoader
from playwright.sync_api import expect

from cladewright.formats.newick import write_newick
from cladewright_frontend import rendering
from cladewright_frontend.figure import Figure, literal
from cladewright_frontend.report import render_report
from tests.support import random_tree

AWKWARD = ["O'Brien's toad", "</script><img src=x onerror=alert(1)>", "a,b:(c);[d]", "Ünï_cödé", "%{y} & <b>co</b>"]
BOXES = "texts => texts.map(text => ({...text.getBoundingClientRect().toJSON(), text: text.textContent}))"
_kinds = (f"kind{number}" for number in itertools.count())


@pytest.fixture
def show(page, tmp_path, monkeypatch):
    """Open the report of a kind whose template is `source`."""

    def show(source, figures=None, **fields):
        kind, templates = next(_kinds), rendering.environment()
        own = {f"results/{kind}.html": '{% import "components.html" as ui %}' + source} if source else {}
        monkeypatch.setattr(templates, "loader", ChoiceLoader([DictLoader(own), templates.loader]))
        if figures:
            monkeypatch.setattr(rendering, "figures_of", lambda result: figures)
        provenance = {"version": "1", "seed": 1, "config": {}, "inputs": [{"name": AWKWARD[1], "sha256": "0"}]}
        report = tmp_path / f"{kind}.html"
        report.write_text(render_report({"kind": kind, "provenance": provenance, **fields}), encoding="utf-8")
        page.goto(report.as_uri())
        return report

    return show


def texts(page, selector):
    page.wait_for_selector(".tree svg")
    return page.eval_on_selector_all(f".tree {selector} text", BOXES)


def test_a_kind_without_a_template_gets_a_plain_report_in_which_names_stay_text(page, show):
    tree = replace(random_tree(np.random.default_rng(1), 5), taxa=tuple(AWKWARD))
    report = show(None, best=write_newick(tree), score=-12.5, warnings=[AWKWARD[4]])
    assert sorted(box["text"] for box in texts(page, ".taxa")) == sorted(AWKWARD)
    expect(page.locator(".notice")).to_have_text(AWKWARD[4])
    expect(page.locator("h1")).to_contain_text(AWKWARD[1])
    expect(page.locator(".pairs").first).to_contain_text("-12.5")
    assert page.locator("img, b").count() == 0
    assert report.stat().st_size < 100_000  # Plotly comes only with a figure.


@pytest.mark.parametrize("n_taxa", [4, 17, 500])
def test_tips_lie_at_their_distance_from_the_root_and_no_name_is_covered_or_cut(page, show, n_taxa):
    tree = random_tree(np.random.default_rng(n_taxa), n_taxa, polytomy_chance=0.3)
    show("{{ ui.tree('t', result.tree, 'Tree') }}", tree=write_newick(tree))
    boxes = texts(page, ".taxa")
    depths = np.zeros(len(tree.parents))
    for node in reversed(range(tree.root)):
        depths[node] = depths[tree.parents[node]] + tree.lengths[node]
    wanted = np.array([depths[tree.taxa.index(box["text"])] for box in boxes])
    drawn = np.array([box["left"] for box in boxes])
    pixels, origin = np.polyfit(wanted, drawn, 1)
    assert np.abs(origin + pixels * wanted - drawn).max() < 1.5
    bar = page.eval_on_selector(".scale path", "path => path.getBBox().width")
    assert bar == pytest.approx(float(texts(page, ".scale")[0]["text"].split()[0]) * pixels, rel=0.02)

    rows = sorted(boxes, key=lambda box: box["top"])
    frame = page.locator(".tree svg").bounding_box()
    assert len(rows) == n_taxa
    assert all(above["bottom"] <= below["top"] for above, below in itertools.pairwise(rows))
    assert all(box["right"] <= frame["x"] + frame["width"] for box in rows)
    row_of = {box["text"]: row for row, box in enumerate(rows)}
    for clade in tree.clades():
        taken = [row_of[taxon] for bit, taxon in enumerate(tree.taxa) if clade >> bit & 1]
        assert max(taken) - min(taken) == len(taken) - 1

    if n_taxa > 100:
        page.get_by_label("Width").select_option("4×")
        assert np.ptp([box["left"] for box in texts(page, ".taxa")]) > 4 * np.ptp(drawn)
    page.get_by_label("Shape").select_option("Cladogram")
    assert np.ptp([box["left"] for box in texts(page, ".taxa")]) < 1.5
    assert page.locator(".scale").count() == 0


def test_a_ladder_deeper_than_the_call_stack_is_drawn(page, show):
    depth = 12_000
    show("{{ ui.tree('t', result.tree, 'Tree') }}", tree="(" * depth + "a" + ",b)" * depth + ";")
    expect(page.locator(".taxa text")).to_have_count(depth + 1)


def test_labels_follow_their_splits_and_the_picture_can_be_saved(page, show):
    show(
        "{{ ui.tree('mine', result.tree, 'Tree', label='PP', marked=['c'], edge_labels=result.more) }}",
        tree="((a:1,b:1)0.987:1,c:2,(d:1,e:1,f:1)0.5:1e-1);",
        more={"CF": [(["c", "d", "e", "f"], "of ab"), (["d", "e", "f"], "of def"), (["a", "c"], "absent")]},
    )
    supports = {box["text"]: box["top"] for box in texts(page, ".edge-labels")}
    assert supports.keys() == {"0.99", "0.50"}
    page.get_by_label("Edge labels").select_option("CF")
    others = {box["text"]: box["top"] for box in texts(page, ".edge-labels")}
    assert others == {"of ab": supports["0.99"], "of def": supports["0.50"]}
    expect(page.locator(".marked")).to_have_text("● c")
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save SVG").click()
    assert saving.value.suggested_filename == "mine.svg"
    saved = {text.text for text in ET.parse(saving.value.path()).iter("{http://www.w3.org/2000/svg}text")}
    assert {"a", "f", "of ab"} <= saved


def test_a_table_sorts_by_keyboard_with_numbers_as_numbers(page, show):
    rows = [["t10", 9.5], ["t9", None], [AWKWARD[4], 100], ["t1", {"text": "tiny", "value": -1e-9}]]
    show("{{ ui.table('t', ['Name', 'Size'], result.rows, 'Table') }}", rows=rows)
    page.get_by_role("button", name="Size").press("Enter")
    expect(page.locator("td:last-child")).to_have_text(["tiny", "9.5", "100", "–"])
    page.keyboard.press("Enter")
    expect(page.locator("td:last-child")).to_have_text(["100", "9.5", "tiny", "–"])
    expect(page.locator("th").last).to_have_attribute("aria-sort", "descending")
    page.get_by_role("button", name="Name").click()
    expect(page.locator("td:first-child")).to_have_text([AWKWARD[4], "t1", "t9", "t10"])


def test_a_figure_is_drawn_offline_and_names_are_not_markup(page, show):
    names = [*AWKWARD, '<a href="x">link</a>']
    chart = Figure("Chart", "Up is more.", [{"y": [1, 2], "name": literal(name)} for name in names], "<i>x</i>", "y")
    show("{{ ui.figure(figures.chart) }}", figures={"chart": chart})
    expect(page.locator(".legendtext")).to_have_text(names)
    expect(page.locator(".xtitle")).to_have_text("<i>x</i>")
    expect(page.locator("figcaption")).to_contain_text("Up is more.")
