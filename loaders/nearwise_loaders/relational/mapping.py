"""Maps a table to a graph: rows become nodes, and foreign keys and the rows of join tables become relationships."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import Batch, NodeBatch, RelationshipBatch, SourceError
from ..builder import NO_PROPERTIES
from ..naming import upper_snake
from ..values import MAX_VALUE_BYTES
from .rows import RowBatch, key_texts, longest, prefixed, split_text
from .schema import Reference, TableSchema, quoted, relationship_type

ReadColumns = Callable[[TableSchema, Sequence[str]], Iterator[RowBatch]]
"""Reads some columns of a table from its start."""


def table_batches(table: TableSchema, read: ReadColumns, warnings: list[str]) -> Iterator[Batch]:
    """The graph of one table. Only references to columns other than a key need more than a batch in memory."""
    links = [_ForeignKeyLookup(table, reference, read, warnings) for reference in table.references]
    promoted = table.by_column(table.settings.promote)
    linking = {name for reference in table.references for name in reference.columns}
    hidden = {*map(table.find, table.settings.exclude), *promoted, *(linking if table.join else ())}
    wanted = [name for name in table.columns if name not in hidden or name in {*table.key, *linking, *promoted}]
    shared: set[str] = set()
    incomplete = 0
    for rows in read(table, wanted):
        rows = _checked_and_split(table, rows)
        if table.join:
            sides = [(link.column_indices, link.ends(rows)) for link in links]
            for column, label in promoted.items():
                if pa.types.is_list((values := rows.columns[column]).type):
                    raise SourceError(f"{table.place}: {column!r} holds lists, so it cannot be an end; remove join")
                sides.append(([table.columns.index(column)], ids := _value_ids(label, values)))
                yield from _new_nodes(label, ids, values, shared)
            starts, ends = (ids for _, ids in sorted(sides, key=lambda side: side[0]))
            has_ends = pc.and_(starts.is_valid(), ends.is_valid())
            incomplete += has_ends.false_count
            if has_ends.false_count:
                rows, starts, ends = rows.filter(has_ends), starts.filter(has_ends), ends.filter(has_ends)
            if len(rows):
                yield RelationshipBatch(table.label, starts, ends, _properties(rows, hidden), table.name)
            continue
        ids, unkeyed = _ids(table, rows)
        incomplete += unkeyed
        yield NodeBatch((table.label,), ids, _properties(rows, hidden))
        for link in links:
            yield from link.relationships(ids, rows)
        for column, label in promoted.items():
            yield from _promoted(table, column, label, ids, rows.columns[column], shared)
    if incomplete and table.join:
        warnings.append(f"{table.place}: left out {incomplete:,} rows that lack an end; set join = false to keep them")
    elif incomplete:
        warnings.append(f"{table.place}: {incomplete:,} rows lack the key {quoted(table.key)}, so they are numbered")


class _ForeignKeyLookup:
    """Turns the values of a reference into node ids."""

    def __init__(self, table: TableSchema, reference: Reference, read: ReadColumns, warnings: list[str]) -> None:
        self._reference = reference
        self.column_indices = sorted(map(table.columns.index, reference.columns))
        self._type = relationship_type(table, reference)
        self._origin = f"{table.name}.{reference.name}"
        by_key = reference.target_columns == reference.target.key
        self._ids = None if by_key else self._read_ids(read, warnings)

    def relationships(self, starts: pa.StringArray, rows: RowBatch) -> Iterator[RelationshipBatch]:
        ends = self.ends(rows)
        if ends.null_count:
            starts, ends = starts.filter(ends.is_valid()), ends.drop_null()
        if len(ends):
            yield RelationshipBatch(self._type, starts, ends, NO_PROPERTIES, self._origin)

    def ends(self, rows: RowBatch) -> pa.StringArray:
        reference = self._reference
        keys = rows.key(reference.columns)
        if reference.spellings:
            keys = pa.array([reference.spellings.get(key, key) for key in keys.to_pylist()], pa.string())
        if self._ids is None:
            return prefixed(f"{reference.target.label}:", keys)
        dangling = prefixed(f"{reference.target.label}:{'|'.join(reference.target_columns)}=", keys)
        return pc.coalesce(pa.array([self._ids.get(key) for key in keys.to_pylist()], pa.string()), dangling)

    def _read_ids(self, read: ReadColumns, warnings: list[str]) -> dict[str, str]:
        target, columns = self._reference.target, self._reference.target_columns
        ids: dict[str, str] = {}
        repeated = None
        # Numbered rows must come in the order of the whole table, and a few columns may be read from an index.
        for rows in read(target, list(dict.fromkeys(columns + target.key)) if target.key else target.columns):
            for key, id in zip(rows.key(columns).to_pylist(), _ids(target, rows)[0].to_pylist(), strict=True):
                if key is not None and ids.setdefault(key, id) != id:
                    repeated = key
        if repeated is not None:
            warnings.append(
                f"{target.place}: {quoted(columns)} repeats values such as {repeated!r}, "
                f"so {self._origin} links to the first row with each"
            )
        return ids


def _checked_and_split(table: TableSchema, rows: RowBatch) -> RowBatch:
    columns = dict(rows.columns)
    for name, column in columns.items():
        if column.type == pa.string() and column.nbytes > MAX_VALUE_BYTES and longest(column) > MAX_VALUE_BYTES:
            raise SourceError(f"{table.place}: {name!r} has a value over {MAX_VALUE_BYTES >> 20} MiB; exclude it")
    for name, separator in table.by_column(table.settings.split).items():
        if name in columns and not pa.types.is_list(columns[name].type):
            columns[name] = split_text(key_texts(columns[name]), separator)
    return RowBatch(columns, rows.numbers, rows.shard)


def _ids(table: TableSchema, rows: RowBatch) -> tuple[pa.StringArray, int]:
    """The rows' ids, and how many of them lack the table's key."""
    keys = rows.key(table.key) if table.key else None
    if keys is not None and not keys.null_count:
        return prefixed(f"{table.label}:", keys), 0
    # Tables that share a label must not share row numbers.
    scope = f"{rows.shard}|" if rows.shard else "" if table.label == table.name else f"{table.name}|"
    numbered = prefixed(f"{table.label}:{scope}{'#' if table.key else ''}", key_texts(rows.numbers))
    if keys is None:
        return numbered, 0
    return pc.coalesce(prefixed(f"{table.label}:", keys), numbered), keys.null_count


def _properties(rows: RowBatch, hidden: set[str | None]) -> pa.RecordBatch:
    return pa.record_batch(
        {
            name: column
            for name, column in rows.columns.items()
            if name not in hidden and column.null_count < len(column)
        }
    )


def _promoted(
    table: TableSchema, column: str, label: str, ids: pa.StringArray, values: pa.Array, shared: set[str]
) -> Iterator[Batch]:
    """The nodes for values not yet in `shared`, and the relationships to all of them."""
    if pa.types.is_list(values.type):
        ids, values = ids.take(pc.list_parent_indices(values)), values.flatten()
    ends = _value_ids(label, values)
    yield from _new_nodes(label, ends, values, shared)
    type = table.by_column(table.settings.relationships).get(column) or upper_snake(column)
    for links in _distinct(start=ids, end=ends):
        yield RelationshipBatch(type, links["start"], links["end"], NO_PROPERTIES, f"{table.name}.{column}")


def _value_ids(label: str, values: pa.Array) -> pa.StringArray:
    """The id of each promoted value's node; null for a missing or empty one."""
    texts = key_texts(values)
    return prefixed(f"{label}:", pc.if_else(pc.equal(texts, ""), None, texts))


def _new_nodes(label: str, ids: pa.StringArray, values: pa.Array, shared: set[str]) -> Iterator[NodeBatch]:
    for nodes in _distinct(id=ids, name=values):
        new = nodes.filter([id not in shared for id in nodes["id"].to_pylist()])
        shared.update(new["id"].to_pylist())
        if len(new):
            yield NodeBatch((label,), new["id"], new.select(["name"]))


def _distinct(**columns: pa.Array) -> list[pa.RecordBatch]:
    """The distinct rows that have no null, in one batch or none."""
    rows = pa.table(columns).drop_null().group_by(list(columns), use_threads=False).aggregate([])
    return [batch for batch in rows.combine_chunks().to_batches() if len(batch)]
