"""The form of any kind of job, made from its `inputs` and its `Config`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cladewright.analyses.config import BaseConfig
from cladewright.analyses.protocol import AnyAnalysis
from cladewright.formats.source import Source, load_source

EXAMPLES = Path(__file__).parent / "examples"
"""Simulated files, in a folder for each name of an input. So a new kind that takes an ALIGNMENT has an example."""

_SLOT_WORDS = {
    "alignment": ("Alignment", "Aligned sequences: FASTA, PHYLIP or NEXUS."),
    "partitions": ("Partitions", "A RAxML or IQ-TREE partition file."),
    "tree": ("Tree", "One tree with edge lengths: Newick or NEXUS."),
    "file": ("Tree samples", "One file for each run, from Cladewright, MrBayes, BEAST or a bootstrap."),
    "input": ("Loci", "Tree samples or an alignment for each locus, a zip of them, or one alignment with charsets."),
}


@dataclass(frozen=True)
class Slot:
    """A place for one input file, or for many."""

    name: str
    label: str
    help: str
    many: bool
    optional: bool

    @property
    def has_example(self) -> bool:
        return not self.optional and (EXAMPLES / self.name).is_dir()

    def example(self) -> list[Source]:
        return [load_source(path) for path in sorted((EXAMPLES / self.name).glob("*")) if self.has_example]


@dataclass(frozen=True)
class Field:
    """An option. One that is left empty is not sent, so that the `Config` alone knows its default."""

    name: str
    help: str
    control: Literal["text", "lines", "menu", "checkbox"]
    default: str
    required: bool
    choices: Sequence[str]
    """All that a menu allows, or suggestions for a text."""
    value: str = ""


@dataclass(frozen=True)
class Form:
    kind: str
    title: str
    slots: Sequence[Slot]
    basic: Sequence[Field]
    advanced: Sequence[Field]

    @property
    def has_example(self) -> bool:
        needed = [slot for slot in self.slots if not slot.optional]
        return bool(needed) and all(slot.has_example for slot in needed)


def input_names(kind: type[AnyAnalysis]) -> list[str]:
    """On a server, the options that name files are inputs too."""
    return [*kind.inputs, *(name.upper() for name in kind.Config.input_options)]


def job_form(kind: type[AnyAnalysis]) -> Form:
    fields = _fields(kind.Config)
    basic = [fields.pop(name) for name in kind.Config.basic if name in fields]
    basic += [fields.pop(name) for name, field in list(fields.items()) if field.required]
    advanced = sorted(fields.values(), key=lambda field: field.name == "seed")
    return Form(kind.kind, kind.title, [_slot(name) for name in input_names(kind)], basic, advanced)


def extension_fields(config: type[BaseConfig], values: Mapping[str, Any]) -> list[Field]:
    """Return the options that may change when a job goes on. Limits start empty, since they lapse."""
    fields = _fields(config)
    return [
        replace(fields[name], value="" if name in config.limits else _text(values.get(name)))
        for name in config.extendable
    ]


def _slot(usage: str) -> Slot:
    """Read a name of a usage line: FILE... is one or more, and [PARTITIONS] may be left out."""
    name = usage.strip("[].").lower()
    label, hint = _SLOT_WORDS.get(name, (name.capitalize(), ""))
    return Slot(name, label, hint, many="..." in usage, optional=usage.startswith("["))


def _fields(config: type[BaseConfig]) -> dict[str, Field]:
    schema = config.model_json_schema()
    return {
        name: _field(name, option, schema)
        for name, option in schema["properties"].items()
        if name not in ("threads", *config.input_options)
    }


def _field(name: str, option: Mapping[str, Any], schema: Mapping[str, Any]) -> Field:
    forms = [
        schema["$defs"][form["$ref"].rpartition("/")[2]] if "$ref" in form else form
        for form in option.get("anyOf", [option])
        if form.get("type") != "null"
    ]
    control: Literal["text", "lines", "menu", "checkbox"] = "text"
    choices = [choice for form in forms for choice in ([form["const"]] if "const" in form else form.get("enum", []))]
    choices += option.get("examples", [])
    if any(form.get("type") == "array" for form in forms):
        control = "lines"
    elif all(form.get("type") == "boolean" for form in forms):
        control, choices = ("menu", ["yes", "no"]) if option.get("default") is None else ("checkbox", [])
    elif all("enum" in form for form in forms):
        control = "menu"
    required = name in schema.get("required", [])
    default = _text(option.get("default"))
    return Field(name, option.get("description", ""), control, default, required, [_text(one) for one in choices])


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "\n".join(map(str, value))
    return "" if value is None else str(value)
