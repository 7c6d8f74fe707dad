"""Writes `where` as a Cypher test, so that a reading's statement gives the same hits as `ask`."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from nearwise_cypher import _literal

from ..common.comparing import as_kind, in_utc, kind_of_column
from ..common.filtering import NodeFilter
from ..common.where import ORDERINGS, Comparison, Condition

_OPERATORS = {"$like": "CONTAINS", "$ilike": "CONTAINS", "$in": "=", "$nin": "<>", **ORDERINGS}


def where_test(where: NodeFilter, label: str | None, property_of: Callable[[str], str]) -> str:
    """The test for a node with this label. `property_of` writes the node's property of a given name.

    Raises ValueError if Cypher has no short form for it: for times, durations, and dates among other kinds of value.
    """

    def written(condition: Condition) -> str:
        if not isinstance(condition, Comparison):
            return "(" + f" {condition.operator[1:].upper()} ".join(map(written, condition.parts)) + ")"
        parts = where.columns.get(condition.property, ())
        types = {part.values.type for part in parts if label is None or label in part.labels}
        return _comparison(condition, property_of(condition.property), types)

    return written(where.condition)


def _comparison(comparison: Comparison, value: str, types: set[pa.DataType]) -> str:
    _, operator, given = comparison
    kinds = {kind_of_column(each.value_type if pa.types.is_list(each) else each) for each in types}
    if operator == "$ilike":
        value, literals = f"toLower({value})", [_literal(given[0].lower())]
        if any(each != pa.string() for each in types):
            raise ValueError("toLower takes only text")
    elif operator == "$like" or not kinds & {"dates", "times"}:
        literals = list(map(_literal, given))
    else:
        value, literals = _as_dates(value, types, given)
    if len(literals) == 1:
        return f"{value} {_OPERATORS[operator]} {literals[0]}"
    return f"{'NOT ' * (operator == '$nin')}{value} IN [{', '.join(literals)}]"


def _as_dates(value: str, types: set[pa.DataType], given: tuple[Any, ...]) -> tuple[str, list[str]]:
    """Cypher compares only dates of one type, so both sides are brought to the same."""
    moments = [as_kind(each, "dates") for each in given]
    if None in moments or any(kind_of_column(each) != "dates" for each in types):
        raise ValueError("dates are mixed with other values")
    try:
        instants = [in_utc(each).astimezone(dt.UTC).replace(tzinfo=None) for each in moments]
    except OverflowError as error:
        raise ValueError("a date is out of range") from error
    if all(map(pa.types.is_date, types)):
        if all(each.time() == dt.time() for each in instants):
            return value, [f"date('{each.date()}')" for each in instants]
        value = f"localdatetime({{date: {value}}})"
    elif all(getattr(each, "tz", None) for each in types):
        return f"datetime({{datetime: {value}, timezone: 'Z'}})", [f"datetime('{it.isoformat()}Z')" for it in instants]
    elif len(types) > 1:
        raise ValueError("the dates are of several types")
    return value, [f"localdatetime('{each.isoformat()}')" for each in instants]
