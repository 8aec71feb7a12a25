"""Figures, tables and the plain page of a result, in an offline report in a real browser."""

import struct
import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from cladewright.formats.newick import write_newick
from cladewright_frontend.figure import Figure, literal
from tests.frontend.reports import AWKWARD, saved, saved_rows
from tests.support import random_tree


def test_a_kind_without_a_template_gets_a_plain_report_in_which_names_stay_text(page, show):
    tree = replace(random_tree(np.random.default_rng(1), 5), taxa=tuple(AWKWARD))
    report = show(None, best=write_newick(tree), score=-12.5, warnings=[AWKWARD[4]])
    expect(page.locator(".taxa text")).to_have_count(5)
    assert sorted(page.locator(".taxa text").all_text_contents()) == sorted(AWKWARD)
    expect(page.locator(".notice")).to_have_text(AWKWARD[4])
    expect(page.locator("h1")).to_contain_text(AWKWARD[1])
    expect(page.locator(".pairs").first).to_contain_text("-12.5")
    assert page.locator("img, b").count() == 0
    assert report.stat().st_size < 300_000  # Plotly comes only with a figure.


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


def test_a_filter_finds_names_that_are_not_shown_and_the_rows_left_are_saved_in_full(page, show):
    many = [f"Genus_species{number}" for number in range(30)]
    rows = [[many, -0.123456789], [['=SUM(A1)"', many[-1]], 12345.678], *([[f"t{n}"], n] for n in range(8))]
    show("{{ ui.table('t', ['Taxa', 'Size'], result.rows, 'Table') }}", rows=rows)
    expect(page.locator("td").first).to_contain_text("and 27 more")
    page.get_by_label("Filter").fill("GENUS species29")
    expect(page.locator("tbody tr:visible")).to_have_count(2)
    expect(page.locator("#t").get_by_role("status")).to_have_text("2 of 10 rows")
    expected = [["Taxa", "Size"], [", ".join(many), "-0.123456789"], [f"'=SUM(A1)\", {many[-1]}", "12345.678"]]
    assert saved_rows(page) == expected


def test_a_figure_is_drawn_offline_and_saved_as_data_and_as_a_picture_for_paper(page, show):
    names = [*AWKWARD, '<a href="x">link</a>', "=1+1"]
    data = [{"x": [3, 4], "y": [1, -2], "name": literal(name)} for name in names]
    data[0]["error_y"] = {"array": [0.5, 0.25], "arrayminus": [0.1, 0.2]}
    page.emulate_media(color_scheme="dark")
    show("{{ ui.figure(figures.chart) }}", figures={"chart": Figure("A chart", "Up is more.", data, "<i>x</i>", "y")})
    expect(page.locator(".legendtext")).to_have_text(names)
    expect(page.locator(".xtitle")).to_have_text("<i>x</i>")
    expect(page.locator("figcaption")).to_contain_text("Up is more.")

    header, *rows = saved_rows(page)
    assert header == ["Series", "<i>x</i>", "y", "y, low", "y, high"]
    assert rows[:2] == [[names[0], "3", "1", "0.9", "1.5"], [names[0], "4", "-2", "-2.2", "-1.75"]]
    assert [row[0] for row in rows[::2]] == [*names[:-1], "'=1+1"]
    picture = saved(page.get_by_role("button", name="Save SVG"))
    assert picture.suggested_filename == "a-chart.svg"
    texts = {"".join(text.itertext()): text for text in ET.parse(picture.path()).iterfind(".//{*}text")}
    assert "fill: rgb(0, 0, 0)" in texts[AWKWARD[1]].get("style")
    assert struct.unpack(">I", saved(page.get_by_role("button", name="Save PNG")).path().read_bytes()[20:24]) == (960,)


def test_a_picture_is_saved_whole_after_a_zoom(page, show):
    def saved_texts():
        picture = ET.parse(saved(page.get_by_role("button", name="Save SVG")).path())
        return ["".join(text.itertext()) for text in picture.iterfind(".//{*}text")]

    figure = Figure("A chart", "Up is more.", [{"x": [0, 100], "y": [0, 100]}], "x", "y")
    show("{{ ui.figure(figures.chart) }}", figures={"chart": figure})
    expect(page.locator(".xtick").last).to_have_text("100")
    whole, box = saved_texts(), page.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 4)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    expect(page.locator(".xtick").last).not_to_have_text("100")
    assert saved_texts() == whole
