"""Finds the rows in which two Arrow columns differ, so that only those of a publication need be sent."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Ints
from ..core.spilling import chunks


def changed_rows(old: pa.Array | None, new: pa.Array, old_rows: Ints) -> Bools:
    """Which rows of the new column differ from the old rows that they were. A row at -1, or of no column, was null."""
    if old is None:
        return _is_valid(new)
    changed = np.empty(len(new), np.bool_)
    for at in chunks(len(new)):
        changed[at] = _differ(old.take(pa.array(old_rows[at], mask=old_rows[at] < 0)), new[at])
    return changed


def _differ(a: pa.Array, b: pa.Array) -> Bools:
    if a.type != b.type:
        return _is_valid(a) | _is_valid(b)
    differ: Bools = _is_valid(a) != _is_valid(b)
    if not pa.types.is_nested(a.type):
        differ |= pc.not_equal(a, b).fill_null(False).to_numpy(zero_copy_only=False)
        return differ
    lengths, others = (side.value_lengths().fill_null(0).to_numpy() for side in (a, b))
    differ |= lengths != others
    if differ.any():
        a, b, lengths = a.filter(~differ), b.filter(~differ), np.where(differ, 0, lengths)
    differ[np.cumsum(lengths).searchsorted(np.flatnonzero(_differ(a.flatten(), b.flatten())), "right")] = True
    return differ


def _is_valid(column: pa.Array) -> Bools:
    valid: Bools = column.is_valid().to_numpy(zero_copy_only=False)
    return valid
