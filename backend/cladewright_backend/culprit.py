"""Finds the option to correct when a refusal names none, as when two options clash or one does not suit the data."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from cladewright.analyses.protocol import Json
from cladewright.errors import InputError

T = TypeVar("T")

PATIENCE_SECONDS = 10.0
"""Each attempt may read the inputs again. After this long, the refusal goes out without an option."""


def attempt(action: Callable[[Json], T], options: Json, given: Iterable[str]) -> T:
    """Return `action(options)`. A refusal is laid to the first of the `given` options without which there is none."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    try:
        return action(options)
    except InputError as error:
        for suspect in given:
            if error.option or time.monotonic() > deadline:
                break
            with suppress(InputError):
                action({name: value for name, value in options.items() if name != suspect})
                error.option = suspect
        raise
