"""The results of ladders list names by the square of the taxa. Their pages, briefs and memory must keep in step."""

import json
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from benchmarks.measure import measure
from cladewright.analyses.local.job import Job
from cladewright.formats.source import Source
from cladewright.reporting.methods import methods_text
from cladewright_frontend import brief
from cladewright_frontend.rendering import render_result
from cladewright_frontend.taxon_sets import TaxonSet, nest, unnest
from tests.frontend.reports import AWKWARD, ladder, ladders, result_of, saved_rows
from tests.public.files import CASES
from tests.support import COMMAND

TRICKY = [*AWKWARD, "taxa", 'x "taxa": ["y', "]\\"]


def with_ladder(kind, n_taxa):
    """Return a real result of a kind that samples, with the taxa and splits of a ladder in place of its own."""
    inputs, options = CASES[kind][0]
    result, taxa = result_of(kind, inputs, **options), [f"taxon_{number}" for number in range(n_taxa)]
    splits = [{**result["splits"][0], "taxa": taxa[:size]} for size in range(2, n_taxa // 2)]
    return {**result, "taxa": taxa, "splits": splits}


def ladder_result(kind, n_taxa):
    if kind in ("audit", "sensitivity"):
        return with_ladder(kind, n_taxa)
    if kind == "concord":
        return result_of(kind, [ladders(n_taxa, 1, name=f"g{locus}.nwk") for locus in range(2)], sweeps=16)
    return result_of(kind, [ladders(n_taxa, 4, shuffled=True)])


@given(st.lists(st.integers(1, 2**12 - 1)))
def test_any_sets_are_read_back_from_parts_that_do_not_overlap(splits):
    sets, numbers = nest(splits, 12)
    read = unnest(sets, 12)
    assert [read[numbers[split]] for split in splits] == splits
    assert [sum(read[part] for part in parts) for parts in sets] == read[12:]


@pytest.mark.parametrize("kind", ["summarize", "concord", "audit", "sensitivity"])
def test_a_page_grows_no_faster_than_the_taxa(kind):
    small, large = (len(render_result(ladder_result(kind, n_taxa))) for n_taxa in (300, 900))
    assert large < 3.2 * small


def test_the_page_of_prune_keeps_the_subtrees_of_some_steps_when_all_would_be_too_many():
    inputs, options = CASES["prune"][0]
    result = result_of("prune", inputs, **options)
    steps = [{**result["steps"][-1], "k": k, "improves": k % 400 == 7} for k in range(2000)]
    large = {**result, "taxa": [f"t{number}" for number in range(2004)], "steps": steps}
    kept = [step["k"] for step in brief.brief_of(large)["steps"] if step["subtrees"]]
    assert {0, 7, 407, 1607, 1999} <= set(kept)
    assert len(kept) < 80
    assert f"the subtrees of {len(kept)} of the 2,000 steps" in render_result(brief.brief_of(large))


@pytest.mark.parametrize("kind", ["summarize", "concord"])
@pytest.mark.parametrize("piece", [7, 1000, 10**7])
def test_a_result_that_is_read_in_pieces_or_from_its_brief_has_the_same_page(kind, piece):
    names = [*TRICKY, *(f"t{number}" for number in range(40))]
    trees = [ladder(random.Random(seed).sample(names, len(names))).encode() for seed in range(3)]
    inputs = [Source(f"g{number}.nwk", 2 * tree) for number, tree in enumerate(trees)]
    result = result_of(kind, inputs, **({"sweeps": 16} if kind == "concord" else {}))
    text = json.dumps(result).encode()
    read = brief.read_result(text[start : start + piece] for start in range(0, len(text), piece))
    stored = brief.unpack(brief.pack(brief.brief_of(read)))
    assert any(isinstance(split["taxa"], TaxonSet) for split in stored["splits"])
    assert [list(split["taxa"]) for split in stored["splits"]] == [split["taxa"] for split in result["splits"]]
    assert render_result(stored) == render_result(read) == render_result(result)
    assert methods_text(stored) == methods_text(result)


def test_reading_a_result_in_pieces_takes_less_memory_than_its_text():
    text = json.dumps(result_of("summarize", [ladders(1200, 1, stem="A_long_name_of_a_taxon_")])).encode()
    tracemalloc.start()
    try:
        brief.read_result(text[start : start + 2**16] for start in range(0, len(text), 2**16))
        assert tracemalloc.get_traced_memory()[1] < len(text) / 2
    finally:
        tracemalloc.stop()


def test_a_long_table_is_paged_but_filtered_sorted_and_saved_whole(page, open_report):
    result = result_of("summarize", [ladders(250, 2)])
    open_report(result)
    table, rows = page.locator("#splits"), page.locator("#splits tbody tr")
    expect(table.get_by_role("status")).to_have_text("247 rows")
    expect(rows).to_have_count(100)
    table.get_by_label("Rows shown").select_option(label="Rows 101–200")
    table.get_by_role("button", name="Next page").click()
    expect(rows.locator("td:first-child")).to_have_text([str(rank) for rank in range(201, 248)])
    assert [row[2] for row in saved_rows(table)[1:]] == [", ".join(split["taxa"]) for split in result["splits"]]

    longest = max(range(247), key=lambda place: len(result["splits"][place]["taxa"]))
    taxon = result["splits"][longest]["taxa"][110]
    table.get_by_role("button", name="No.").dblclick()
    expect(rows.first.locator("td").first).to_have_text("247")
    table.get_by_label("Filter").fill(taxon)
    holders = sum(taxon in split["taxa"] for split in result["splits"])
    expect(table.get_by_role("status")).to_have_text(f"{holders} of 247 rows")
    table.get_by_role("button", name=f"Show split {longest + 1}", exact=True).click()
    expect(page.locator(".edge-panel h4")).to_have_text(f"Split {longest + 1}")
    expect(page.locator(".edge-panel")).to_contain_text("125 taxa")
    expect(page.locator(".chosen")).to_have_count(1)


def test_the_estimates_of_memory_hold_on_ladders(tmp_path):
    def peak_and_estimate(kind, n_taxa):
        path = tmp_path / f"{n_taxa}.nwk"
        path.write_bytes(ladders(n_taxa, 4, shuffled=True).content)
        options = {"search": "threshold", "effort": 0.001} if kind == "prune" else {}
        flags = [f"--{name}={value}" for name, value in {**options, "out": tmp_path / f"{kind}{n_taxa}"}.items()]
        peak = measure([COMMAND, kind, path, "--threads=1", *flags]).megabytes * 1e6
        return peak, Job(kind, [path], options).analysis.memory()

    least = peak_and_estimate("summarize", 6)[0]
    for kind, n_taxa in (("summarize", 700), ("prune", 200)):
        peak, estimate = peak_and_estimate(kind, n_taxa)
        assert peak - least < estimate < 20 * max(peak - least, 1e7)


def test_the_estimate_for_prune_is_small_if_the_trees_differ_in_one_place():
    names = [f"t{number}" for number in range(3000)]
    swapped = [*names[:1500], names[1501], names[1500], *names[1502:]]
    assert Job("prune", [Source("trees", (ladder(names) + ladder(swapped)).encode())], {}).analysis.memory() < 5e7
