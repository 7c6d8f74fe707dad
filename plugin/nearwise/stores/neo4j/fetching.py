"""Fetches rows by Neo4j's ids, which it reuses, and so checks that each is still the one that was meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...core.arrays import Ints
from ...graph.omissions import PLACEHOLDER
from ...graph.table import Row
from ..state import State
from ..store import ElementRows, rows_of
from .client import Client
from .values import NODES, RELATIONSHIPS, decode_as_text, fields, native, storable

_IDS = """
UNWIND $elements AS element MATCH (n) WHERE elementId(n) = element
RETURN element, CASE WHEN n._nw_id IS :: STRING NOT NULL THEN n._nw_id ELSE element END
"""
# A record for each element, so that the server holds one at a time, however many hits there are.
_FETCH = """
UNWIND $nodes AS key MATCH (x) WHERE id(x) = key
WITH key, x, [name IN keys(x) WHERE NOT name STARTS WITH '_nw'] AS names
RETURN true AS is_node, key, names, [name IN names | x[name]] AS values,
       labels(x) AS kinds, [x._nw_id, x._nw_since] AS marks
UNION ALL
UNWIND $relationships AS key MATCH (a)-[x]->(b) WHERE id(x) = key
WITH key, a, x, b, [name IN keys(x) WHERE NOT name STARTS WITH '_nw'] AS names
RETURN false AS is_node, key, names, [name IN names | x[name]] AS values,
       [type(x)] AS kinds, [id(a), id(b)] AS marks
"""

LiveRows = dict[int, tuple[Row, list[Any]]]  # by key: a node's row with its marks, or a relationship's with its ends


def fetch_rows(client: Client, state: State, nodes: Ints, relationships: Ints) -> tuple[ElementRows, str]:
    """The rows as they are now, with None for those that are gone; and the bookmark."""
    snapshot = state.snapshot
    node_keys = snapshot.node_keys[snapshot.node_rows[nodes]].tolist()
    link_keys = snapshot.relationship_keys[snapshot.relationship_rows[relationships]].tolist()
    live_nodes, live_links, bookmark = fetch_by_keys(client, node_keys, link_keys)
    known = rows_of(snapshot, nodes, relationships)

    def checked_nodes() -> Iterator[Row | None]:
        for number, key, was in zip(nodes.tolist(), node_keys, known.nodes, strict=True):
            if key not in live_nodes or was is None:
                yield None
                continue
            row, (id, since) = live_nodes[key]
            marked = id is None and isinstance(since, int) and since <= state.sync.generation
            yield row if id == snapshot.id(number) or marked or _is_held_as(row, was) else None

    def checked_links() -> Iterator[Row | None]:
        for number, key, was in zip(relationships.tolist(), link_keys, known.relationships, strict=True):
            ends = snapshot.node_keys[snapshot.node_rows[[snapshot.starts[number], snapshot.ends[number]]]].tolist()
            row, now = live_links.get(key, (None, []))
            yield row if row and was and (row.names, now) == (was.names, ends) else None

    return ElementRows(list(checked_nodes()), list(checked_links())), bookmark


def fetch_by_keys(client: Client, nodes: list[int], relationships: list[int]) -> tuple[LiveRows, LiveRows, str]:
    """Whichever nodes and relationships have these ids of Neo4j's now, with all their values; and the bookmark."""
    records, bookmark = client.marked_read(_FETCH, nodes=nodes, relationships=relationships)
    found = [fields(record) for record in records]
    live_nodes = _live_rows(client, NODES, [rest for is_node, *rest in found if is_node])
    live_links = _live_rows(client, RELATIONSHIPS, [rest for is_node, *rest in found if not is_node])
    return live_nodes, live_links, bookmark


def fetch_ids(client: Client, element_ids: Sequence[str]) -> dict[str, str]:
    return dict(map(tuple, client.read(_IDS, elements=list(element_ids))))


def _is_held_as(row: Row, held: Row) -> bool:
    """Whether a copy would hold the live row so. A placeholder stands for any value."""
    left_out = {name for name, value in held.properties.items() if value == PLACEHOLDER}
    values = {name: PLACEHOLDER if name in left_out else storable(value) for name, value in row.properties.items()}
    return Row(row.names, values).same_as(held)


def _live_rows(client: Client, pattern: str, found: list[list[Any]]) -> LiveRows:
    decode_as_text(client, pattern, [(key, names, values) for key, names, values, *_ in found])
    rows = {}
    for key, names, values, kinds, marks in found:
        properties = {name: native(value) for name, value in zip(names, values, strict=True) if value is not None}
        rows[key] = Row(tuple(sorted(kinds)), properties), marks
    return rows
