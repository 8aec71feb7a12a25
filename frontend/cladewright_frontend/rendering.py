"""The template environment, and the part of a page that shows a result."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from cladewright.analyses.registry import KINDS, analysis_type
from cladewright.phylo.taxa import list_names
from cladewright.reporting.command import command_notes, repeat_command
from cladewright.reporting.methods import methods_of
from cladewright_frontend import tables, viewer
from cladewright_frontend.brief import brief_of
from cladewright_frontend.figure import Figure
from cladewright_frontend.forms import in_labels

STATIC = Path(__file__).parent / "static"


class _CompiledTemplates(FileSystemBytecodeCache):
    """Compiling takes a tenth of a short job, so Jinja keeps the templates in a private temporary folder if it can."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, ValueError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with suppress(OSError, RuntimeError):
        templates.bytecode_cache = _CompiledTemplates(pattern="cladewright-%s.cache")
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    formats = (tables.number, tables.span, tables.shares, tables.interval, tables.estimate)
    cells = (tables.fixed, tables.span_cell, tables.shares_cell, tables.interval_cell, tables.estimate_cell)
    wordings = (tables.table_rows, words, upper_first, list_names, duration, size)
    templates.filters |= {function.__name__: function for function in (*formats, *cells, *wordings)}
    templates.globals |= {"viewer": viewer, "page_rows": tables.PAGE_ROWS}
    return templates


def render(template: str, **context: Any) -> str:
    return environment().get_template(template).render(context)


def render_result(result: Mapping[str, Any], files_at: str = "") -> Markup:
    """Return the HTML of a `result.json` or its brief, by the template and figures that are named for its kind.

    `files_at` starts the address of each of the job's files. A report has them beside it.
    """
    result = brief_of(result)
    if result["kind"] in KINDS:
        config = analysis_type(result["kind"]).Config
        result = {**result, "warnings": [in_labels(warning, config) for warning in result.get("warnings", [])]}
    body = environment().select_template([f"results/{result['kind']}.html", "results/plain.html"])
    final = result.get("status") != "running"
    for_paper = {
        "methods": final and methods_of(result),
        "command": final and repeat_command(result),
        "command_notes": final and command_notes(result),
    }
    figures = figures_of(result)
    return Markup(render("result.html", result=result, body=body, figures=figures, files_at=files_at, **for_paper))


def figures_of(result: Mapping[str, Any]) -> dict[str, Figure]:
    module = f"cladewright_frontend.figures.{result['kind']}"
    return dict(import_module(module).figures(result)) if find_spec(module) else {}


def plotly_script() -> Path:
    """Find the script in the plotly wheel without importing the package."""
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"


def words(key: str) -> str:
    """Turn a key such as `branch_prior` into a heading."""
    return upper_first(key.replace("_", " "))


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def duration(seconds: float) -> str:
    """Show a time in its two largest units."""
    minutes, hours = round(seconds) // 60, round(seconds) // 3600
    if hours >= 24:
        return f"{hours // 24} d {hours % 24} h"
    if hours:
        return f"{hours} h {minutes % 60} min"
    if minutes:
        return f"{minutes} min {round(seconds) % 60} s"
    return f"{seconds:.1f} s" if seconds < 1 else f"{round(seconds)} s"


def size(count: float) -> str:
    """Show a number of bytes in decimal units."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
