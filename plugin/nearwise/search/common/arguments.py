"""Checks of the arguments that several searches take."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Integral, Real

from ...errors import QueryError, did_you_mean


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise QueryError(f"{name} cannot be {value!r}{did_you_mean(str(value), choices)}")
    return value


def count(name: str, value: int | None) -> int | None:
    """A whole number from 0 up, or None for no limit."""
    if value is None:
        return None
    if (type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral))) or value < 0:
        raise QueryError(f"{name} must be a whole number, 0 or more, not {value!r}")
    return min(int(value), 2**31 - 1)


def amount(name: str, value: float, *, infinite: bool = False) -> float:
    """A number from 0 up."""
    is_number = type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number or not value >= 0 or (value > 1e308 and not infinite):
        raise QueryError(f"{name} must be a {'' if infinite else 'finite '}number, 0 or more, not {value!r}")
    return float(value) if value <= 1e308 else float("inf")


def flag(name: str, value: bool) -> bool:
    """True or false, as Python's or NumPy's."""
    if type(value).__name__ != "bool":
        raise QueryError(f"{name} must be true or false, not {value!r}")
    return bool(value)
