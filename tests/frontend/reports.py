"""Pages in a real browser: a server's, and reports of made-up results that are opened from the disk."""

import csv
import itertools
import random

import pytest
from jinja2 import ChoiceLoader, DictLoader

from cladewright.formats.names import quote_in_newick
from cladewright.formats.source import Source
from cladewright_frontend import rendering
from cladewright_frontend.report import render_report
from tests.posterior.samples import run_job

AWKWARD = ["O'Brien's toad", "</script><img src=x onerror=alert(1)>", "a,b:(c);[d]", "Ünï_cödé", "%{y} & <b>co</b>"]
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


@pytest.fixture
def open_report(page, tmp_path):
    def show(result):
        (tmp_path / "report.html").write_text(render_report(result), encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    return show


@pytest.fixture
def site(page, service):
    """The address of a server on which the page is signed in."""
    page.request.get(service.link, max_redirects=0)
    return service.origin


def start(page):
    page.get_by_role("button", name="Start the job").click()


def saved(control):
    """Press a control, and return the download that it starts."""
    with control.page.expect_download() as saving:
        control.click()
    return saving.value


def saved_rows(within):
    """Return the rows of the one CSV that a page or a part of it offers."""
    path = saved(within.get_by_role("button", name="Save CSV")).path()
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def result_of(kind, inputs, **options):
    return run_job(kind, inputs, **options)[0]


def ladder(names):
    first, *rest = map(quote_in_newick, names)
    return "(" * len(rest) + f"{first}:0.5" + "".join(f",{name}:0.5):0.25" for name in rest) + ";\n"


def ladders(n_taxa, count, *, shuffled=False, seed=0, name="ladders.nwk", stem="taxon_"):
    """Return a file of ladders, all the same or each with its taxa in an order of its own."""
    names, rng = [f"{stem}{number}" for number in range(n_taxa)], random.Random(seed)
    return Source(
        name, "".join(ladder(rng.sample(names, n_taxa) if shuffled else names) for _ in range(count)).encode()
    )
