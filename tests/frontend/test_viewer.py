"""The tree viewer in a real browser. What it exports is read back by DendroPy."""

import itertools
import re
import struct
import xml.etree.ElementTree as ET
from dataclasses import replace

import dendropy
import numpy as np
import pytest
from playwright.sync_api import expect

from cladewright.formats.newick import write_newick
from tests.frontend.accessibility import assert_accessible
from tests.frontend.reports import AWKWARD, saved
from tests.support import random_tree

BOXES = "texts => texts.map(text => ({...text.getBoundingClientRect().toJSON(), text: text.textContent}))"
ONE_TREE = "{{ ui.tree('t', result.tree, 'Tree', label='Support') }}"
SMALL = "((a:1,b:1)0.987:1,c:2,((d:1,e:1,f:1)0.6:0.5,g:3)0.8:1);"


def texts(page, selector):
    page.wait_for_selector(".tree svg")
    return page.eval_on_selector_all(f".tree {selector} text", BOXES)


def names(page, pane=0):
    return page.locator(".pane").nth(pane).locator(".taxa text")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def click_edge(page, label):
    """A label's end lies just off its edge."""
    page.locator(".edge-labels text", has_text=label).first.scroll_into_view_if_needed()
    box = next(box for box in texts(page, ".edge-labels") if box["text"] == label)
    page.mouse.click(box["right"], box["bottom"])


def exported(page):
    return saved(page.get_by_role("button", name="Save Newick")).path().read_text(encoding="utf-8")


def read(newick):
    return dendropy.Tree.get(data=newick, schema="newick", preserve_underscores=True, rooting="force-rooted")


def edges(newick):
    """Return the length and the labels of each edge of the unrooted tree, by the side that lacks the first taxon."""
    tree, found = read(newick), {}
    taxa = frozenset(leaf.taxon.label for leaf in tree.leaf_node_iter())
    for node in tree.preorder_node_iter(lambda node: node.parent_node):
        side = frozenset(leaf.taxon.label for leaf in node.leaf_iter())
        length, labels = found.get(side := taxa - side if min(taxa) in side else side, (0, set()))
        found[side] = (round(length + node.edge.length, 7), labels | {node.label})
    return found


def labelled_tree(seed, n_taxa):
    tree = random_tree(np.random.default_rng(seed), n_taxa, polytomy_chance=0.3)
    tree = replace(tree, lengths=tree.lengths.round(4) + 0.02)
    return tree, write_newick(tree, {node: f"0.{node % 90 + 10}" for node in range(n_taxa, tree.root)})


@pytest.mark.parametrize("n_taxa", [4, 17, 150])
def test_tips_lie_at_their_distance_from_the_root_and_no_text_is_covered_or_cut(page, show, n_taxa):
    tree, newick = labelled_tree(n_taxa, n_taxa)
    show(ONE_TREE, tree=newick)
    boxes = texts(page, ".taxa")
    depths = {leaf.taxon.label: leaf.distance_from_root() for leaf in read(newick).leaf_node_iter()}
    wanted, drawn = np.array([(depths[box["text"]], box["left"]) for box in boxes]).T
    pixels, origin = np.polyfit(wanted, drawn, 1)
    assert np.abs(origin + pixels * wanted - drawn).max() < 1.5
    bar = page.eval_on_selector(".scale path", "path => path.getBBox().width")
    assert bar == pytest.approx(float(texts(page, ".scale")[0]["text"].split()[0]) * pixels, rel=0.02)

    frame, every = page.locator(".tree svg").bounding_box(), boxes + texts(page, ".edge-labels")
    assert len(boxes) == n_taxa
    assert all(frame["x"] <= box["left"] and box["right"] <= frame["x"] + frame["width"] for box in every)
    # A box of text is higher than its letters.
    for one, other in itertools.combinations(every, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        assert across < 0.5 or min(one["bottom"], other["bottom"]) - max(one["top"], other["top"]) < 4
    row_of = {box["text"]: row for row, box in enumerate(sorted(boxes, key=lambda box: box["top"]))}
    for clade in tree.clades():
        taken = [row_of[taxon] for bit, taxon in enumerate(tree.taxa) if clade >> bit & 1]
        assert max(taken) - min(taken) == len(taken) - 1

    page.get_by_label("Shape").select_option("Cladogram")
    assert np.ptp([box["left"] for box in texts(page, ".taxa")]) < 1.5
    assert page.locator(".scale").count() == 0


@pytest.mark.parametrize("rooted_already", [False, True])
def test_rooting_anywhere_keeps_every_length_and_support_on_its_split(page, show, rooted_already):
    tree, _ = labelled_tree(5, 9)
    newick = write_newick(
        replace(tree, taxa=(*AWKWARD, *tree.taxa[5:])), {n: f"0.{n + 10}" for n in range(9, tree.root)}
    )
    if rooted_already:
        newick = f"({newick[:-1]}0.99:0.25,(x:1,y:2)0.99:0.5);"
    show(ONE_TREE, tree=newick)
    wanted, roots = edges(newick), set()
    press(page, "More…")
    for steps in range(1, len(wanted) + 1, 2):
        press(page, "Reset")
        page.get_by_role("application").focus()
        for _ in range(steps):
            page.keyboard.press("ArrowDown")
        press(page, "Root here")
        turned = exported(page)
        assert edges(turned) == wanted
        (side, _) = read(turned).seed_node.child_nodes()
        roots.add(frozenset(leaf.taxon.label for leaf in side.leaf_iter()))
    assert len(roots) >= len(wanted) // 2 - 1

    page.get_by_label("Root", exact=True).select_option("At the midpoint")
    turned = exported(page)
    assert edges(turned) == wanted
    one, other = (
        max(leaf.distance_from_root() for leaf in side.leaf_iter()) for side in read(turned).seed_node.child_nodes()
    )
    assert one == pytest.approx(other)


def test_clades_are_ladderised_swapped_collapsed_named_and_contracted(page, show):
    show(ONE_TREE, tree=SMALL)
    expect(names(page)).to_have_text(list("cabgdef"))
    press(page, "More…")
    page.get_by_label("Ladderise").select_option("Large clades first")
    expect(names(page)).to_have_text(list("defgabc"))
    click_edge(page, "0.60")
    expect(page.locator(".edge-panel")).to_contain_text("3 taxa: d, e, f")
    press(page, "Swap")
    expect(names(page)).to_have_text(list("fedgabc"))
    press(page, "Collapse")
    page.get_by_label("Name of the clade").press_sequentially("<b>Frogs")
    expect(names(page)).to_have_text(["<b>Frogs (3)", *"gabc"])
    page.get_by_label("Find a taxon").fill("e")
    expect(page.locator(".found")).to_have_count(1)
    assert edges(exported(page)) == edges(SMALL)
    assert_accessible(page)

    picture = saved(page.get_by_role("button", name="Save SVG"))
    assert picture.suggested_filename == "t.svg"
    drawing = ET.parse(picture.path()).getroot()
    assert {"<b>Frogs (3)", "a", "0.99"} <= {text.text for text in drawing.iterfind(".//{*}text")}
    assert drawing.find(".//{*}rect") is None  # What was chosen or found is no part of the figure.
    size = struct.unpack(">II", saved(page.get_by_role("button", name="Save PNG")).path().read_bytes()[16:24])
    assert size == (3 * int(drawing.get("width")), 3 * int(drawing.get("height")))

    press(page, "Reset")
    page.get_by_label("Polytomies").select_option("0.7")
    assert exported(page) == "(c:2,(a:1,b:1)0.987:1,(d:1.5,e:1.5,f:1.5,g:3)0.8:1);\n"
    click_edge(page, "0.99")
    press(page, "Make a polytomy")
    expect(page.locator(".edge-labels text")).to_have_text(["0.80"])


def test_an_edge_shows_its_details_and_its_srq_plot_whichever_side_names_it(page, show):
    columns = [{"name": "Support", "use": "both"}, {"name": "Other", "use": "label"}, {"name": "Note", "use": "detail"}]
    known = [
        {"taxa": [2, 3, 4, 5, 6], "values": [0.987, "of ab", AWKWARD[4]], "number": 7, "visits": [[4, 0, 4], [0, 0]]},
        {"taxa": [3, 4, 5], "values": [0.6, "of def", None]},
        {"taxa": [0, 2], "values": [0.01, "absent", None]},
    ]
    runs = [{"name": "One", "colour": "red"}, {"name": "Two", "colour": "blue"}]
    data = {"taxa": list("abcdefg"), "columns": columns, "edges": known, "runs": runs}
    trees = [{"key": "k", "title": "Tree", "newick": SMALL, "label": "Support", "marked": ["c"]}]
    source = (
        "{{ ui.trees('t', 'Trees', result.trees, result.data) }}{{ ui.table('r', ['No.'], [[{'split': 7}]], 'R') }}"
    )
    show(source, trees=trees, data=data)
    supports = {box["text"]: box["top"] for box in texts(page, ".edge-labels")}
    page.get_by_label("Edge labels").select_option("Other")
    others = {box["text"]: box["top"] for box in texts(page, ".edge-labels")}
    assert others == {"of ab": supports["0.99"], "of def": supports["0.60"]}
    expect(page.locator(".marked")).to_have_text("● c")

    page.get_by_role("button", name="Show split 7").click()
    panel = page.locator(".edge-panel")
    expect(panel.locator("dd")).to_have_text(["0.987", AWKWARD[4], "1.00"])
    expect(panel).to_contain_text("1 run never had it")
    expect(panel.locator(".xtitle")).to_have_text("Share of its visits so far")
    rows = saved(panel.get_by_role("button", name="Save CSV")).path().read_text().splitlines()[1:]
    points = [[float(cell) for cell in row.split(",")[1:]] for row in rows]
    assert np.allclose(points, [[0, 0], [0.5, 1 / 3], [0.5, 2 / 3], [1, 1]])
    page.get_by_role("application").press("Escape")
    expect(panel).to_be_hidden()


def test_a_tree_of_the_readers_is_rooted_and_turned_to_match_and_the_differences_are_counted(page, show):
    def offer(text):
        with page.expect_file_chooser() as choosing:
            page.get_by_label("Beside it").select_option("A Newick file of yours…")
        choosing.value.set_files({"name": "mine.tre", "mimeType": "text/plain", "buffer": text.encode()})

    show(ONE_TREE, tree=SMALL)
    offer(">a\nACGT\n")
    expect(page.get_by_role("alert")).to_contain_text("mine.tre: This is not Newick")
    offer("(f,(e,(d,(g,(extra,(c,(b,a)))))));")
    expect(names(page, 1)).to_have_count(8)
    assert [name for name in names(page, 1).all_text_contents() if name != "extra"] == list("cabgdef")
    reading = "On the 7 taxa that both have, the two trees share 3 splits.* 0 on the left and 1 on the right"
    expect(page.locator(".tree > .reading")).to_have_text(re.compile(reading))
    expect(page.locator(".unshared")).to_have_count(1)
    click_edge(page, "0.99")
    expect(page.locator(".chosen")).to_have_count(2)


def test_a_large_tree_is_drawn_a_screen_at_a_time_but_searched_and_saved_whole(page, show):
    tree, newick = labelled_tree(1, 2000)
    show(ONE_TREE, tree=newick)
    expect(names(page).first).to_be_visible()
    shown = names(page).all_text_contents()
    assert len(shown) < 150
    far = max(set(tree.taxa) - set(shown), key=lambda name: (len(name), name))
    page.get_by_label("Find a taxon").fill(far)
    expect(names(page).get_by_text(far, exact=True)).to_be_in_viewport()
    drawing = ET.parse(saved(page.get_by_role("button", name="Save SVG")).path())
    assert {text.text for text in drawing.iterfind(".//{*}g[@class='taxa']/{*}text")} == set(tree.taxa)

    canvas = page.get_by_role("application")
    canvas.evaluate("canvas => { canvas.scrollIntoView({block: 'end'}); canvas.scrollTo(0, 1e9); }")
    expect(page.locator(".scale")).to_be_in_viewport()
    expect(names(page).last).to_be_in_viewport()
    press(page, "Fit")
    assert canvas.evaluate("canvas => canvas.scrollHeight - canvas.clientHeight") == 0
    expect(page.locator(".lacking")).to_contain_text("Zoom in to see the names")
    before = page.locator(".tree svg").bounding_box()["height"]
    page.get_by_role("button", name="Zoom in").click()
    assert page.locator(".tree svg").bounding_box()["height"] == pytest.approx(1.4 * before, rel=0.05)


def test_a_ladder_deeper_than_the_call_stack_is_drawn_rooted_and_saved(page, show):
    depth = 12_000
    show(ONE_TREE, tree="(" * depth + "a:1" + "".join(f",b{step}:1):1" for step in range(depth)) + ";")
    press(page, "More…")
    page.get_by_label("Root", exact=True).select_option("At the midpoint")
    assert exported(page).count(",") == depth


def test_a_later_view_shows_its_own_first_tree_unless_the_reader_has_chosen_one(page, show):
    def show_later(*keys):
        trees = [{"key": key, "title": f"Tree {key}", "newick": SMALL} for key in keys]
        page.evaluate(
            "async trees => void (await import('view/tree.js')).mount(document.querySelector('#t'), {trees})", trees
        )
        return page.get_by_role("application")

    show(ONE_TREE, tree=SMALL)
    expect(names(page)).to_have_count(7)
    expect(show_later("new", "t")).to_have_accessible_name("Tree new")
    page.get_by_label("Tree", exact=True).select_option("Tree t")
    expect(show_later("newer", "new", "t")).to_have_accessible_name("Tree t")


def test_the_reading_follows_the_root_and_polytomies_follow_the_labels(page, show):
    newick = "((a:1,b:1)0.946:1,c:2,(d:1,e:5)0.944:1);"
    tree = {"key": "k", "title": "Tree", "newick": newick, "label": "Support"}
    tree |= {"reading": "Look.", "rooting": "It is rooted on c."}
    show("{{ ui.trees('t', 'Trees', result.trees, {}) }}", trees=[tree])
    reading = page.locator("p.reading", has_text="Look.")
    expect(reading).to_have_text("Look. It is rooted on c.")
    press(page, "More…")
    page.get_by_label("Root", exact=True).select_option("At the midpoint")
    expect(reading).to_have_text("Look. You have rooted it at its midpoint.")
    press(page, "Reset")
    expect(reading).to_have_text("Look. It is rooted on c.")
    page.get_by_label("Polytomies").select_option("0.95")
    expect(page.locator(".edge-labels text")).to_have_text(["0.95"])
