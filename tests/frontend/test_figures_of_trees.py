"""What the tree viewer shows and saves of supports, and what it keeps, in a real browser."""

import re
import xml.etree.ElementTree as ET

import pytest
from playwright.sync_api import expect

from cladewright.formats.source import Source
from tests.frontend.reports import ladder, result_of, saved
from tests.frontend.test_viewer import ONE_TREE, SMALL, click_edge, exported, labelled_tree, names, press


def labels(page, pane=0):
    return page.locator(".pane").nth(pane).locator(".edge-labels text")


def test_a_saved_figure_has_every_name_and_support_whatever_the_zoom(page, show):
    tree, newick = labelled_tree(3, 300)
    supports = re.findall(r"\)(0\.\d\d)", newick)
    show(ONE_TREE, tree=newick)
    sizes = []
    for fitted in (False, True):
        if fitted:
            press(page, "Fit")
            expect(page.locator(".lacking")).to_contain_text(f"the names and {len(supports)} labels")
        drawing = ET.parse(saved(page.get_by_role("button", name="Save SVG")).path()).getroot()
        assert sorted(text.text for text in drawing.iterfind(".//{*}g[@class='edge-labels']/{*}text")) == sorted(
            supports
        )
        assert {text.text for text in drawing.iterfind(".//{*}g[@class='taxa']/{*}text")} == set(tree.taxa)
        sizes.append(drawing.get("viewBox"))
    assert sizes[0] == sizes[1]


def test_a_zoom_that_leaves_the_names_but_not_the_supports_says_so(page, show):
    show(ONE_TREE, tree=labelled_tree(3, 70)[1])
    press(page, "Fit")
    expect(names(page)).to_have_count(70)
    expect(labels(page)).to_have_count(0)
    expect(page.locator(".lacking")).to_contain_text(re.compile(r"no room for \d+ labels"))


def test_a_png_that_cannot_be_read_comes_with_a_warning(page, show):
    show(ONE_TREE, tree=f"({','.join(f't{number}' for number in range(5000))});")
    saved(page.get_by_role("button", name="Save PNG"))
    expect(page.get_by_role("alert")).to_contain_text("Save it as SVG")


@pytest.mark.parametrize(
    ("written", "shown", "doubtful", "firm"),
    [
        (("100", "1", "85"), ["100", "85", "1"], ["85", "1"], 2),
        (("1", "1", "0"), ["1", "0", "1"], ["1", "0", "1"], 3),
        (("1", "0.5", "0.851"), ["1.00", "0.85", "0.50"], ["0.85", "0.50"], 2),
    ],
    ids=["percentages", "whole numbers that may be either", "probabilities"],
)
def test_a_readers_supports_are_taken_on_the_scale_of_their_tree(page, show, written, shown, doubtful, firm):
    show(ONE_TREE, tree=SMALL)
    with page.expect_file_chooser() as choosing:
        page.get_by_label("Beside it").select_option("A Newick file of yours…")
    own = "((a,b){},c,((d,e,f){},g){});".format(*written)
    choosing.value.set_files({"name": "mine.tre", "mimeType": "text/plain", "buffer": own.encode()})
    expect(labels(page, 1)).to_have_text(shown)
    press(page, "More…")
    page.get_by_label("Leave out labels of 1.00").check()
    expect(labels(page, 1)).to_have_text(doubtful)
    page.get_by_label("Polytomies").select_option("0.7")
    assert exported(page).splitlines()[1].count(")") == firm + 1


def test_the_threshold_and_the_labels_of_each_tree_of_concord_follow_the_factors(page, open_report):
    trees = ["((a,b),(c,d),(e,f));"] * 3 + ["((a,b),(c,e),(d,f));"] * 2
    loci = [Source(f"g{number}.nwk", tree.encode()) for number, tree in enumerate(trees)]
    open_report(result_of("concord", loci, sweeps=64))
    viewer = page.locator("#concordance")
    viewer.get_by_role("button", name="More…").click()
    for tree in ("concordance", "population", "topology-1"):
        viewer.get_by_label("Tree", exact=True).select_option(tree)
        expect(labels(viewer)).to_have_count(3)
        viewer.get_by_label("Leave out labels of 1.00").check()
        expect(labels(viewer)).to_have_count(2)
        viewer.get_by_label("Leave out labels of 1.00").uncheck()
        viewer.get_by_label("Polytomies").select_option("For a factor under 0.7")
        expect(viewer.locator("> .reading")).to_contain_text("2 edges are left out")
        expect(labels(viewer)).to_have_count(1)
        viewer.get_by_label("Polytomies").select_option("0")


def test_the_root_and_the_names_of_clades_outlast_a_reload_until_they_are_reset(page, show):
    show(ONE_TREE, tree=SMALL)
    click_edge(page, "0.99")
    press(page, "Root here")
    click_edge(page, "0.60")
    press(page, "Collapse")
    page.get_by_label("Name of the clade").fill("<b>Frogs")
    rooted = exported(page)
    page.reload()
    expect(names(page)).to_have_text([*"abcg", "<b>Frogs (3)"])
    assert exported(page) == rooted

    press(page, "More…")
    press(page, "Reset")
    page.reload()
    expect(names(page)).to_have_text(list("cabgdef"))
    assert page.evaluate("localStorage.length") == 0


def test_on_a_phone_the_chosen_edge_and_its_panel_are_both_in_sight(page, show):
    page.set_viewport_size({"width": 360, "height": 640})
    show(ONE_TREE, tree=ladder([f"t{number}" for number in range(80)]))
    page.get_by_role("application").evaluate("canvas => canvas.scrollIntoView({block: 'end'})")
    tip = names(page).nth(22).bounding_box()
    page.mouse.click(tip["x"] + 5, tip["y"] + tip["height"] / 2)
    panel = page.locator(".edge-panel")
    expect(panel).to_be_in_viewport(ratio=0.99)
    edge = page.locator(".chosen").bounding_box()
    assert 0 < edge["y"] < panel.bounding_box()["y"] - edge["height"]
