"""Columns that sort the records of a graph into kinds, and so give nodes their labels and edges their types."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import hints
from .graph_hints import SYNTAX_WORDS, is_relation, is_reserved, label_columns, names_nodes, type_columns
from .profiles import TableProfile
from .rows import RowBatch, key_texts, split_cell
from .schema import TableSchema

_MAX_KINDS = 200
_MAX_RELATIONS = 10_000  # Neo4j's record formats hold 65,536 relationship types.
_FEW_ROWS = 20  # Among so few, a kind need not occur twice.
_NAME = re.compile(r"(?=.*[^\W\d_])(?!_nw)[^\0\n]{1,200}")


def type_column(each: TableProfile, is_edge: pa.BooleanArray | None) -> str | None:
    """The column whose values are the types of the rows that are edges."""
    for column in type_columns(each.table.columns):
        if column in each.values and column not in each.lists:
            values = each.values[column] if is_edge is None else each.values[column].filter(is_edge)
            if _sorts(values, _MAX_RELATIONS, is_sure=is_relation(column) or is_reserved(column)):
                return column
    return None


def label_column(each: TableProfile) -> str | None:
    """The column whose values are the labels of a graph's nodes."""
    table = each.table
    names = {name: values for name, values in each.values.items() if name not in each.lists}
    is_anonymous = table.mixed or names_nodes(table.name)
    for column in label_columns(each.values):
        if (hints.compact(column) == "labels" and not is_anonymous) or any(
            column in r.columns for r in table.references
        ):
            continue  # An issue's labels are tags.
        if sorts_nodes(column, each.values[column], names) and (is_anonymous or len(each.distinct(column)) > 1):
            return column
    return None


def sorts_nodes(column: str, values: pa.Array, others: Mapping[str, pa.Array]) -> bool:
    """Whether a column holds kinds. A `label` is a caption unless it repeats, or another column holds the names."""
    if hints.compact(column) == "label" and not is_reserved(column):
        kinds = key_texts(values.drop_null().unique())
        names = [key_texts(each[:_FEW_ROWS]) for name, each in others.items() if name != column and hints.is_name(name)]
        is_named = any(not pc.is_in(pc.utf8_lower(each), pc.utf8_lower(kinds)).true_count for each in names)
        if not is_named and 2 * len(kinds) > len(values) - values.null_count:
            return False
    return _sorts(values, _MAX_KINDS, is_sure=is_reserved(column))


def labelled(table: TableSchema, rows: RowBatch) -> Iterator[tuple[tuple[str, ...], pa.Array | None]]:
    """Each set of labels that some rows have, and the indices of those rows; None for all rows.

    The table's own label stays, unless it says only that the rows are nodes.
    """
    column = table.find(table.settings.label_from or "")
    is_anonymous = table.mixed or names_nodes(table.label) or is_reserved(column or "")
    for value, indices in _groups(rows, column):
        labels = labels_in(value)
        yield tuple(dict.fromkeys(labels if labels and is_anonymous else (table.label, *labels))), indices


def typed(table: TableSchema, rows: RowBatch, default: str) -> Iterator[tuple[str, pa.Array | None]]:
    """Each type that some rows have, and the indices of those rows; None for all rows."""
    for value, indices in _groups(rows, table.find(table.settings.type_from or "")):
        yield (value or "").strip() or default, indices


def labels_in(value: Any) -> list[str]:
    """The labels in a cell: `City`, APOC's `:City:Port`, `City;Port` or a list."""
    if not value:
        return []
    return split_cell(value, ":" if value.startswith(":") else "," if value.startswith("[") else ";")


def _sorts(values: pa.Array, limit: int, *, is_sure: bool) -> bool:
    kinds, count = values.drop_null().unique(), len(values) - values.null_count
    if kinds.type == pa.int64() or not 0 < len(kinds) <= (_MAX_RELATIONS if is_sure else limit):
        return False
    names = [name for name in kinds.to_pylist() if name.strip()]
    if not all(map(_NAME.fullmatch, names)) or {name.casefold() for name in names} <= SYNTAX_WORDS:
        return False
    return is_sure or ((count <= _FEW_ROWS or 2 * len(names) <= count) and max(name.count(" ") for name in names) < 5)


def _groups(rows: RowBatch, column: str | None) -> Iterator[tuple[str | None, pa.Array | None]]:
    """Each distinct value of a column with the indices of its rows. One sort serves any number of values."""
    if column is None or column not in rows.columns:
        yield None, None
        return
    values = rows.columns[column]
    if pa.types.is_list(values.type):
        values = pc.binary_join(values.cast(pa.list_(pa.string())), ";")
    coded = key_texts(values).dictionary_encode(null_encoding="encode")
    codes = coded.indices.to_numpy()
    order, bounds = pa.array(np.argsort(codes, kind="stable")), np.append(0, np.cumsum(np.bincount(codes)))
    for code, value in enumerate(coded.dictionary.to_pylist()):
        yield value, order[bounds[code] : bounds[code + 1]]
