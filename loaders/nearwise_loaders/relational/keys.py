"""Discovery of primary keys, and of the other columns by which a row may be referred to.

Names suggest the candidates (`hints.py`), and the values must confirm them: a primary key is unique and never missing.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import hints
from .graph_hints import end_pairs
from .profiles import TableProfile
from .rows import RowBatch, key_texts
from .schema import Reference

# One row entered twice must not cost a table all its links. References then lead to the first row with each value.
_NEARLY_UNIQUE_ID, _NEARLY_UNIQUE = 0.75, 0.95


def named_key(each: TableProfile) -> tuple[str, ...]:
    """`id`, `film_id` in films, and the like."""
    candidates = [column for column in hints.key_candidates(each.table) if column in each.values.keys() - each.lists]
    for column in candidates:
        if each.is_key(column):
            return (column,)
    if not candidates or not hints.compact(column := candidates[0]).endswith("id") or not each.rows:
        return ()
    if each.table.settings.infer and drop_repeated_rows(each, column):
        return (column,)
    repeated = _repeated(each.values[column])
    cause = f"{repeated[0].as_py()!r} is repeated" if len(repeated) else "some rows lack it"
    each.warnings.append(f"{each.table.place}: {column!r} is not the key, as {cause}; set key to choose")
    return ()


def drop_repeated_rows(each: TableProfile, column: str) -> bool:
    """If the rows that share a value of `column` are the same in every column, keep one of each, and say so."""
    table, values = each.table, each.values[column]
    if values.null_count or table.mixed:
        return False
    repeated = key_texts(_repeated(values))
    first: dict[str, tuple[Any, ...]] = {}
    for rows in each.read(table, table.columns):
        rows = rows.filter(pc.is_in(rows.key([column]), repeated))
        for start in range(0, len(rows), 1024):  # Most tables fail in their first rows.
            cells = zip(*(cells[start : start + 1024].to_pylist() for cells in rows.columns.values()), strict=True)
            keys = key_texts(rows.columns[column][start : start + 1024]).to_pylist()
            if any(first.setdefault(key, row) != row for key, row in zip(keys, cells, strict=True)):
                return False
    table.repeated_keys, before = repeated, each.rows
    each.keep_rows(pa.array(pc.index_in(values, values).to_numpy() == np.arange(len(values))))
    each.warnings.append(
        f"{table.place}: {before - each.rows:,} rows repeat an earlier row (first {repeated[0].as_py()!r:.60}), "
        "and are loaded once"
    )
    return True


def other_key(each: TableProfile, incoming: Iterable[Reference]) -> tuple[str, ...]:
    """A column that others refer to, a pair of references, or a first column that is named like an id."""
    table = each.table
    for columns in (target.columns for reference in incoming for target in reference.targets if target.table is table):
        if all(map(each.is_key, columns)):
            return columns
    pair = tuple(name for name in table.columns if any(name in one.columns for one in table.references))
    scalars = each.values.keys() - each.lists - table.by_column(table.settings.split).keys()
    if len(table.references) == 2 and scalars.issuperset(pair) and not _are_places(each, pair):
        keys = RowBatch(dict(each.values), pa.array([], pa.int64())).key(pair)
        if not keys.null_count and len(keys.unique()) == len(keys):
            return pair
    first = table.columns[0]
    return (first,) if hints.is_id_like(first) and first not in pair and each.is_key(first) else ()


def _are_places(each: TableProfile, pair: tuple[str, ...]) -> bool:
    """Whether a pair is the two ends, given by name, of rows that are things of their own, such as flights."""
    is_text = all(each.values[name].type != pa.int64() and not hints.is_id_like(name) for name in pair)
    return is_text and bool(end_pairs(pair)) and not each.table.settings.join


def main_identifiers(each: TableProfile) -> list[str]:
    """The columns by which rows are usually referred to, the key first. `identifies` checks their values."""
    table = each.table
    names = [*table.key[: len(table.key) == 1]]
    names += [name for name in table.columns[:1] if not table.document or hints.is_id_like(name)]
    names += [name for name in each.values if hints.compact(name) in (*hints.BARE_KEYS, "name")]
    names += [*hints.key_candidates(table), *(name for name in each.values if hints.compact(name) == "title")]
    return [name for name in dict.fromkeys(names) if name in each.values and name not in each.lists]


def all_identifiers(each: TableProfile) -> list[str]:
    """The main identifiers, and then others such as `Issue key`, `DOI` or `email`."""
    tests = (hints.is_id_like, hints.is_public_id, hints.is_contact, hints.is_name)
    others = [name for test in tests for name in each.values if test(name) and name not in each.lists]
    others = [name for name in others if not hints.names_own_table(name, counts=False)]
    return list(dict.fromkeys([*main_identifiers(each), *others]))


def identifies(each: TableProfile, column: str) -> bool:
    """Whether the column's values tell the rows apart, but for a few."""
    table = each.table
    is_id = (column,) == table.key or (hints.compact(column).endswith("id") and column in hints.key_candidates(table))
    if is_id or hints.is_name(column):
        return each.uniqueness(column) >= (_NEARLY_UNIQUE_ID if is_id else _NEARLY_UNIQUE)
    return each.uniqueness(column) == 1


def _repeated(values: pa.Array) -> pa.Array:
    counts = values.drop_null().value_counts()
    return counts.field("values").filter(pc.greater(counts.field("counts"), 1))
