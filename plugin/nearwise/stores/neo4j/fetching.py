"""Fetches rows by Neo4j's ids, which it reuses, and so checks that each is still the one that was meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...core.arrays import Ints
from ...graph.table import Row
from ..state import State
from ..store import ElementRows, rows_of
from .client import Client
from .reading import native, storable

_IDS = """
UNWIND $elements AS element MATCH (n) WHERE elementId(n) = element
RETURN element, CASE WHEN n._nw_id IS :: STRING NOT NULL THEN n._nw_id ELSE element END
"""
_FETCH = """
RETURN COLLECT {
  UNWIND $nodes AS key MATCH (x) WHERE id(x) = key
  RETURN [key, labels(x), [name IN keys(x) WHERE NOT name STARTS WITH '_nw' | [name, x[name]]], x._nw_id, x._nw_since]
} AS nodes, COLLECT {
  UNWIND $relationships AS key MATCH (a)-[x]->(b) WHERE id(x) = key
  RETURN [key, [type(x)], [name IN keys(x) WHERE NOT name STARTS WITH '_nw' | [name, x[name]]], id(a), id(b)]
} AS relationships
"""


def fetch_rows(client: Client, state: State, nodes: Ints, relationships: Ints) -> tuple[ElementRows, str]:
    """The rows as they are now, with None for those that are gone; and the bookmark."""
    snapshot = state.snapshot
    node_keys = snapshot.node_keys[snapshot.node_rows[nodes]].tolist()
    link_keys = snapshot.relationship_keys[snapshot.relationship_rows[relationships]].tolist()
    (found,), bookmark = client.marked_read(_FETCH, nodes=node_keys, relationships=link_keys)
    live_nodes, live_links = ({key: rest for key, *rest in side} for side in found)
    known = rows_of(snapshot, nodes, relationships)

    def checked_nodes() -> Iterator[Row | None]:
        for number, key, was in zip(nodes.tolist(), node_keys, known.nodes, strict=True):
            if key not in live_nodes or was is None:
                yield None
                continue
            labels, pairs, id, since = live_nodes[key]
            row = _row(labels, pairs)
            marked = id is None and isinstance(since, int) and since <= state.sync.generation
            held = Row(row.names, {name: storable(value) for name, value in row.properties.items()})
            yield row if id == snapshot.id(number) or marked or held.same_as(was) else None

    def checked_links() -> Iterator[Row | None]:
        for number, key, was in zip(relationships.tolist(), link_keys, known.relationships, strict=True):
            ends = snapshot.node_keys[snapshot.node_rows[[snapshot.starts[number], snapshot.ends[number]]]].tolist()
            kind, pairs, *now = live_links.get(key, ([], []))
            yield _row(kind, pairs) if was and (tuple(kind), now) == (was.names, ends) else None

    return ElementRows(list(checked_nodes()), list(checked_links())), bookmark


def fetch_ids(client: Client, element_ids: Sequence[str]) -> dict[str, str]:
    return dict(map(tuple, client.read(_IDS, elements=list(element_ids))))


def _row(names: list[str], pairs: list[list[Any]]) -> Row:
    return Row(tuple(sorted(names)), {name: native(value) for name, value in pairs})
