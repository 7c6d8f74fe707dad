"""64-bit content hashes of nodes and relationships, computed a column at a time.

A row's hash is the sum of a hash of its labels or type, and a hash of each of its properties. So the hash does not
depend on the order of the columns, or on how rows are batched. The hashes are not cryptographic. Stored ledgers depend
on them, so a change needs a new format. `hashlib` would take a Python call for each value.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ..core.arrays import Array, Hashes, concatenate, isin_sorted
from ..core.spilling import chunks, nonzero, spilled, spooled
from ..core.strings import hash_all, pack
from .table import PropertyTable, RowGroup


def mix(values: Array, salt: int = 0) -> Hashes:
    """Scramble 64-bit values with SplitMix64's output function. Each `salt` gives another function.

    See Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators" (2014).
    """
    mixed: Hashes = values.astype(np.uint64)
    mixed += np.uint64((salt + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed


def hash_text(text: str) -> int:
    return int(hash_all(*pack([text]))[0])


def hash_names(group: RowGroup) -> int:
    return hash_text("\0".join(group.names))


def hash_rows(rows: PropertyTable) -> Hashes:
    """The hash of each row's names and properties."""
    return concatenate(map(hash_row_group, rows.row_groups), np.uint64)


def hash_row_group(group: RowGroup) -> Hashes:
    hashes = np.full(group.size, hash_names(group), np.uint64)
    for name, column in group.columns:
        values = mix(_hash_values(column), hash_text(name))
        hashes += values * column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else values
    return hashes


def disambiguate(hashes: Hashes) -> Hashes:
    """Make equal hashes distinct by adding 0, 1, 2… to the copies, so that multisets can be compared as sets."""
    if not len(repeated := _repeated(hashes)):
        return hashes
    places = nonzero(spooled((isin_sorted(hashes[at], repeated) for at in chunks(len(hashes))), np.bool_))
    places = places[np.argsort(hashes[places], kind="stable")]
    copy = np.arange(len(places)) - hashes[places].searchsorted(hashes[places])
    distinct = hashes.copy()
    distinct[places] += copy.astype(np.uint64)
    return spilled(distinct)


def _repeated(hashes: Hashes) -> Hashes:
    ordered = np.sort(hashes)
    repeated: Hashes = ordered[1:][ordered[1:] == ordered[:-1]]
    return repeated


def _hash_values(column: pa.Array) -> Hashes:
    arrow_type = column.type
    if pa.types.is_list(arrow_type):
        lengths = column.value_lengths().fill_null(0).to_numpy().astype(np.int64)
        ends = np.cumsum(lengths)
        items = _hash_values(column.flatten()) + mix(np.arange(lengths.sum()) - np.repeat(ends - lengths, lengths))
        sums = np.concatenate((np.zeros(1, np.uint64), np.cumsum(mix(items))))
        return mix(sums[ends] - sums[ends - lengths], 1)
    if arrow_type in (pa.string(), pa.binary()):
        return mix(hash_all(*pack(column)), 2 + (arrow_type == pa.binary()))
    if arrow_type == pa.float64():
        values = column.to_numpy(zero_copy_only=False)
        return mix(np.where(np.isnan(values), np.nan, values).view(np.uint64), 4)
    integral = column.cast(pa.int32()) if arrow_type == pa.date32() else column
    family = str(arrow_type).split("[")[0] + "z" * bool(getattr(arrow_type, "tz", None))
    return mix(integral.cast(pa.int64()).fill_null(0).to_numpy(), hash_text(family))
