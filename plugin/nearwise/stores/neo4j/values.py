"""Converts the driver's values to Python's own types, and to what a column can hold."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from typing import Any

import neo4j.spatial
import neo4j.time
import pyarrow as pa

from .client import Client

PLAIN = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), bytes: pa.binary()}
NODES, RELATIONSHIPS = "(x)", "()-[x]->()"

_MOMENTS = (neo4j.time.Date, neo4j.time.DateTime, neo4j.time.Time)
_KNOWN = (*PLAIN, bytearray, type(None), *_MOMENTS, neo4j.time.Duration, neo4j.spatial.Point)
_AS_TEXT = """
UNWIND $places AS place MATCH {pattern} WHERE id(x) = place[0]
WITH place, x[place[1]] AS value WHERE value IS NOT NULL
RETURN collect([place[0], place[1], CASE WHEN value IS :: LIST<ANY> THEN toStringList(value)
                                         ELSE coalesce(toStringOrNull(value), valueType(value)) END])
"""


def native(value: Any) -> Any:
    """A value in Python's own types where they lose nothing, and else as the driver gives it."""
    if type(value) in PLAIN:
        return value
    if type(value) is list:
        if value and type(value[0]) in PLAIN:  # Neo4j's lists are of one type
            return value
        items = [native(item) for item in value]
        return items if len(set(map(type, items))) <= 1 else value
    if isinstance(value, neo4j.time.Duration):
        if value.months or value.nanoseconds % 1000 or abs(value.days) + abs(value.seconds) // 86_400 > 10**8:
            return value
        return dt.timedelta(value.days, value.seconds, value.nanoseconds // 1000)
    if isinstance(value, _MOMENTS):
        # In its first and last year, a zoned datetime may have no equal in UTC, as which a column holds it.
        is_awkward = getattr(value, "tzinfo", None) and getattr(value, "year", dt.MINYEAR) in (dt.MINYEAR, dt.MAXYEAR)
        return value if is_awkward or getattr(value, "nanosecond", 0) % 1000 else value.to_native()
    return bytes(value) if isinstance(value, bytearray) else value


def storable(value: Any) -> Any:
    """A native value as a column can hold it: a vector becomes a list, and the driver's other types become text."""
    if type(value) is list:
        return value if value and type(value[0]) in PLAIN else [storable(item) for item in value]
    if type(value) in PLAIN or type(value) in (dt.date, dt.datetime, dt.time, dt.timedelta):
        return value
    if type(value).__name__ == "Vector":
        return value.to_native()
    return value.iso_format() if hasattr(value, "iso_format") else str(value)


def fields(record: neo4j.Record) -> list[Any]:
    """A record's fields, even if some value within them could not be decoded."""
    return [_unwrapped(field) for field in tuple.__iter__(record)]


def decode_as_text(client: Client, pattern: str, rows: Sequence[tuple[int, Sequence[str], list[Any]]]) -> None:
    """Replace each value that the driver could not decode with Neo4j's own text for that value, in place.

    Such are dates outside the years 1 to 9999, time zones that Python does not know, and types that are newer than the
    driver. Each row is an element's key, its properties' names, and their values.
    """
    broken = {
        (key, names[at]): (values, at)
        for key, names, values in rows
        for at, value in enumerate(values)
        if type(value) not in PLAIN and not _is_decoded(value)
    }
    if broken:
        found = client.read(_AS_TEXT.format(pattern=pattern), places=list(broken))[0][0]
        texts = {(key, name): text for key, name, text in found}
        for place, (values, at) in broken.items():
            values[at] = texts.get(place)


def _is_decoded(value: Any) -> bool:
    if type(value) is list:
        return not value or type(value[0]) in PLAIN or all(map(_is_decoded, value))
    return isinstance(value, _KNOWN) or type(value).__name__ == "Vector"


def _unwrapped(value: Any) -> Any:
    """Without its Rust extension, the driver also marks as broken each list that holds a broken value."""
    items = getattr(value, "raw_data", None)
    return [_unwrapped(item) for item in items] if type(items) is list else value
