"""Parses the `where` option, whose operators are those of neo4j-graphrag's filters, into a tree of conditions."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral, Number
from typing import Any, Literal, NamedTuple

from ...errors import QueryError, did_you_mean

ORDERINGS = {"$lt": "<", "$lte": "<=", "$gt": ">", "$gte": ">="}
OPERATORS = ("$eq", "$ne", *ORDERINGS, "$between", "$in", "$nin", "$like", "$ilike")
_JUNCTIONS = ("$and", "$or")
_MAX_DEPTH = 32
_EXAMPLE = '{"year": {"$gte": 1990}}'


class Comparison(NamedTuple):
    """One test of one property. `$eq` and `$ne` are parsed as `$in` and `$nin`, and `$between` as two orderings."""

    property: str
    operator: str
    values: tuple[Any, ...]  # exactly one, except for `$in` and `$nin`; a list is held as a tuple


class Junction(NamedTuple):
    operator: Literal["$and", "$or"]
    parts: tuple[Comparison | Junction, ...]


Condition = Comparison | Junction


def parse_where(name: str, given: Any) -> Condition | None:
    """The condition, or None if there is none. A condition that is parsed already is returned as it is."""
    if given is None or isinstance(given, Condition):
        return given
    return None if isinstance(given, Mapping) and not given else _condition(given, 0)


def comparisons_in(condition: Condition) -> Iterator[Comparison]:
    if isinstance(condition, Comparison):
        yield condition
    else:
        for part in condition.parts:
            yield from comparisons_in(part)


def _condition(given: Any, depth: int) -> Condition:
    if not isinstance(given, Mapping) or not given:
        raise QueryError(f"where takes a map from property to condition, such as {_EXAMPLE}, not {given!r:.60}")
    if depth > _MAX_DEPTH:
        raise QueryError(f"where is nested more than {_MAX_DEPTH} deep")
    parts: list[Condition] = []
    for key, value in given.items():
        if not isinstance(key, str):
            raise QueryError(f"where: a property's name is a string, not {key!r:.60}")
        parts += [_junction(key, value, depth)] if key.startswith("$") else _comparisons(key, value)
    return parts[0] if len(parts) == 1 else Junction("$and", tuple(parts))


def _junction(key: str, parts: Any, depth: int) -> Junction:
    if key.lower() in OPERATORS:
        raise QueryError(f"where: {key} must stand under a property's name, as in {_EXAMPLE}")
    if key.lower() not in _JUNCTIONS:
        raise QueryError(f"where has no operator {key[:60]!r}{did_you_mean(key[:60], _JUNCTIONS)}")
    if not isinstance(parts, list | tuple) or not parts:
        raise QueryError(f"where: {key} takes a list of one or more conditions, not {parts!r:.60}")
    return Junction("$or" if key.lower() == "$or" else "$and", tuple(_condition(each, depth + 1) for each in parts))


def _comparisons(name: str, tests: Any) -> Iterator[Comparison]:
    if isinstance(tests, Mapping) and not tests:
        raise QueryError(f"where: {name!r} needs a value or an operator, as in {_EXAMPLE}")
    for written, value in tests.items() if isinstance(tests, Mapping) else [("$eq", tests)]:
        operator = str(written).lower()
        place = f"where: {operator} on {name!r}"
        if operator in ("$eq", "$ne"):
            whole = _values(place, value) if _is_list(value) else _value(place, value)
            yield Comparison(name, "$in" if operator == "$eq" else "$nin", (whole,))
        elif operator in ("$in", "$nin"):
            yield Comparison(name, operator, _values(place, value))
        elif operator in ORDERINGS:
            yield Comparison(name, operator, (_value(place, value),))
        elif operator == "$between":
            if not isinstance(value, list | tuple) or len(value) != 2:
                raise QueryError(f"{place} takes a list of the lowest and the highest value, not {value!r:.60}")
            yield Comparison(name, "$gte", (_value(place, value[0]),))
            yield Comparison(name, "$lte", (_value(place, value[1]),))
        elif operator in ("$like", "$ilike"):
            if not isinstance(value, str):
                raise QueryError(f"{place} takes text, not {value!r:.60}")
            yield Comparison(name, operator, (_value(place, value).rstrip("%"),))
        elif operator in _JUNCTIONS:
            raise QueryError(f'where: {operator} joins whole conditions, as in {{"$or": [{{"a": 1}}, {{"a": 2}}]}}')
        else:
            raise QueryError(f"where has no operator {written!r:.60}{did_you_mean(operator[:60], OPERATORS)}")


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _values(place: str, given: Any) -> tuple[Any, ...]:
    if not _is_list(given):
        raise QueryError(f"{place} takes a list, not {given!r:.60}")
    return tuple(_value(place, each) for each in given)


def _value(place: str, given: Any) -> Any:
    """One value, in Python's own types. NumPy's numbers, decimals and the Neo4j driver's dates are converted."""
    value = given.to_native() if hasattr(given, "to_native") else given
    if isinstance(value, str):
        if not value.isascii() and value.encode(errors="ignore").decode() != value:
            raise QueryError(f"{place} cannot take {value!r:.60}, which is not valid Unicode")
        return str.__str__(value)
    if type(value).__name__ == "bool":
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Number) and not isinstance(value, complex) and value == value:
        return float(value)  # type: ignore[arg-type]
    if isinstance(value, dt.date | dt.time | dt.timedelta) and value == value:
        return value
    lacking = "; a node that lacks the property never passes" if value is None else ""
    raise QueryError(f"{place} takes text, a number, a boolean, a date or a time, not {given!r:.60}{lacking}")
