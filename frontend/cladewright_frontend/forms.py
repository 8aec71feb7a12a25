"""The form of any kind of job, made from its `inputs` and its `Config`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cladewright.analyses.config import BaseConfig
from cladewright.analyses.protocol import AnyAnalysis
from cladewright.formats.source import Source, load_source
from cladewright_frontend.questions import Question, question_of

Control = Literal["text", "lines", "menu", "checkbox"]

EXAMPLES = Path(__file__).parent / "examples"
"""Simulated files, in the folders that the questions name."""

_SLOTS: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "alignment": (
        "Alignment",
        "Aligned sequences in FASTA, PHYLIP, NEXUS, Clustal or MEGA, or a zip with an alignment for each locus.",
        ("alignment", "loci"),
    ),
    "partitions": ("Partitions", "A RAxML or IQ-TREE partition file.", ("partitions",)),
    "bootstrap": (
        "Bootstrap trees",
        "The trees of all replicates, from IQ-TREE or RAxML. They add a column.",
        ("trees",),
    ),
    "tree": ("Tree", "One tree with edge lengths, in Newick or NEXUS.", ("trees",)),
    "file": (
        "Tree samples",
        "One file for each run, from Cladewright, MrBayes, BEAST or a bootstrap. Add .p or .log files for traces.",
        ("trees", "trace", "loci"),
    ),
    "input": (
        "Loci",
        "Tree samples or an alignment for each locus, a zip of them, or one alignment with charsets.",
        ("alignment", "trees", "loci", "partitions", "trace"),
    ),
}
"""By the name of an input: its label, its help, and the kinds of file that it takes."""
_JOINED = (
    "Aligned sequences in FASTA, PHYLIP, NEXUS, Clustal or MEGA. For one file per locus, give all at once, or a zip."
)
_LABELS = {
    "auto_stop": "Stop automatically",
    "burnin": "Burn-in",
    "concordance": "Compare the loci",
    "datatype": "Type of data",
    "input_prior": "Prior of the given trees",
    "keep": "Taxa to keep",
    "locus_effort": "Effort for each locus",
    "locus_trees": "Trees for each locus",
    "concordance_sweeps": "Sweeps over the loci",
    "max_quartets": "Most quartets",
    "max_removed": "Most taxa to remove",
    "max_seconds": "Time limit in seconds",
    "midpoint": "Root at the midpoint",
    "min_change": "Least change that counts",
    "min_factor": "Least factor of a conflict shown",
    "min_fall": "Least fall that counts",
    "literal_subsets": "Take the subsets just as defined",
    "mrbayes_unsupported": "If the block asks for what is not offered",
    "mrbayes_block": "Use the file's mrbayes block",
    "pinvar_prior": "Prior on invariable sites",
    "remove": "Taxa to remove first",
    "short_mean": "Mean of short edges",
    "site_lengths": "Sites to give edge lengths for",
    "start": "Starting trees",
    "target": "Target probability",
    "track": "Splits to track",
}
_GROUPS = {
    "The checks": "min_fall polytomy_prior short_mean concordance min_change",
    "Data and model": "model datatype partition subset_model subset_rates literal_subsets mrbayes_block "
    "mrbayes_unsupported taxa complete_loci polytomies",
    "The loci": "alpha locus_trees locus_effort concordance_sweeps conditional_clades quartets max_quartets",
    "Priors": "prior_only",
    "Running": "precision runs burnin generations sweeps max_seconds auto_stop start scouting chains "
    "alpha_multiplier reconnection_limit eraser_subtrees search effort exponent seed",
}
"""The headings of the folded options. Any whose name ends in `_prior` is a prior, and the rest come last."""
_ON_REPEATING = re.compile(r"(?<=\. )[^.]*\brepeat[^.]*\.$", re.IGNORECASE)
"""The last sentence of a list's help may say that its flag can be repeated. In a form, a list has lines."""


@dataclass(frozen=True)
class Slot:
    """A place for one input file, or for many."""

    name: str
    label: str
    help: str
    takes: Sequence[str]
    many: bool
    optional: bool
    joins: bool = False
    """Whether several alignments may stand for its one file."""


@dataclass(frozen=True)
class Field:
    """An option. One that is left empty is not sent, so that the `Config` alone knows its default."""

    name: str
    help: str
    control: Control
    default: str
    required: bool
    choices: Sequence[str]
    """All that a menu allows, or suggestions for a text."""
    value: str = ""

    @property
    def label(self) -> str:
        return _label(self.name)


@dataclass(frozen=True)
class Form:
    question: Question
    slots: Sequence[Slot]
    basic: Sequence[Field]
    advanced: Mapping[str, Sequence[Field]]
    """By heading."""

    def example(self) -> list[list[Source]]:
        """Return the simulated files of each slot."""
        folders = [self.question.example.get(slot.name) for slot in self.slots]
        return [list(map(load_source, sorted((EXAMPLES / name).iterdir()))) if name else [] for name in folders]

    def slots_for(self, kinds: Sequence[str]) -> list[int | None]:
        """Return where files of these kinds go: in the first free slot that takes them, or else in any free one."""
        places: list[int | None] = []
        for kind in kinds:
            free = [
                place
                for place, slot in enumerate(self.slots)
                if slot.many or place not in places or (slot.joins and kind == "alignment")
            ]
            places.append(min(free, key=lambda place: kind not in self.slots[place].takes, default=None))
        return places


def input_names(kind: type[AnyAnalysis]) -> list[str]:
    """On a server, the options that name files are inputs too."""
    return [*kind.inputs, *(name.upper() for name in kind.Config.input_options)]


def job_form(kind: type[AnyAnalysis]) -> Form:
    fields = _fields(kind.Config)
    basic = [fields.pop(name) for name in kind.Config.basic if name in fields]
    basic += [fields.pop(name) for name, field in list(fields.items()) if field.required]
    advanced: dict[str, list[Field]] = {heading: [] for heading in (*_GROUPS, "Other")}
    order = {name: place for place, name in enumerate(" ".join(_GROUPS.values()).split()) if name != "prior_only"}
    for name in sorted(fields, key=lambda name: order.get(name, len(order))):
        heading = next((heading for heading, names in _GROUPS.items() if name in names.split()), None)
        advanced[heading or ("Priors" if name.endswith("_prior") else "Other")].append(fields[name])
    slots = [_slot(name) for name in input_names(kind)]
    if kind.joins_alignments:
        slots[0] = replace(slots[0], joins=True, help=_JOINED)
    return Form(question_of(kind), slots, basic, {heading: each for heading, each in advanced.items() if each})


def as_typed(options: Mapping[str, Any]) -> dict[str, str]:
    """Return options as they would stand in the form."""
    return {name: _text(value) for name, value in options.items()}


def extension_fields(config: type[BaseConfig], values: Mapping[str, Any]) -> list[Field]:
    """Return the options that may change when a job goes on. Limits start empty, since they lapse."""
    fields = _fields(config)
    return [
        replace(fields[name], value="" if name in config.limits else _text(values.get(name)))
        for name in config.extendable
    ]


def in_labels(text: str, config: type[BaseConfig]) -> str:
    """Return a message with the labels of the form's fields in place of their flags."""
    labels = {f"--{name.replace('_', '-')}": f"“{_label(name)}”" for name in config.model_fields}
    return re.sub(r"(?<!\S)--[a-z-]+", lambda flag: labels.get(flag[0], flag[0]), text)


def _label(name: str) -> str:
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def _slot(usage: str) -> Slot:
    """Read a name of a usage line: FILE... is one or more, and [PARTITIONS] may be left out."""
    name = usage.strip("[].").lower()
    label, hint, takes = _SLOTS.get(name, (name.capitalize(), "", ()))
    return Slot(name, label, hint, takes, many="..." in usage, optional=usage.startswith("["))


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
    control: Control = "text"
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
    hint = option.get("description", "")
    if control == "lines":
        hint = _ON_REPEATING.sub("For several, use a line each.", hint)
    return Field(name, hint, control, default, required, [_text(one) for one in choices])


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "\n".join(map(str, value))
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)
