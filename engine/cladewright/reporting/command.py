"""The command that repeats a job, made from the provenance in its result."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cladewright.analyses.config import BaseConfig
from cladewright.analyses.registry import KINDS, analysis_type

_FED_BY_JOBS = ("summarize", "prune", "concord")


def repeat_command(result: Mapping[str, Any]) -> str:
    """Return a line for a POSIX shell, to be run beside the input files. Options at their defaults are left out."""
    kind, provenance = result["kind"], result["provenance"]
    config = analysis_type(kind).Config if kind in KINDS else BaseConfig
    names = [f"./{path}" if path.startswith("-") else path for path in _paths(provenance["inputs"])]
    values = dict(provenance["config"])
    for option in reversed(config.input_options):
        name = names.pop()
        # A tree that was typed in place of a file stays as it was typed.
        values[option] = values[option] if name == f"./--{option}" else name
    return shlex.join(["cladewright", kind, *names, *flag_words(dict(_settings(config, values)))])


def flag_words(options: Mapping[str, Any]) -> list[str]:
    """Return the options as they are typed on the command line, unquoted."""
    return [word for name, value in options.items() for word in _flag(name, value)]


def command_notes(result: Mapping[str, Any]) -> list[str]:
    """Say what must be done to the input files before the command is run."""
    inputs = result["provenance"]["inputs"]
    moved = {path: each for path, each in zip(_paths(inputs), inputs, strict=True) if path != each["name"]}
    notes = []
    if moved:
        places = "; ".join(f"that of {path} begins {each['sha256'][:12]}" for path, each in moved.items())
        notes.append(
            "Different inputs have the same name, so put them in numbered folders or write their own paths. "
            f"Their SHA-256 tells them apart: {places}."
        )
    if result["kind"] in _FED_BY_JOBS:
        notes.append(
            "An input that was taken from another job on a server goes by the name of the folder in that job's zip. "
            "Unpack the zip beside the other inputs."
        )
    return notes


def _paths(inputs: Sequence[Mapping[str, str]]) -> list[str]:
    """A result records no folders. Different files of one name get numbered ones, and so keep their names."""
    versions: dict[str, dict[str, int]] = {}
    for each in inputs:
        numbers = versions.setdefault(each["name"], {})
        numbers.setdefault(each["sha256"], len(numbers) + 1)
    return [
        f"{numbers[each['sha256']]}/{each['name']}" if len(numbers := versions[each["name"]]) > 1 else each["name"]
        for each in inputs
    ]


def _settings(config: type[BaseConfig], values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    defaults = {name: field.default for name, field in config.model_fields.items()}
    if "auto_stop" in values:
        from cladewright.mcmc.priors import DEFAULT_PARAMETER_PRIORS

        # With a number of generations, whether the runs also stop by themselves depends on what else is given.
        defaults["auto_stop"] = None if values["generations"] else True
        if not values["mrbayes_block"]:
            defaults |= {f"{role}_prior": prior for role, prior in DEFAULT_PARAMETER_PRIORS.items()}
    for name in sorted(values, key=lambda name: name == "seed"):
        if name != "threads" and values[name] not in (None, [], defaults.get(name)):
            yield name, values[name]


def _flag(name: str, value: Any) -> list[str]:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return [word for each in value for word in (f"--{flag}", each)]
    numbers = value if isinstance(value, list) else [value]
    return [
        f"--{flag}",
        ",".join(str(each).removesuffix(".0") if isinstance(each, float) else str(each) for each in numbers),
    ]
