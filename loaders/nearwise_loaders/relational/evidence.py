"""How much it proves that a value is found in another table: `3` is in most tables, and a UUID in only one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from enum import IntEnum
from itertools import islice

from .rows import split_cell

_NUMBER = re.compile(
    r"[-+]?[\d.,]+%?|true|false|\d{1,4}[-/.]\d\d?([-/.]\d{1,4})?([ T].*)?|\d\d?:\d\d.*|\d+(\.\d+)?e[-+]?\d\d?", re.I
)
_LARGE_INTEGER = re.compile(r"\d{5,}|(?!1000)[1-9]\d{3}")
_OPAQUE = re.compile(r"(?=\S*[\d/:@])\S{8,}")
_CODE = re.compile(r"(?=\S*\d)\S{4,}")
_SEPARATORS = ";|,"


class Shape(IntEnum):
    """The kinds of value, from the one that is likeliest to match by chance."""

    NUMBER = 0
    """A small integer, an amount, a date or a boolean."""
    LARGE_INTEGER = 1
    """An integer over 1,000."""
    WORD = 2
    """A name, or a code as short as `P1`."""
    CODE = 3
    """Letters and digits, such as `SHOP-3`."""
    OPAQUE = 4
    """A UUID, a hash, a URL, an email address, a DOI, or an integer of 15 digits."""


def shape_of(values: Iterable[str]) -> Shape:
    """The commonest shape. Integers are large only if all are."""
    shapes = Counter(map(_shape, islice(values, 200)))
    if not shapes:
        return Shape.NUMBER
    numbers = shapes.pop(Shape.NUMBER, 0)
    if numbers:
        shapes[Shape.NUMBER] = numbers + shapes.pop(Shape.LARGE_INTEGER, 0)
    return max(shapes, key=lambda shape: (shapes[shape], -shape))


def nearly_all(found: int, total: int, shape: Shape) -> bool:
    """Nine in ten. Among a few values that are not small numbers, one may be missing."""
    return found >= 0.9 * total or (shape is not Shape.NUMBER and found >= max(3, total - 1))


def are_telling(words: Collection[str]) -> bool:
    """Whether these words are too many or too long to have matched by chance, as `A`, `B` and `P1` may."""
    return len(words) > 1 and (sum(len(word) for word in words if len(word) > 2) >= 12 or len(words) >= 30)


def readings(cells: list[str], *, spaces: bool) -> dict[str, list[str]]:
    """The distinct values in `cells` under each separator that they hold. Under "" the cells are whole."""
    found, text = {"": cells}, "\n".join(cells)
    has_brackets = text.startswith(("[", "{")) or "\n[" in text or "\n{" in text
    for separator in _SEPARATORS + " " * spaces:
        if has_brackets and separator in ", ":
            found[separator] = list(dict.fromkeys(part for cell in cells for part in split_cell(cell, separator)))
        elif separator in text:
            parts = dict.fromkeys(map(str.strip, separator.join(cells).split(separator)))
            found[separator] = list(filter(None, parts))
    return {separator: values for separator, values in found.items() if values}


def _shape(text: str) -> Shape:
    if text[:1].isalpha() and " " in text:
        return Shape.WORD
    if _LARGE_INTEGER.fullmatch(text):
        return Shape.OPAQUE if len(text) >= 15 else Shape.LARGE_INTEGER
    if _NUMBER.fullmatch(text):
        return Shape.NUMBER
    return Shape.OPAQUE if _OPAQUE.fullmatch(text) else Shape.CODE if _CODE.fullmatch(text) else Shape.WORD
