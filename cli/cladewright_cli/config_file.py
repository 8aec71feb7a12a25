"""The file of options that `--config` names."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from cladewright.errors import InputError
from cladewright_backend.bounds import is_too_deep

_STRING_OR_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[^\S\x00-\x7f]|[\u200b\u2060\ufeff]""")


def read_config(path: Path) -> dict[str, Any]:
    """Read options from TOML or JSON, whichever the file holds. Unusual spaces outside strings count as blanks."""
    try:
        content = path.read_bytes()
        text = _STRING_OR_SPACE.sub(lambda found: found[1] or " ", content.decode(json.detect_encoding(content)))
    except OSError as error:
        raise InputError(f"The config cannot be read: {error.strerror}.", file=str(path)) from None
    except ValueError:
        raise InputError("The config is not UTF-8 text.", file=str(path), remedy="Save it as plain text.") from None
    too_deep = InputError("The config is nested too deeply.", file=str(path), remedy="Give plain options.")
    try:
        options: dict[str, Any] = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        problem = f"The config is neither TOML nor JSON: {error}."
        raise InputError(problem, file=str(path), remedy=_odd_character(text, str(error))) from None
    if is_too_deep(options):
        raise too_deep
    return options


def _odd_character(text: str, error: str) -> str | None:
    """Name a character on the faulty line that a word processor may have put there, such as a curly quote."""
    place, lines = re.search(r"line (\d+)", error), text.split("\n")
    line = lines[int(place[1]) - 1] if place else lines[-1]
    bare = _STRING_OR_SPACE.sub("", line).partition("#")[0]
    if odd := next((character for character in bare if not character.isascii()), None):
        name = unicodedata.name(odd, "character").lower()
        return f"That line has a {name} ({odd}, U+{ord(odd):04X}). Type the plain character in its place."
    return None
