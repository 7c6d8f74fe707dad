"""Reads the user's graph from Neo4j, in columns, without anything that nearwise added."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import neo4j.time
import numpy as np
import pyarrow as pa

from ...core.arrays import Longs, concatenate, isin_sorted
from ...core.parallel import Progress
from ...core.spilling import nonzero
from ...core.strings import StringTable
from ...graph.graph import Graph
from ...graph.table import Names, PropertyTable, RowGroup
from .client import Client

_PAGE = 20_000
_PLAIN = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}

_KEYS = """
MATCH (n) WHERE none(label IN labels(n) WHERE label STARTS WITH '_nw')
RETURN id(n) / 1000000 AS part, collect(id(n)) AS keys
"""
_NODES = """
UNWIND $keys AS key MATCH (n) WHERE id(n) = key
WITH key, n, [name IN keys(n) WHERE NOT name STARTS WITH '_nw'] AS names
RETURN labels(n) AS labels, names, collect(key) AS keys,
       collect(CASE WHEN n._nw_id IS :: STRING NOT NULL THEN n._nw_id ELSE elementId(n) END) AS ids,
       collect([name IN names | n[name]]) AS values
"""
_RELATIONSHIPS = """
UNWIND $keys AS key MATCH (n)-[r]->(m) WHERE id(n) = key
WITH key, r, m, [name IN keys(r) WHERE NOT name STARTS WITH '_nw'] AS names
RETURN type(r) AS type, names, collect(id(r)) AS keys, collect(key) AS starts, collect(id(m)) AS ends,
       collect(CASE WHEN size(names) > 0 THEN [name IN names | r[name]] END) AS values
"""


class GraphCopy(NamedTuple):
    graph: Graph
    lossless: bool  # false if some value, such as a point, is held only as its text


def read_graph(client: Client, progress: Progress) -> GraphCopy:
    wanted = np.sort(concatenate((np.array(record["keys"]) for record in client.read(_KEYS)), np.int64))
    nodes, links = _Table(), _Table()
    for done in range(0, len(wanted), _PAGE):
        progress("Reading from Neo4j", done, len(wanted))
        page = wanted[done : done + _PAGE].tolist()
        for labels, names, keys, ids, values in client.read(_NODES, keys=page):
            nodes.add(tuple(sorted(labels)), names, values, keys, ids)
        for kind, names, keys, starts, ends, values in client.read(_RELATIONSHIPS, keys=page):
            links.add((kind,), names, values, keys, starts, ends)
    progress("Reading from Neo4j", len(wanted), len(wanted))
    node_table, (node_keys, ids) = nodes.finished(np.int64, object)
    table, (keys, starts, ends) = links.finished(np.int64, np.int64, np.int64)
    order = np.argsort(node_keys).astype(np.int32)
    ordered = node_keys[order]
    whole = nonzero(
        isin_sorted(starts, ordered) & isin_sorted(ends, ordered)
    )  # an end may have come or gone during the read
    starts, ends = (order[ordered.searchsorted(side[whole])] for side in (starts, ends))
    graph = Graph(
        _distinct(client, ids, node_keys), node_table, starts, ends, table.take(whole), node_keys, keys[whole]
    )
    return GraphCopy(graph, nodes.lossless and links.lossless)


def native(value: Any) -> Any:
    """A value in Python's own types where they lose nothing, and else as the driver gives it."""
    if type(value) in _PLAIN:
        return value
    if type(value) is list:
        items = [native(item) for item in value]
        return items if len(set(map(type, items))) <= 1 else value
    if isinstance(value, neo4j.time.Duration):
        if value.months or value.nanoseconds % 1000 or abs(value.days) + abs(value.seconds) // 86_400 > 10**8:
            return value
        return dt.timedelta(value.days, value.seconds, value.nanoseconds // 1000)
    if isinstance(value, neo4j.time.Date | neo4j.time.DateTime | neo4j.time.Time):
        zoned_time = isinstance(value, neo4j.time.Time) and value.tzinfo is not None
        return value if zoned_time or getattr(value, "nanosecond", 0) % 1000 else value.to_native()
    return bytes(value) if isinstance(value, bytearray) else value


def storable(value: Any) -> Any:
    """A native value as a column can hold it: the driver's own types become text."""
    if type(value) is list:
        return [storable(item) for item in value]
    if type(value) in _PLAIN or type(value) in (bytes, dt.date, dt.datetime, dt.time, dt.timedelta):
        return value
    return value.iso_format() if hasattr(value, "iso_format") else str(value)


@dataclass
class _Table:
    """Rows, and columns that go with them. Large groups of plain values go straight to Arrow."""

    lossless: bool = True
    row_groups: list[RowGroup] = field(default_factory=list)
    beside: list[Sequence[Any]] = field(default_factory=list)
    loose: list[tuple[Names, dict[str, Any]]] = field(default_factory=list)
    loose_beside: list[Sequence[Any]] = field(default_factory=list)

    def add(self, kind: Names, names: list[str], values: list[list[Any]], *beside: list[Any]) -> None:
        arrays = [np.array(column, object if isinstance(column[0], str) else np.int64) for column in beside]
        if len(beside[0]) >= 100 and len(columns := dict(_plain_columns(names, values))) == len(names):
            self.row_groups.append(RowGroup(kind, len(beside[0]), pa.record_batch(columns)))
            self.beside.append(arrays)
            return
        for row in values or [[]] * len(beside[0]):
            properties = {name: native(value) for name, value in zip(names, row, strict=True) if value is not None}
            held = {name: storable(value) for name, value in properties.items()}
            self.lossless = self.lossless and all(map(_same_type, held.values(), properties.values()))
            self.loose.append((kind, held))
        self.loose_beside.append(arrays)

    def finished(self, *types: Any) -> tuple[PropertyTable, list[Any]]:
        rest, order = PropertyTable.of(self.loose)
        columns = []
        for at, kind in enumerate(types):
            last = concatenate((arrays[at] for arrays in self.loose_beside), kind)[order]
            columns.append(concatenate([*(arrays[at] for arrays in self.beside), last], kind))
        return PropertyTable(self.row_groups) + rest, columns


def _plain_columns(names: list[str], values: list[list[Any]]) -> Iterator[tuple[str, pa.Array]]:
    for name, column in zip(names, zip(*values, strict=True), strict=False):
        kinds = set(map(type, column))
        if nested := kinds == {list}:
            kinds = {type(items[0]) for items in column if items} or {str}
        if len(kinds) == 1 and (kind := _PLAIN.get(kinds.pop())):
            yield name, pa.array(column, pa.list_(kind) if nested else kind)


def _same_type(held: Any, value: Any) -> bool:
    return all(map(_same_type, held[:1], value[:1])) if type(value) is list else type(held) is type(value)


def _distinct(client: Client, ids: Any, keys: Longs) -> StringTable:
    """A node that was copied with all its properties has its original's id; the later one goes by its element id."""
    table = StringTable.of()
    numbers = table.add(ids.tolist())
    if len(table) == len(ids):
        return table
    order = np.lexsort((keys, numbers))
    copies = order[1:][numbers[order][1:] == numbers[order][:-1]]
    query = "UNWIND $keys AS key MATCH (n) WHERE id(n) = key RETURN key, elementId(n)"
    named = dict(map(tuple, client.read(query, keys=keys[copies].tolist())))
    ids[copies] = [named.get(key, f"gone:{key}") for key in keys[copies].tolist()]
    return StringTable.of(ids.tolist())
