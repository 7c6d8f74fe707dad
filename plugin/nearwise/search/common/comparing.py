"""Applies one comparison of `where` to a column of values.

The outcome is Cypher's: a missing value passes nothing, values of different kinds are unequal and have no order, and
integers and floats compare exactly. Beyond Cypher, dates, datetimes and their ISO 8601 texts all compare as instants,
because JSON has no dates. A date is its midnight, and what has no time zone is in UTC.
"""

from __future__ import annotations

import datetime as dt
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Bools
from .where import Comparison

_ORDERINGS = {"$lt": pc.less, "$lte": pc.less_equal, "$gt": pc.greater, "$gte": pc.greater_equal}
_INSTANT = pa.timestamp("us")
_EPOCH, _MICROSECOND = dt.datetime(1970, 1, 1, tzinfo=dt.UTC), dt.timedelta(microseconds=1)
_MIN_INTEGER, _MAX_INTEGER = -(2**63), 2**63 - 1
_KINDS_OF_COLUMNS = (
    (pa.types.is_string, "text"),
    (pa.types.is_integer, "numbers"),
    (pa.types.is_floating, "numbers"),
    (pa.types.is_boolean, "booleans"),
    (pa.types.is_date, "dates"),
    (pa.types.is_timestamp, "dates"),
    (pa.types.is_time, "times"),
    (pa.types.is_duration, "durations"),
    (pa.types.is_list, "lists"),
)
_KINDS_OF_VALUES = (
    (str, "text"),
    (bool, "booleans"),
    (int | float, "numbers"),
    (dt.date, "dates"),
    (dt.time, "times"),
    (dt.timedelta, "durations"),
    (tuple, "lists"),
)


def compare(column: pa.Array, comparison: Comparison) -> Bools:
    """Which of the column's values pass."""
    _, operator, values = comparison
    if operator == "$in":
        return _is_among(column, values)
    if operator == "$nin":
        return _bools(column.is_valid()) & ~_is_among(column, values)
    if operator in _ORDERINGS:
        return _is_ordered(column, operator, values[0])
    if kind_of_column(column.type) != "text":
        return np.zeros(len(column), np.bool_)
    if operator == "$ilike":
        return _bools(pc.match_substring(pc.utf8_lower(column), pc.utf8_lower(values[0]).as_py()))
    return _bools(pc.match_substring(column, values[0]))


def kind_of_column(column_type: pa.DataType) -> str:
    return next((kind for is_kind, kind in _KINDS_OF_COLUMNS if is_kind(column_type)), "bytes")


def kind_of_value(value: Any) -> str:
    return next(kind for types, kind in _KINDS_OF_VALUES if isinstance(value, types))


def as_kind(value: Any, kind: str) -> Any:
    """The value as it is compared with a column of this kind, or None if the two cannot be compared."""
    if isinstance(value, str) and kind in ("dates", "times"):
        with suppress(ValueError):
            return (dt.datetime if kind == "dates" else dt.time).fromisoformat(value)
    own = kind_of_value(value)
    return value if own == kind or (own, kind) == ("dates", "text") else None


def in_utc(moment: dt.date) -> dt.datetime:
    instant = moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
    return instant if instant.tzinfo else instant.replace(tzinfo=dt.UTC)


def _is_among(column: pa.Array, values: Sequence[Any]) -> Bools:
    kind, found = kind_of_column(column.type), np.zeros(len(column), np.bool_)
    by_kind: dict[str, list[Any]] = {}
    for value in (as_kind(each, kind) for each in values):
        if value is not None:
            by_kind.setdefault(kind_of_value(value), []).append(value)
    for whole in by_kind.pop("lists", ()):
        found |= _equals_list(column, whole)
    for own, alike in by_kind.items():
        keys = _keys(column, own)
        wanted = [below for below, above in (_bounds(each, keys.type) for each in alike) if below == above]
        if len(wanted) == 1:
            found |= _bools(pc.equal(keys, pa.scalar(wanted[0], keys.type)))
        elif wanted:
            wanted += [0.0, -0.0] if pa.types.is_floating(keys.type) and 0 in wanted else []  # they hash differently
            found |= _bools(pc.is_in(keys, pa.array(wanted, keys.type)))
    return found


def _equals_list(column: pa.Array, whole: Sequence[Any]) -> Bools:
    found = _bools(pc.equal(pc.list_value_length(column), len(whole)))
    for at, item in enumerate(whole):
        found[found] = _is_among(pc.list_element(column.filter(found), at), [item])
    return found


def _is_ordered(column: pa.Array, operator: str, given: Any) -> Bools:
    if (value := as_kind(given, kind_of_column(column.type))) is None:
        return np.zeros(len(column), np.bool_)
    keys = _keys(column, kind_of_value(value))
    below, above = _bounds(value, keys.type)
    bound = above if operator in ("$lt", "$gte") else below
    if bound is None:  # the value lies beyond all that the column can hold
        return _bools(keys.is_valid()) & (operator in ("$lt", "$gt"))
    return _bools(_ORDERINGS[operator](keys, pa.scalar(bound, keys.type)))


def _keys(column: pa.Array, kind: str) -> pa.Array:
    """The column as it is compared with values of this kind. Dates, times and durations become microseconds."""
    if kind == "dates" and pa.types.is_string(column.type):
        texts = pc.if_else(pc.match_substring_regex(column, r"^\d{4}-\d\d-\d\d"), column, None).dictionary_encode()
        moments = (as_kind(text, "dates") for text in texts.dictionary.to_pylist())
        return pa.array([each and _microseconds(each) for each in moments], pa.int64()).take(texts.indices)
    if unit := {"dates": _INSTANT, "times": pa.time64("us"), "durations": pa.duration("us")}.get(kind):
        return column.cast(unit, safe=False).cast(pa.int64())
    if kind == "numbers":
        return column.cast(pa.int64() if pa.types.is_integer(column.type) else pa.float64())
    return column


def _bounds(value: Any, key_type: pa.DataType) -> tuple[Any, Any]:
    """The nearest keys at or below the value, and at or above it. None stands where the type has no such key."""
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        value = _microseconds(value)
    if key_type == pa.int64():
        if not _MIN_INTEGER <= value <= _MAX_INTEGER:
            return (_MAX_INTEGER, None) if value > 0 else (None, _MIN_INTEGER)
        return math.floor(value), math.ceil(value)
    if key_type == pa.float64() and isinstance(value, int):
        near = float(max(-sys.float_info.max, min(value, sys.float_info.max)))
        below = near if near <= value else math.nextafter(near, -math.inf)
        return below, near if near >= value else math.nextafter(near, math.inf)
    return value, value


def _microseconds(value: dt.date | dt.time | dt.timedelta) -> int:
    if isinstance(value, dt.time):
        value = dt.datetime.combine(_EPOCH.date(), value)
    return (value if isinstance(value, dt.timedelta) else in_utc(value) - _EPOCH) // _MICROSECOND


def _bools(passed: pa.Array) -> Bools:
    """A null counts as false."""
    found: Bools = (passed.fill_null(False) if passed.null_count else passed).to_numpy(zero_copy_only=False)
    return found
