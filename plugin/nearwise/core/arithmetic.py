"""Numba's scalar arithmetic, for kernels that run uncompiled.

Python's integers never overflow, and NumPy's scalars keep their narrow types. Numba does neither: it computes in 64
bits, wraps around, and lets a store cut a number to the array's type. A float32 stays one only beside another.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Operator = Callable[[Any, Any], Any]

_SIGN, _ALL_BITS = 2**63, 2**64 - 1
_BOOLS = (bool, np.bool_)
_INTEGERS = (int, np.integer, np.bool_)
_NUMBERS = (*_INTEGERS, float, np.floating)
_BITWISE = (operator.and_, operator.or_, operator.xor)
_SHIFTS = (operator.lshift, operator.rshift)
_COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)


def binary(plain: Operator, otherwise: Operator) -> Operator:
    """An operator of Python's as Numba applies it to two scalars. `otherwise` serves for arrays and tuples."""
    by_types: dict[tuple[type, type], Operator] = {}

    def apply(a: Any, b: Any) -> Any:
        try:
            typed = by_types[type(a), type(b)]
        except KeyError:
            typed = by_types[type(a), type(b)] = _typed(plain, type(a), type(b)) or otherwise
        return typed(a, b)

    return apply


def negative(value: Any) -> Any:
    return _signed(-int(value)) if isinstance(value, _INTEGERS) else -value


def inverted(value: Any) -> Any:
    return not value if isinstance(value, _BOOLS) else ~value


def converted(integer_type: type[np.integer[Any]], value: Any) -> Any:
    """`np.int32(value)` and its like, which keep the low bits."""
    return integer_type(value) if isinstance(value, np.ndarray) else integer_type(np.uint64(int(value) & _ALL_BITS))


class Storing:
    """Stands for an array on the left of an assignment."""

    __slots__ = ("_array",)

    def __init__(self, array: Any) -> None:
        self._array = array

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            self._array[index] = value
        except OverflowError:
            self._array[index] = converted(self._array.dtype.type, value)


def _typed(plain: Operator, left: type, right: type) -> Operator | None:
    if not (issubclass(left, _NUMBERS) and issubclass(right, _NUMBERS)):
        return None
    if left is right is np.float32 or (plain in _BITWISE and issubclass(left, _BOOLS) and issubclass(right, _BOOLS)):
        return plain
    if plain is operator.truediv or not (issubclass(left, _INTEGERS) and issubclass(right, _INTEGERS)):
        if plain is operator.pow:  # NumPy's gives inf or nan where Python's raises, or turns complex
            return lambda a, b: np.float64(a) ** b
        return lambda a, b: plain(float(a), float(b))
    if plain in _COMPARISONS:
        return lambda a, b: plain(int(a), int(b))
    if issubclass(left, np.unsignedinteger) and (plain in _SHIFTS or issubclass(right, np.unsignedinteger)):
        return lambda a, b: np.uint64(plain(int(a), int(b)) & _ALL_BITS)
    return lambda a, b: _signed(plain(int(a), int(b)))


def _signed(value: int) -> int:
    return value if -_SIGN <= value < _SIGN else (value + _SIGN & _ALL_BITS) - _SIGN
