"""Reconciles a sheet's number cells with the numbers that were typed into its text cells.

A number cell has no decimal mark of its own, so it is no evidence of what the point in the text `1.200` means. Only
text cells are. The number cells are then written with the mark that the text cells use.
"""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from .cleaning import trimmed
from .column_types import notations

NUMBER_CELL = "\v"  # It follows the text of a number cell that has a fraction, until cells are trimmed.
_SAMPLE_ROWS = 100


def typed_marks(parts: Sequence[pa.StringArray]) -> set[str]:
    """The decimal marks under which a column's text cells read as numbers; none if no such cell has a mark."""
    head = trimmed(parts[0][:_SAMPLE_ROWS])
    if 2 * pc.match_substring_regex(head, r"^[-+−]?[\d.,'’\pZ]*$").true_count < len(head):
        return set()
    marked = (part.filter(pc.match_substring_regex(part, rf"\d[.,]\d[^{NUMBER_CELL}]*$")) for part in parts)
    typed = [trimmed(part) for part in marked if len(part)]
    floats = (each for each in notations(None) if each.type == "float")
    return {each.convention for each in floats if typed and all(each.attempt(part) is not None for part in typed)}


def with_decimal_commas(cells: pa.StringArray) -> pa.StringArray:
    """The column with a comma for the point in each number cell."""
    return pc.replace_substring_regex(cells, rf"\.([^.]*{NUMBER_CELL})$", r",\1")
