"""Column types that hold the same values on SQLite and on Postgres."""

import json
import re
from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger, Dialect, Enum, Integer, Text, TypeDecorator

Serial = BigInteger().with_variant(Integer(), "sqlite")
"""SQLite counts up only a key that is declared INTEGER, which has 64 bits there."""

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class AnyText(TypeDecorator[str]):
    """Text from outside. Postgres refuses NUL, and neither database takes half a surrogate pair."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and _UNSTORABLE.sub("\ufffd", value)


class JsonText(TypeDecorator[Any]):
    """JSON kept as text: the JSON types of Postgres refuse infinity and NUL, and a planner's notes may hold them."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str:
        return json.dumps(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return value and json.loads(value)


def choice(values: type[StrEnum]) -> Enum:
    """Store an enumeration as plain text, so that a new member needs no migration."""
    return Enum(values, native_enum=False, length=16, values_callable=lambda members: [str(one) for one in members])
