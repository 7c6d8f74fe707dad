"""The graph of a document, once its tables are settled: its records are typed, and mapped as rows are.

Records that are edges or stubs make no nodes. In a file that holds a graph the containers go too, since they would put
every node within two steps of every other.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..batches import Batch, RelationshipBatch
from ..naming import upper_snake
from ..relational.group import TableGroup
from ..relational.hints import is_name
from ..relational.mapping import RowMapper
from ..relational.rows import RowBatch, as_rows
from ..relational.schema import Reference, TableSchema
from ..values import json_text
from .record_tables import RecordTables
from .references import ReferenceResolver
from .rewiring import Move, Rewiring, children_of, records_of, rows_at, without
from .text_types import FieldTypes


class RecordGraph:
    """`dropped` has the names of the containers that make no nodes."""

    def __init__(self, document: RecordTables, group: TableGroup, warnings: list[str], *, infer_types: bool) -> None:
        self._document, self._group, self._warnings, self._infer_types = document, group, warnings, infer_types
        self._spool, self._tables = document.records.spool, document.tables
        self._rewiring = Rewiring()
        self._rewiring.moves |= document.merged.moves
        for kind in document.records.kinds.values():  # An empty map has no entries, and is not one itself.
            self._rewiring.gone.update(kind.empty if kind.is_map else ())
        self.dropped = self._drop_containers()
        self._edge_parts = self._take_edge_parts()

    def batches(self) -> Iterator[Batch]:
        yield from self._records()
        yield from self._rewiring.applied(self._declared_relationships())

    def _records(self) -> Iterator[Batch]:
        kinds, place = self._document.records.kinds, self._document.place
        types = {name: FieldTypes(f"{place}: {name}", kinds[name].settings.types) for name in self._tables}
        mappers = {name: RowMapper(table, self._group.lookup, self._warnings) for name, table in self._tables.items()}
        for batch in self._spool.nodes() if self._infer_types else ():
            if len(batch.labels) == 1:
                types[batch.labels[0]].observe(batch.properties)
        absent = set(self._rewiring.gone)
        for batch in self._document.merged.nodes():
            name = batch.labels[0]
            if len(batch.labels) > 1:
                yield replace(batch, labels=(name,))
                continue
            table, rows = self._tables[name], as_rows(without(batch, absent))
            if stub := table.stub:
                rows = yield from self._stubs(table, stub, rows, mappers[name], types[name])
            elif table.join:
                rows = self._edges(table, rows)
            for each in mappers[name].batches(rows):
                is_own = isinstance(each, RelationshipBatch) or not table.join or table.mixed
                yield replace(each, properties=types[name].typed(each.properties)) if is_own else each
        for mapper in mappers.values():
            mapper.finish()

    def _stubs(
        self, table: TableSchema, stub: Reference, rows: RowBatch, mapper: RowMapper, types: FieldTypes
    ) -> Generator[Batch, None, RowBatch]:
        """Move each stub to its target, and yield its links. The rows that stay nodes are returned."""
        targets = self._group.lookup.find(stub.targets, rows.key(stub.columns))
        found, targets, rest = rows.filter(targets.is_valid()), targets.drop_null(), rows.filter(targets.is_null())
        assert found.ids is not None
        type = upper_snake(table.name)
        if stub.columns == ("text",):  # An element's text is a value, and a value that refers stays, as a column does.
            pairs = zip(found.ids.to_pylist(), targets.to_pylist(), strict=True)
            self._rewiring.shortcuts |= {id: Move(target, {}, type) for id, target in pairs}
            return rows
        links = [one for one in table.references if one is not stub and one.columns[0] not in stub.target.columns]
        yield from mapper.links(targets, found, links)
        properties = types.typed(
            pa.record_batch({n: each for n, each in found.columns.items() if n not in stub.columns})
        )
        moved = zip(
            found.ids.to_pylist(), targets.to_pylist(), rows_at(properties, list(range(len(found)))), strict=True
        )
        typing = table.find(table.settings.type_from or "")
        for id, target, row in moved:
            if id != target:
                own = row.pop(typing).strip() if typing and isinstance(row.get(typing), str) else ""
                self._rewiring.moves[id] = Move(target, row, own or type)
        return rest

    def _edges(self, table: TableSchema, rows: RowBatch) -> RowBatch:
        """The rows, with the records that lie within each edge as its properties."""
        assert rows.ids is not None
        ids = rows.ids.to_pylist()
        self._rewiring.gone.update(rows.ids.filter(rows.have(table.ends)).to_pylist() if table.mixed else ids)
        parts = [self._edge_parts.get(id, {}) for id in ids] if self._edge_parts else []
        names = dict.fromkeys(name for each in parts for name in each if name not in rows.columns)
        columns = {name: pa.array([each.get(name) for each in parts], pa.string()) for name in names}
        return replace(rows, columns=rows.columns | columns)

    def _declared_relationships(self) -> Iterator[RelationshipBatch]:
        references = ReferenceResolver(self._document, self._group, self._warnings)
        types: dict[str, FieldTypes] = {}
        for batch in self._spool.relationships() if self._infer_types else ():
            place = f"{self._document.place}: {batch.type}"
            types.setdefault(batch.type, FieldTypes(place, {})).observe(batch.properties)
        for batch in map(references.resolved, self._spool.relationships()):
            yield replace(batch, properties=types[batch.type].typed(batch.properties)) if self._infer_types else batch

    def _drop_containers(self) -> set[str]:
        """A container that has a name or a list, or that something refers to, stays, but holds none of the graph."""
        graph = [name for name, table in self._tables.items() if table.in_graph or _are_edges(table)]
        containers, dropped = self._document.nesting.around(graph), set()
        for name in containers:
            [batch] = self._spool.nodes((name,))
            table, schema = self._tables[name], batch.properties.schema
            has_content = any(is_name(each.name) or pa.types.is_list(each.type) for each in schema)
            if has_content or table.is_referred_to or table.references or table.is_linked or table.settings.label:
                self._rewiring.cut[0].update(batch.ids.to_pylist())
            else:
                self._rewiring.gone.update(batch.ids.to_pylist())
                dropped.add(name)
        for name in (*graph, *containers) if self._rewiring.cut[0] else ():
            self._rewiring.cut[1].update(id for batch in self._spool.nodes((name,)) for id in batch.ids.to_pylist())
        return dropped

    def _take_edge_parts(self) -> dict[str, dict[str, str]]:
        """For each edge, the records within it as JSON text by kind, since a relationship can hold no nodes."""
        holders = {parent for table in self._tables.values() for parent in table.parents if parent.join}
        level: set[str] = set()
        for table in holders:
            for rows in self._document.read(table, ()):
                assert rows.ids is not None
                level.update((rows.ids.filter(rows.have(table.ends)) if table.mixed else rows.ids).to_pylist())
        edges, children = set(level), dict[str, list[str]]()
        while found := children_of(self._spool, level):
            children |= found
            level = {id for ids in found.values() for id in ids} - children.keys()
        inner = {id for ids in children.values() for id in ids} - edges
        records = {id: (kind, row) for id, kind, row in records_of(self._spool.nodes(), inner)}
        self._rewiring.gone.update(filter(self._document.records.is_keyless, inner))

        def parts(id: str) -> dict[str, list[Any]]:
            found: dict[str, list[Any]] = {}
            for child in filter(records.__contains__, children.get(id, ())):
                found.setdefault(records[child][0], []).append(records[child][1] | parts(child))
            return found

        return {id: {kind: json_text(rows) for kind, rows in parts(id).items()} for id in edges & children.keys()}


def _are_edges(table: TableSchema) -> bool:
    """Edges with named ends, or the entries of an adjacency list."""
    return len(table.ends) == 2 or table.is_adjacency_list
