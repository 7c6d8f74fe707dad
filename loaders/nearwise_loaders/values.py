"""Coerces any Python value to one that a batch, and Neo4j, can hold. No digit is lost."""

from __future__ import annotations

import datetime as dt
import enum
import json
import math
from collections.abc import Mapping, Set
from decimal import Decimal
from typing import Any

from .naming import key_text

INT64 = range(-(2**63), 2**63)
MAX_VALUE_BYTES = 64 << 20
_EXACT_IN_FLOAT = 2**53


def storable(value: Any) -> Any:
    """The nearest value that a property can have, or None for a missing one.

    - An integer past 64 bits, and a decimal that no float prints the same, become their digits as text.
    - A list of one kind stays a list; integers among floats become floats where that is exact.
    - Other lists (mixed, nested, or with nulls) and mappings become JSON text.
    - An enum gives its value. A time with a zone gives ISO 8601 text, and anything else (a UUID) its `str`.
    """
    kind = type(value)
    if kind is str:
        return value if value.isascii() else _valid_text(value)
    if kind is int:
        return value if value in INT64 else str(Decimal(value))
    if value is None or kind in (float, bool, dt.date, dt.datetime, dt.timedelta, bytes):
        return value
    return _converted(value)


def storable_properties(properties: Mapping[Any, Any]) -> dict[str, Any]:
    """A new mapping with text names and storable values, without the missing ones."""
    pairs = ((_valid_text(str(name)), storable(value)) for name, value in properties.items())
    return {name: value for name, value in pairs if value is not None}


def json_text(value: Any) -> str:
    """`value` as compact JSON. `json.dumps` cannot write a Decimal as a number with all its digits."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{json_text(key_text(name))}:{json_text(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple | Set):
        return "[" + ",".join(map(json_text, _ordered(value))) + "]"
    if isinstance(value, Decimal | int) and not isinstance(value, bool):
        return str(Decimal(value))
    if hasattr(value, "tolist"):
        return json_text(value.tolist())
    value = storable(value)
    plain = value if value is None or isinstance(value, str | int | float) else key_text(value)
    return json.dumps(plain, ensure_ascii=False)


def _converted(value: Any) -> Any:
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' missing values
        return None
    match value:
        case enum.Enum():
            return storable(value.value)
        case Decimal():
            return _decimal(value)
        case list() | tuple() | Set():
            return _list(_ordered(value))
        case Mapping():
            return json_text(value)
        case bytes() | bytearray() | memoryview():
            return bytes(value)
        case dt.time():
            return value if value.tzinfo is None else value.isoformat()
        case dt.datetime():
            if getattr(value, "nanosecond", 0):
                return value.isoformat()
            return dt.datetime.combine(value.date(), value.timetz())
        case dt.timedelta():
            return dt.timedelta(value.days, value.seconds, value.microseconds)
        case int():
            return storable(int(value))
        case float():
            return float(value)
    if hasattr(value, "tolist"):  # NumPy
        return _numpy(value)
    if hasattr(value, "to_native") and hasattr(value, "iso_format"):  # the Neo4j drivers' dates and times
        return value.iso_format() if getattr(value, "nanosecond", 0) % 1000 else storable(value.to_native())
    return _valid_text(str(value))


def _numpy(value: Any) -> Any:
    if getattr(value, "ndim", None) == 0 and value.dtype.kind in "mM":
        coarse = value.astype(f"{value.dtype.kind}8[us]")
        if isinstance(value.tolist(), int):  # what a unit finer than Python's gives
            return coarse.tolist() if coarse == value else str(value)
    return storable(value.tolist())


def _decimal(value: Decimal) -> int | float | str:
    if not value.is_finite():
        return math.nan if value.is_nan() else float(value)
    if value.as_tuple().exponent == 0 and value.adjusted() < 19 and int(value) in INT64:
        return int(value)
    if Decimal(repr(float(value))) == value:
        return float(value)
    return format(value, "f") if abs(value.adjusted()) < 1000 else str(value)


def _list(items: list[Any]) -> list[Any] | str:
    if any(isinstance(item, list | tuple | Set | Mapping) for item in items):
        return json_text(items)
    values = [storable(item) for item in items]
    kinds = {(type(value), getattr(value, "tzinfo", None) is None) for value in values}
    if kinds == {(int, True), (float, True)} and all(type(v) is float or abs(v) <= _EXACT_IN_FLOAT for v in values):
        return [float(value) for value in values]
    if len(kinds) > 1 or any(value is None or type(value) in (list, bytes) for value in values):
        return json_text(items)
    return values


def _ordered(items: list[Any] | tuple[Any, ...] | Set[Any]) -> list[Any]:
    if not isinstance(items, Set):
        return list(items)
    try:
        return sorted(items)
    except TypeError:
        return sorted(items, key=repr)


def _valid_text(text: str) -> str:
    """Half a surrogate pair has no UTF-8 form, so it is kept as its escape."""
    return text.encode(errors="backslashreplace").decode()
