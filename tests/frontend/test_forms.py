"""Forms made from a `Config`, and how numbers are shown."""

import itertools
import re
from enum import StrEnum
from typing import Literal

import pytest
from pydantic import Field

from cladewright.analyses.config import BaseConfig
from cladewright.analyses.registry import KINDS, analysis_type
from cladewright_frontend.forms import extension_fields, job_form
from cladewright_frontend.rendering import duration
from cladewright_frontend.tables import number
from tests.backend.walk import Walk, WalkConfig


class Shade(StrEnum):
    LIGHT = "light"
    DARK = "dark"


class EveryControl(BaseConfig):
    basic = ("model",)
    input_options = ("tree",)

    tree: str
    sites: int
    model: str = Field(default="JC", examples=["JC", "HKY"], description="Help.")
    side: Literal["left", "right"] | None = None
    shade: Shade = Shade.DARK
    quick: bool = True
    heated: bool | None = None
    keep: tuple[str, ...] = ()
    alpha: float | Literal["auto"] = 1.0


class Kind(Walk):
    inputs = ("THING...", "[ALIGNMENT]")
    Config = EveryControl


def test_each_option_gets_the_control_that_its_type_calls_for():
    form = job_form(Kind)
    assert [(slot.label, slot.many, slot.optional) for slot in form.slots] == [
        ("Thing", True, False),
        ("Alignment", False, True),
        ("Tree", False, False),
    ]
    assert form.example() == [[], [], []]
    assert form.slots_for(["trees", "alignment", "trace", "trees"]) == [2, 1, 0, 0]
    fields = [*form.basic, *(field for group in form.advanced.values() for field in group)]
    assert [(field.name, field.required) for field in form.basic] == [("model", False), ("sites", True)]
    assert {field.name: (field.control, field.default, field.choices) for field in fields} == {
        "model": ("text", "JC", ["JC", "HKY"]),
        "sites": ("text", "", []),
        "side": ("menu", "", ["left", "right"]),
        "shade": ("menu", "dark", ["light", "dark"]),
        "quick": ("checkbox", "yes", []),
        "heated": ("menu", "", ["yes", "no"]),
        "keep": ("lines", "", []),
        "alpha": ("text", "1", ["auto"]),
        "seed": ("text", "", []),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_and_every_preset_make_a_job_that_can_start(kind):
    kind_type = analysis_type(kind)
    form = job_form(kind_type)
    sources = [source for slot in form.example() for source in slot]
    fields = {field.name for fields in (form.basic, *form.advanced.values()) for field in fields if field.help}
    assert fields == set(kind_type.Config.model_fields) - {"threads", *kind_type.Config.input_options}
    example = {name: value.replace("\n", ",") for name, value in form.question.example_options.items()}
    assert kind_type.prepare(sources, kind_type.Config.parse(example)).kind == kind
    rows = form.question.presets.values()
    for presets in itertools.product(*rows):
        options = [option for preset in presets for option in preset.options.items()]
        assert len(dict(options)) == len(options)
        assert dict(options).keys() <= fields
        kind_type.Config.parse({name: text for name, text in options if text})


@pytest.mark.parametrize("kind", KINDS)
def test_no_help_in_a_form_speaks_of_flags(kind):
    form = job_form(analysis_type(kind))
    helps = [field.help for fields in (form.basic, *form.advanced.values()) for field in fields]
    assert not [text for text in helps if re.search(r"--\w|[Rr]epeat it|be repeated", text)]


def test_the_form_to_extend_keeps_goals_and_drops_limits():
    fields = extension_fields(WalkConfig, {"rounds": 7, "max_seconds": 3.0})
    assert {field.name: field.value for field in fields} == {"rounds": "7", "max_seconds": ""}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.123456, "0.1235"),
        (-23456.78, "-23,457"),
        (9999.7, "10,000"),
        (1234567, "1,234,567"),
        (None, "–"),
        (True, "yes"),
    ],
)
def test_a_number_never_loses_its_whole_part(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.24, "0.2 s"), (59.7, "1 min 0 s"), (3725, "1 h 2 min"), (200_000, "2 d 7 h")]
)
def test_a_duration_shows_its_two_largest_units(seconds, text):
    assert duration(seconds) == text
