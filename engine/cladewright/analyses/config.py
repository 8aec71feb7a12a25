"""What the configs and results of all kinds of job share."""

import difflib
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from cladewright.errors import InputError, judging
from cladewright.phylo.taxa import find_taxon, name_key

RESULT_FORMAT_VERSION = 1
RESULT_FILE = "result.json"
PREVIOUS_FOLDER = "previous"
"""Within a results folder, where a run goes when another is started there."""
_OPTION_OF_ROLE = {"outgroup": "outgroup", "tracked taxon": "track", "taxon to remove": "remove", "taxon": "taxa"}


def split_numbers(value: Any) -> Any:
    """Let numbers come as a list, as one text with commas or spaces between them, or as a list of such texts."""
    items = [] if value is None else value if isinstance(value, list | tuple) else [value]
    words = (re.findall(r"[^,;\s]+", item) if isinstance(item, str) else [item] for item in items)
    return [word for some in words for word in some]


def _listed(value: Any) -> Any:
    """Let one value stand for a list of one, and a number for its digits."""
    values = [] if value in (None, "") else [value] if isinstance(value, str | int) else value
    return [str(each) if type(each) is int else each for each in values] if isinstance(values, list) else values


OneOrMore = Annotated[list[str], BeforeValidator(_listed)]


def find_taxa(taxa: Sequence[str], texts: Sequence[str], role: str) -> list[int]:
    """Return the taxa that the texts name. A text is one whole name if it can be, and else names with commas."""
    known = set(map(name_key, taxa))
    names = [
        name for text in texts for name in ([text] if name_key(text) in known else map(str.strip, text.split(",")))
    ]
    with judging(_OPTION_OF_ROLE.get(role)):
        return sorted({find_taxon(taxa, name, role) for name in names if name})


class BaseConfig(BaseModel):
    """The options of a job. Each field is a flag, a REST key and a form field, with its description as help."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    basic: ClassVar[tuple[str, ...]] = ()
    """The options that a form shows at once. It folds the rest away."""
    extendable: ClassVar[tuple[str, ...]] = ()
    """The options that may change when a job is resumed or extended."""
    limits: ClassVar[tuple[str, ...]] = ()
    """Those of them that cut a job short. They hold for one go, and lapse unless they are given again."""
    input_options: ClassVar[tuple[str, ...]] = ()
    """The options that name a file on the command line. Over REST, those files are the job's last inputs."""
    short_flags: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Flags that users know from another program, each with the option, or "out", that it stands for."""
    list_flags: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Short flags for --NAME-from, a file with a value on each line, each with the option, or "inputs", to add to."""

    seed: int = Field(
        default_factory=lambda: secrets.randbelow(2**31),
        ge=0,
        lt=2**63,
        description="Seed of the random numbers. The same seed gives the same result. Drawn afresh if not given.",
    )
    threads: int | None = Field(
        default=None,
        ge=1,
        le=1024,
        description="Threads to use; all cores if not given. A server shares out its own workers instead.",
    )

    def __init__(self, /, **values: Any) -> None:
        """Check the user's options, raising an `InputError` about the first that is wrong."""
        values = {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in values.items()}
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error) from None
        # What a validator derives from other options was not given, and must be derived again if those change.
        self.model_fields_set.intersection_update(values)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        return cls(**values)

    def as_begun(self) -> Self:
        """Return the options of a stored job, with those added since set as the release that began it behaved."""
        return self

    def extended(self, changes: Mapping[str, Any]) -> Self:
        """Return the config for going on with a stored job under other limits."""
        begun = self.as_begun()
        config = self.parse({**begun.model_dump(mode="json", exclude={"threads", *self.limits}), **changes})
        for name in changes:
            if name not in (*self.extendable, "threads") and getattr(config, name) != getattr(begun, name):
                raise InputError(
                    f"The option {name} was {getattr(begun, name)!r} and cannot change in a job that has begun.",
                    remedy="Leave it out, or start a new job.",
                    option=name,
                )
        return config

    @classmethod
    def _explain(cls, error: ValidationError) -> InputError:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        option = str(fault["loc"][0]) if fault["loc"] else None
        if isinstance(cause, InputError):
            cause.option = option or cause.option
            return cause
        name = option or "config"
        if fault["type"] == "extra_forbidden":
            close = difflib.get_close_matches(name, cls.model_fields, n=1)
            remedy = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(cls.model_fields)}."
            return InputError(f"There is no option {name!r}.", remedy=remedy, option=option)
        if fault["type"] == "missing":
            return InputError(f"The option {name} is required.", option=option)
        reason = str(cause or fault["msg"]).replace("Input should", "it should").partition(", unable to parse")[0]
        return InputError(
            f"The option {name} cannot be {fault['input']!r}: {reason}.",
            remedy=cls._as_share(name, fault),
            option=option,
        )

    @classmethod
    def _as_share(cls, name: str, fault: Mapping[str, Any]) -> str | None:
        """Other programs take a percentage, or a count of samples, where an option here takes a share."""
        limits = cls.model_fields[name].metadata if name in cls.model_fields else []
        if not any(getattr(limit, "le", getattr(limit, "lt", 2)) <= 1 for limit in limits):
            return None
        if not (given := re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?)\s*(%?)\s*", str(fault["input"]))):
            return None
        if (number := float(given[1])) >= 100:
            return "It is a share, such as 0.25, and not a count."
        return f"It is a share: for {number:g}%, write {number / 100:g}." if number > 1 or given[2] else None


class Record(BaseModel):
    """A part of a result."""

    model_config = ConfigDict(allow_inf_nan=False, extra="forbid", defer_build=True)


class InputRecord(BaseModel):
    name: str
    sha256: str


class Provenance(BaseModel):
    """All that is needed to repeat a job."""

    version: str
    config: dict[str, Any]
    seed: int
    inputs: list[InputRecord]


class BaseResult(BaseModel):
    """The document that is saved as `result.json`."""

    model_config = ConfigDict(allow_inf_nan=False)

    kind: str
    format_version: int = RESULT_FORMAT_VERSION
    provenance: Provenance
    warnings: list[str] = []
