"""Maps a table to a graph: rows become nodes, and foreign keys and the rows of join tables become relationships."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import Batch, NodeBatch, RelationshipBatch, SourceError
from ..builder import NO_PROPERTIES
from ..naming import upper_snake
from ..values import MAX_VALUE_BYTES
from .categories import labelled, typed
from .graph_hints import is_reserved
from .lookup import NodeLookup, row_ids
from .profiles import ReadColumns
from .rows import RowBatch, key_texts, longest, prefixed, split_text, stub_ids
from .schema import Reference, TableSchema, quoted, relationship_type

_MIXED_TYPE = "RELATED"  # of an edge that has no type, in a table whose name is the label of its nodes


def table_batches(
    table: TableSchema, read: ReadColumns, warnings: list[str], lookup: NodeLookup | None = None
) -> Iterator[Batch]:
    """The graph of one table. Only references to columns other than a key need more than a batch in memory."""
    mapper = RowMapper(table, lookup or NodeLookup(read), warnings)
    for rows in read(table, mapper.columns):
        yield from mapper.batches(rows)
    mapper.finish()


class RowMapper:
    """Pass each batch of a table's `columns` to `batches`, and then call `finish`."""

    def __init__(self, table: TableSchema, lookup: NodeLookup, warnings: list[str]) -> None:
        self._table, self._lookup, self._warnings = table, lookup, warnings
        settings = table.settings
        self._promoted = table.by_column(settings.promote) if table.join or not table.document else {}
        self._ends: list[Reference | str] = []
        if table.join:
            ends: dict[tuple[str, ...], Reference | str] = {one.columns: one for one in table.references}
            ends |= {(name,): name for name in self._promoted}
            order: list[tuple[str, ...]] = [(name,) for name in table.ends]
            order = order or sorted(ends, key=lambda n: sorted(map(table.columns.index, n)))
            self._ends = [ends[names] for names in order]
        self._links = [one for one in table.references if one not in self._ends and one is not table.stub]
        linking = {name for reference in table.references for name in reference.columns}
        hidden = {*map(table.find, settings.exclude), *self._promoted}
        sorting = [table.find(name or "") for name in (settings.label_from, settings.type_from)]
        self._node_hidden = hidden | {name for name in sorting[:1] if name and is_reserved(name)}
        self._edge_hidden = hidden | {sorting[1], *(table.ends or linking)}
        needed = {*table.key, *linking, *self._promoted, *sorting}
        self.columns = [name for name in table.columns if name not in hidden or name in needed]
        self._shared: set[str] = set()
        self._seen: set[str] = set()
        self._endless = self._unkeyed = 0

    def batches(self, rows: RowBatch) -> Iterator[Batch]:
        table = self._table
        rows = self._without_repeats(_checked_and_split(table, rows))
        if table.mixed:
            is_edge = rows.have(table.ends)
            yield from self._nodes(rows.filter(pc.invert(is_edge)))
            yield from self._edges(rows.filter(is_edge))
        else:
            yield from self._edges(rows) if table.join else self._nodes(rows)

    def links(self, ids: pa.StringArray, rows: RowBatch, references: Iterable[Reference]) -> Iterator[Batch]:
        """The relationships that the references make from the nodes with these ids."""
        table = self._table
        for reference in references:
            indices, ends = self._targets(reference, rows)
            starts = ids if indices is None else ids.take(indices)
            if ends.null_count:
                starts, ends = starts.filter(ends.is_valid()), ends.drop_null()
            if len(ends):
                origin = f"{table.name}.{reference.name}"
                yield RelationshipBatch(relationship_type(table, reference), starts, ends, NO_PROPERTIES, origin)

    def finish(self) -> None:
        place, key = self._table.place, quoted(self._table.key)
        if self._endless:
            self._warnings.append(
                f"{place}: left out {self._endless:,} rows that lack an end; set join = false to keep them"
            )
        if self._unkeyed:
            self._warnings.append(f"{place}: {self._unkeyed:,} rows lack the key {key}, so they are numbered")

    def _nodes(self, rows: RowBatch) -> Iterator[Batch]:
        if not len(rows):
            return
        ids, unkeyed = row_ids(self._table, rows)
        self._unkeyed += unkeyed
        for labels, indices in labelled(self._table, rows):
            some = ids if indices is None else ids.take(indices)
            yield NodeBatch(labels, some, _properties(rows.take(indices), self._node_hidden))
        yield from self.links(ids, rows, self._links)
        for column, label in self._promoted.items():
            yield from _promoted(self._table, column, label, ids, rows.column(column), self._shared)

    def _edges(self, rows: RowBatch) -> Iterator[Batch]:
        table = self._table
        sides: list[pa.StringArray] = []
        for end in self._ends:
            if isinstance(end, Reference):
                indices, ids = self._targets(end, rows)
                if indices is not None:  # An adjacency list: the row is an edge for each item.
                    rows, sides = rows.take(indices), [side.take(indices) for side in sides]
            elif pa.types.is_list((values := rows.column(end)).type):
                raise SourceError(f"{table.place}: {end!r} holds lists, so it cannot be an end; remove join")
            else:
                ids = _value_ids(self._promoted[end], values)
                yield from _new_nodes(self._promoted[end], ids, values, self._shared)
            sides.append(ids)
        has_ends = pc.and_(*(side.is_valid() for side in sides))
        if has_ends.false_count:
            self._endless += has_ends.false_count
            rows, sides = rows.filter(has_ends), [side.filter(has_ends) for side in sides]
        for type, indices in typed(table, rows, _MIXED_TYPE if table.mixed else table.label) if len(rows) else ():
            starts, ends = (side if indices is None else side.take(indices) for side in sides)
            yield RelationshipBatch(type, starts, ends, _properties(rows.take(indices), self._edge_hidden), table.name)

    def _targets(self, reference: Reference, rows: RowBatch) -> tuple[pa.Array | None, pa.StringArray]:
        """The ids that a reference names and, if it holds lists, the index of each id's row."""
        indices, first = None, stub_ids(rows.column(reference.columns[0]))
        if len(reference.columns) == 1 and pa.types.is_list(first.type):
            indices, keys = pc.list_parent_indices(first), key_texts(first.flatten())
        else:
            keys = rows.key(reference.columns)
        if self._table.document or indices is not None:
            keys = pc.if_else(pc.equal(keys, ""), None, keys)
        ids = self._lookup.ids(reference, keys, f"{self._table.name}.{reference.name}", self._warnings)
        if ids.null_count > keys.null_count:  # An id that no node has, so that the load reports the value.
            ids = pc.coalesce(ids, prefixed(f"{reference.target.label}:{'|'.join(reference.target_columns)}=", keys))
        return indices, ids

    def _without_repeats(self, rows: RowBatch) -> RowBatch:
        if (repeated := self._table.repeated_keys) is None:
            return rows
        keys = rows.key(self._table.key)
        kept = ~pc.is_in(keys, repeated).to_numpy(zero_copy_only=False)
        for index in (~kept).nonzero()[0]:
            kept[index] = (key := keys[index].as_py()) not in self._seen
            self._seen.add(key)
        return rows.filter(pa.array(kept))


def _checked_and_split(table: TableSchema, rows: RowBatch) -> RowBatch:
    columns = dict(rows.columns)
    for name, column in columns.items():
        if column.type == pa.string() and column.nbytes > MAX_VALUE_BYTES and longest(column) > MAX_VALUE_BYTES:
            raise SourceError(f"{table.place}: {name!r} has a value over {MAX_VALUE_BYTES >> 20} MiB; exclude it")
    for name, separator in table.by_column(table.settings.split).items():
        if name in columns and not pa.types.is_list(columns[name].type):
            columns[name] = split_text(key_texts(columns[name]), separator)
    return replace(rows, columns=columns)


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
