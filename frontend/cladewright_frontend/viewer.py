"""What the tree viewer is told of a result's splits: static/view/tree-view.js names the keys.

Each function `KIND_edges` takes a result, and returns the columns and edges of its kind. They cover every split that
the page's tables give a number.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

from markupsafe import Markup

from cladewright.analyses.summary.plots import LINKED_DIFFERENCES, TABLE_FLOOR, table_room
from cladewright.phylo.split import Split, unrooted
from cladewright.phylo.taxa import list_names
from cladewright_frontend.figure import COLOURS, Json, literal
from cladewright_frontend.tables import estimate, interval, number, shares
from cladewright_frontend.taxon_sets import Numbering, TaxonSet, nest

Use = Literal["label", "detail", "both"]
Column = tuple[str, Use, Callable[[Json], str | float | None]]
"""A name, whether it labels edges or stands among an edge's details, and a split's value: text or a probability."""

SIGNS = {
    "robust": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0z",
    "may be a polytomy": "M0 -6.5L6 4.5H-6z",
    "depends on the prior": "M0 -6.5L6 0L0 6.5L-6 0z",
    "loci disagree": "M-4.5 -4.5h9v9h-9z",
    "unsettled by a rogue taxon": "M0 -7L1.9 -2.4L6.7 -2.2L3 1L4.1 5.7L0 3.1L-4.1 5.7L-3 1L-6.7 -2.2L-1.9 -2.4z",
    "unclear": "M-2 -6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
    "weak": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0zM-2.8 0a2.8 2.8 0 1 1 5.6 0a2.8 2.8 0 1 1 -5.6 0z",
}
"""Each verdict's shape, so that none rests on colour alone."""


def most_rows(result: Json) -> int:
    """Return the most splits that a table of this result lists."""
    return table_room(len(result["taxa"]))


def tabled_splits(result: Json) -> list[Json]:
    """Return the splits of a posterior that its table lists, which are the first."""
    return [split for split in result["splits"][: most_rows(result)] if split["probability"] >= TABLE_FLOOR]


def tabled_faults(result: Json) -> list[Json]:
    """Return the splits at fault that their table lists, each with its `rank`, unless it is too rare to have one."""
    numbering, faults = Numbering(result["taxa"]), result["convergence"]["splits_at_fault"][: most_rows(result)]
    ranks = {numbering.split(split["taxa"]): rank for rank, split in enumerate(result["splits"] if faults else [], 1)}
    return [{**fault, "rank": ranks.get(numbering.split(fault["taxa"]))} for fault in faults]


def posterior_edges(result: Json) -> dict[str, Any]:
    visits = _visits(result)
    first = max(len(tabled_splits(result)), (1 if result["plots"].get("visits") else 3) * len(result["taxa"]))
    named = {*visits, *(fault["rank"] for fault in tabled_faults(result))}
    named |= {rank for row in result["sojourns"] for key in ("lacks", "adds") for rank in row[key][:LINKED_DIFFERENCES]}
    splits = {
        rank: {**split, "visits": visits.get(rank), "certain": split["probability"] >= 1}
        for rank, split in enumerate(result["splits"], 1)
        if rank <= first or rank in named
    }
    columns: list[Column] = [
        ("Probability", "both", lambda split: round(split["probability"], 6)),
        ("Percentage", "label", lambda split: f"{100 * split['probability']:.0f}"),
        ("Probability by run", "both", lambda split: shares(split["by_run"]) if len(split["by_run"]) > 1 else None),
        ("Monte Carlo error", "detail", lambda split: _fixed(split["error"], 3)),
        ("Effective trees", "detail", lambda split: split["ess"] and number(round(split["ess"]))),
        ("Mean length", "detail", lambda split: split["length"] and number(split["length"]["mean"], 3)),
        ("Its 95% HPD", "detail", lambda split: split["length"] and interval(split["length"])),
    ]
    data = _edges(result["taxa"], splits, columns) | {"rooted": result["rooting"] == "sample"}
    return data | ({"runs": _runs(result["runs"])} if result["plots"].get("visits") else {})


def audit_edges(result: Json) -> dict[str, Any]:
    def share(key: str) -> Callable[[Json], float | None]:
        return lambda split: split[key] and round(split[key]["probability"], 6)

    def every_prior(split: Json) -> str:
        analyses = (split, split["with_polytomies"], split["with_short_edges"])
        return " / ".join(f"{each['probability']:.2f}" if each else "–" for each in analyses)

    def with_bootstrap(split: Json) -> str | None:
        return None if split["bootstrap"] is None else f"{split['probability']:.2f} / {100 * split['bootstrap']:.0f}"

    visits = _visits(result)
    splits = {
        rank: {**split, "visits": visits.get(rank), "certain": split["probability"] >= 1}
        for rank, split in enumerate(result["splits"], 1)
    }
    columns: list[Column] = [
        ("Probability", "both", lambda split: round(split["probability"], 6)),
        ("With polytomies", "both", share("with_polytomies")),
        ("With short edges", "both", share("with_short_edges")),
        ("Expected changes", "detail", lambda split: split.get("changes") and number(split["changes"], 2)),
        ("All three priors", "label", every_prior),
        ("Concordance factor", "both", lambda split: split["concordance"] and estimate(split["concordance"], 2)),
        ("Without rogues", "both", share("without_rogues")),
        ("Rogues", "detail", lambda split: split["without_rogues"] and list_names(split["without_rogues"]["taxa"])),
        ("Bootstrap", "both", lambda split: split["bootstrap"]),
        ("Probability / bootstrap", "label", with_bootstrap),
    ]
    return _edges(result["taxa"], splits, columns) | {"verdicts": _verdicts(), "runs": _runs(result["plots"]["traces"])}


def concord_edges(result: Json) -> dict[str, Any]:
    def rival(split: Json) -> str | None:
        if split.get("rival") is None:
            return None
        other = result["splits"][split["rival"]]
        return f"{other['sample_wide']['mean']:.2f}: {list_names(other['taxa'], 4)}"

    def of_population(form: Callable[[Json], str]) -> Callable[[Json], str | None]:
        return lambda split: form(split["edge"]) if split["edge"] else None

    def factor(key: str) -> Callable[[Json], str | None]:
        return lambda split: estimate(split[key], 2) if key in split else None

    taxa, numbering = result["taxa"], Numbering(result["taxa"])

    def side(split: Json) -> Split:
        return unrooted(numbering.split(split["taxa"]), len(taxa))

    population = {side(edge): edge for edge in result["population_edges"]}
    splits: dict[int, Json] = {}
    first = max(3 * len(taxa), most_rows(result))
    for rank, split in enumerate(result["splits"], 1):
        if (edge := population.pop(side(split), None)) or split["in_tree"] or rank <= first:
            splits[rank] = {**split, "edge": edge, "support": split["sample_wide"]["mean"]}
    splits |= {-place: {"taxa": edge["taxa"], "edge": edge} for place, edge in enumerate(population.values(), 1)}
    columns: list[Column] = [
        ("Sample-wide factor", "both", factor("sample_wide")),
        ("Genome-wide factor", "both", factor("genome_wide")),
        ("Factor alone", "label", lambda split: _fixed(split.get("sample_wide", {}).get("mean"), 2)),
        ("Strongest rival", "detail", rival),
        (
            "Coalescent units",
            "both",
            of_population(lambda edge: "≥ 10" if edge["length"] >= 10 else f"{edge['length']:.2f}"),
        ),
        ("Quartet factors", "both", of_population(lambda edge: "{:.2f} | {:.2f}, {:.2f}".format(*edge["factors"]))),
    ]
    return _edges(taxa, splits, columns) | {"support": "factor", "measures": ["Coalescent units", "Quartet factors"]}


def sensitivity_tables(result: Json) -> dict[bool | None, dict[int, Json]]:
    """Return the splits that the tables list, by whether they depend on the prior, and then by their numbers."""
    tables: dict[bool | None, dict[int, Json]] = {True: {}, None: {}, False: {}}
    most = most_rows(result)
    for rank, split in enumerate(result["splits"], 1):
        if len(table := tables[split["depends_on_prior"]]) < most:
            table[rank] = split
    return tables


def sensitivity_edges(result: Json) -> dict[str, Any]:
    def under(place: int) -> Callable[[Json], float]:
        return lambda split: round(split["probabilities"][place], 6)

    def spread(split: Json) -> str:
        return f"{min(split['probabilities']):.2f}–{max(split['probabilities']):.2f}"

    answers = {True: "Yes", False: "No", None: "Unclear"}
    splits = {rank: split for rank, split in enumerate(result["splits"], 1) if max(split["probabilities"]) > 0.5}
    splits |= {rank: split for table in sensitivity_tables(result).values() for rank, split in table.items()}
    columns: list[Column] = [
        *((f"Under {point['prior']}", "both", under(place)) for place, point in enumerate(result["points"])),
        ("Range over the priors", "label", spread),
        ("Depends on the prior", "detail", lambda split: answers[split["depends_on_prior"]]),
    ]
    return _edges(result["taxa"], splits, columns)


def verdict_badge(verdict: str) -> Markup:
    """Return a verdict with the sign that it has in the tree."""
    found = next(each for each in _verdicts() if each["name"] == verdict)
    sign = '<svg viewBox="-7 -7 14 14" aria-hidden="true"><path d="{sign}" fill="{colour}"/></svg>'
    return Markup(f'<span class="verdict">{sign}{{words}}</span>').format(**found, words=verdict.capitalize())


def _verdicts() -> list[dict[str, str]]:
    # The report of any other kind should not wait for the audit's modules.
    from cladewright.analyses.audit import result as audit

    return [{"name": name, "colour": audit.COLOURS[audit.Verdict(name)], "sign": sign} for name, sign in SIGNS.items()]


def _runs(runs: Sequence[Json]) -> list[dict[str, str]]:
    return [{"name": literal(run["name"]), "colour": colour} for run, colour in zip(runs, cycle(COLOURS))]


def _visits(result: Json) -> dict[int, list[list[int]]]:
    return {each["rank"]: each["counts"] for each in (result["plots"].get("visits") or {"splits": []})["splits"]}


def _fixed(value: float | None, decimals: int) -> str | None:
    return None if value is None else f"{value:.{decimals}f}"


def _edges(taxa: Sequence[str], splits: Mapping[int, Json], columns: Sequence[Column]) -> dict[str, Any]:
    """The splits are given by their numbers in the page's table, or by negative ones. Empty columns are left out."""
    places = Numbering(taxa).places
    sets, numbers = nest((each["taxa"].split for each in splits.values() if type(each["taxa"]) is TaxonSet), len(taxa))

    def parts(names: Sequence[str]) -> list[int]:
        return [numbers[names.split]] if isinstance(names, TaxonSet) else [places[name] for name in names]

    filled = [column for column in columns if any(column[2](split) is not None for split in splits.values())]
    edges = [
        {
            "taxa": parts(split["taxa"]),
            "values": [value(split) for _, _, value in filled],
            **({"number": rank} if rank > 0 else {}),
            **{key: split[key] for key in ("verdict", "sentence", "visits", "certain", "support") if split.get(key)},
        }
        for rank, split in splits.items()
    ]
    named = [{"name": name, "use": use} for name, use, _ in filled]
    return {"taxa": taxa, "sets": sets, "columns": named, "edges": edges}
