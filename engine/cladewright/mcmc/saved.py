"""The parts of a run share one checkpoint, in which each has a prefix for the names of its arrays."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def prefixed(prefix: str, part: Arrays) -> dict[str, NDArray[Any]]:
    return {prefix + key: array for key, array in part.items()}


def under(prefix: str, saved: Arrays) -> Arrays:
    return {key.removeprefix(prefix): saved[key] for key in saved if key.startswith(prefix)}


def by_part(saved: Arrays) -> Mapping[str, Arrays]:
    """Sort arrays called PART.NAME in one pass, since a run with hundreds of subsets has thousands of moves."""
    parts: dict[str, dict[str, NDArray[Any]]] = {}
    for key, array in saved.items():
        part, _, name = key.rpartition(".")
        parts.setdefault(part, {})[name] = array
    return parts
