"""The properties that searches leave out: embeddings, and those that `[text] exclude` names.

An embedding is a list of 64 numbers or more, such a list written as text, a Neo4j VECTOR, or bytes. Each value is
judged by itself, so the outcome does not depend on how rows are batched, or on which store holds them.

A folder holds these values, and only skips their words. A client's copy of Neo4j holds `PLACEHOLDER` in their stead, so
it still knows which rows have the property.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools
from .table import Names, Row

PLACEHOLDER = b"_nw_left_out"
MIN_DIMENSIONS = 64
# As JSON, pgvector and NumPy write a vector or a matrix. Python, Arrow and Java all read this pattern alike.
VECTOR_TEXT = rf"\[(?:[\[\], \r\n]*[-+.0-9eE]+[\], \r\n]){{{MIN_DIMENSIONS}}}[-+.0-9eE\[\], \r\n]*"
_is_vector_text = re.compile(VECTOR_TEXT).fullmatch


@dataclass(frozen=True)
class Omissions:
    """What a copy leaves out. Each field has patterns of the form `name` or `Label.name`, which may be globs."""

    exclude: tuple[str, ...] = ()  # left out, whatever they hold
    include: tuple[str, ...] = ()  # kept, even where they hold an embedding
    needed: tuple[str, ...] = ()  # kept in spite of `exclude`, since a search reads their numbers

    def excludes(self, names: Names, name: str) -> bool:
        return is_named(name, names, self.exclude) and not is_named(name, names, self.needed)

    def includes(self, names: Names, name: str) -> bool:
        return is_named(name, names, self.include)

    def skips_all(self, names: Names, name: str, column: pa.Array) -> bool:
        """Whether every value of the column is an embedding that is left out."""
        vectors = None if self.includes(names, name) else vectors_in(column)
        return vectors is not None and int(vectors.sum()) == len(column) - column.null_count

    def held(self, row: Row) -> Row:
        """The row as a copy holds it."""
        names, left_out = row.names, {}
        for name, value in row.properties.items():
            if self.excludes(names, name) or (is_embedding(value) and not self.includes(names, name)):
                left_out[name] = PLACEHOLDER
        return Row(names, row.properties | left_out) if left_out else row


NO_OMISSIONS = Omissions(include=("*",))


def is_named(name: str, labels: Names, patterns: Sequence[str]) -> bool:
    """Whether one of the patterns names this property of a node with these labels, or a relationship of this type."""
    return bool(patterns) and _is_named(name, labels, tuple(patterns))


def is_embedding(value: Any) -> bool:
    if isinstance(value, str):
        return value.startswith("[") and _is_vector_text(value) is not None
    if isinstance(value, list | tuple):
        return len(value) >= MIN_DIMENSIONS and type(value[0]) in (int, float)
    return isinstance(value, bytes | bytearray) or type(value).__name__ == "Vector"  # which driver 5.28 lacks


def vectors_in(column: pa.Array) -> Bools | None:
    """Which of the column's values are embeddings that have words, as bytes have not. None if there are none."""
    is_list = pa.types.is_list(column.type) and column.type.value_type in (pa.int64(), pa.float64())
    if not (is_list or column.type == pa.string()) or not len(column):
        return None
    offsets = np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, 4 * column.offset)
    found: Bools = np.diff(offsets) >= MIN_DIMENSIONS
    if not is_list and found.any():
        found[found] = np.frombuffer(column.buffers()[2], np.uint8)[offsets[:-1][found]] == ord("[")
        if found.any():
            import pyarrow.compute as pc

            matches = pc.match_substring_regex(column.filter(found), f"^{VECTOR_TEXT}$")
            found[found] = matches.fill_null(False).to_numpy(zero_copy_only=False)
    if column.null_count and found.any():
        found &= column.is_valid().to_numpy(zero_copy_only=False)
    return found if found.any() else None


def is_partial(row: Row | None) -> bool:
    """Whether the row has a placeholder."""
    return row is not None and PLACEHOLDER in row.properties.values()


@lru_cache(maxsize=4096)
def _is_named(name: str, labels: Names, patterns: tuple[str, ...]) -> bool:
    spellings = [name, *(f"{label}.{name}" for label in labels)]
    return any(each == pattern or fnmatchcase(each, pattern) for pattern in patterns for each in spellings)
