"""Bounds that the server and the commands share: on how deep options may be nested, and how long a message may be."""

from typing import Any

DEEPEST = 20
"""No option needs more than a few levels, and whatever prints, checks or stores a value does so by recursion."""
_LONGEST, _KEPT = 2000, 400


def is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(DEEPEST):
        nests = (each for each in level if isinstance(each, dict | list))
        level = [inner for nest in nests for inner in (nest.values() if isinstance(nest, dict) else nest)]
    return bool(level)


def shortened(message: str) -> str:
    """Leave out the middle of a message that quotes a huge value. The cause and the remedy are at its ends."""
    return message if len(message) <= _LONGEST else f"{message[:_KEPT]} … {message[-_KEPT:]}"
