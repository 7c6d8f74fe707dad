"""Folds freshly read nodes and relationships into the one `Change` that lies over a replica's base graph.

Elements are matched by their keys, which are Neo4j's own ids. Only the changed rows are copied or hashed; the base's
keys are scanned once. An element that is again as the base has it drops out of the change.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...core.arrays import Array, Bools, Hashes, Ints, Longs, concatenate, isin_sorted
from ...core.caching import cached_property
from ...core.spilling import chunks
from ...core.strings import StringTable, hash_all, pack
from ...graph.change import Change
from ...graph.graph import Graph
from ...graph.hashing import hash_rows, mix
from ...graph.table import Names, PropertyTable, RowGroup
from .feed import Touched
from .reading import NodeRows, RelationshipRows

_FEW = 8


class AmbiguousIdError(Exception):
    """Which node has an id depends on nodes that were not read, as it does when a node is copied with its id."""


@dataclass(frozen=True)
class _Elements:
    """Nodes, whose one column has their ids; or relationships, whose two columns have their ends' keys."""

    keys: Longs
    table: PropertyTable
    columns: tuple[Array, ...]

    def __add__(self, other: _Elements) -> _Elements:
        columns = tuple(map(np.concatenate, zip(self.columns, other.columns, strict=True)))
        return _Elements(np.append(self.keys, other.keys), self.table + other.table, columns)

    def where(self, mask: Bools) -> _Elements:
        return _Elements(self.keys[mask], self.table.take(np.flatnonzero(mask)), tuple(it[mask] for it in self.columns))

    @cached_property
    def hashes(self) -> Hashes:
        hashes = mix(hash_rows(self.table) + mix(self.keys))
        for column in self.columns:
            hashes = mix(hashes + mix(hash_all(*pack(column.tolist())) if column.dtype == object else column))
        return hashes

    def same_as(self, other: _Elements) -> bool:
        return np.array_equal(np.sort(self.hashes), np.sort(other.hashes))

    def identities(self) -> set[tuple[Any, ...]]:
        return set(zip(self.keys.tolist(), *self.columns, strict=True))

    def regrouped(self) -> _Elements:
        """The same elements in as few row groups as their schemas allow, or each commit would add one."""
        alike: dict[tuple[Names, pa.Schema], list[tuple[slice, RowGroup]]] = defaultdict(list)
        for span, group in self.table.spans():
            alike[group.names, group.properties.schema].append((span, group))
        spans = [span for parts in alike.values() for span, _ in parts]
        order = concatenate((np.arange(span.start, span.stop) for span in spans), np.int64)
        table = PropertyTable(_joined([group for _, group in parts]) for parts in alike.values())
        return _Elements(self.keys[order], table, tuple(column[order] for column in self.columns))


class _Overlay(NamedTuple):
    """The elements that the base lacks, and the places of the base's rows that no longer hold."""

    added: _Elements
    dropped: Array

    def updated(self, read: _Elements, touched: Longs, places: Ints, original: _Elements) -> tuple[_Overlay, _Elements]:
        """The new overlay, and what the touched keys had until now. `original` is the base's rows at `places`."""
        was_touched = isin_sorted(self.added.keys, touched)
        held = self.added.where(was_touched) + original.where(~np.isin(places, self.dropped))
        added = self.added.where(~was_touched) + read.where(~np.isin(read.hashes, original.hashes))
        restored = places[np.isin(original.hashes, read.hashes)]
        return _Overlay(added, np.setdiff1d(np.union1d(self.dropped, places), restored)), held


def patched(
    base: Graph, change: Change, touched: Touched, nodes: NodeRows, links: RelationshipRows, *, has_copies: bool
) -> Change:
    """The change to `base` once the touched keys have these rows. It is `change` itself if no row differs.

    A touched key that has no row is gone. `has_copies` says that some node goes by its element id, its own being taken.
    """
    added, replaced = change.added, change.replaced(base)
    read_nodes = _Elements(nodes.keys, nodes.table, (nodes.ids,))
    places = _places_of(base.node_keys, touched.nodes)
    node_overlay, held_nodes = _Overlay(
        _nodes_at(added, np.arange(len(added.nodes))), np.union1d(change.removed_nodes, replaced[replaced >= 0])
    ).updated(read_nodes, touched.nodes, places, _nodes_at(base, places))

    read_links = _Elements(links.keys, links.table, (links.starts, links.ends))
    places = _places_of(base.relationship_keys, touched.relationships)
    link_overlay, held_links = _Overlay(
        _links_at(added, np.arange(len(added.starts)), np.append(base.node_keys, added.node_keys)),
        change.removed_relationships,
    ).updated(read_links, touched.relationships, places, _links_at(base, places, base.node_keys))

    if held_nodes.same_as(read_nodes) and held_links.same_as(read_links):
        return change
    if has_copies and not held_nodes.identities() <= read_nodes.identities():  # an id may have passed to a copy
        raise AmbiguousIdError
    return _as_change(base, node_overlay, link_overlay)


def _as_change(base: Graph, node_overlay: _Overlay, link_overlay: _Overlay) -> Change:
    nodes, dropped = node_overlay.added.regrouped(), node_overlay.dropped
    ids = StringTable.of(nodes.columns[0].tolist())
    replaced = base.ids.find_all(ids.to_arrow())
    places = replaced[replaced >= 0]
    if len(ids) < len(nodes.keys) or not np.isin(places, dropped).all():
        raise AmbiguousIdError

    # The base's relationships follow a node's id. Where that id has left its key, they are laid anew by their keys.
    moved = np.setdiff1d(dropped, places[base.node_keys[places] == nodes.keys[replaced >= 0]])
    loose = np.union1d(_places_of(base.starts, moved), _places_of(base.ends, moved))
    loose = np.setdiff1d(loose, link_overlay.dropped)
    links = _linked(base, nodes, dropped, link_overlay.added + _links_at(base, loose, base.node_keys))
    starts, ends = (column.astype(np.int32) for column in links.columns)
    return Change(
        np.setdiff1d(dropped, places).astype(np.int32),
        np.union1d(link_overlay.dropped, loose).astype(np.int32),
        Graph(ids, nodes.table, starts, ends, links.table, nodes.keys, links.keys),
    )


def _linked(base: Graph, nodes: _Elements, dropped_nodes: Array, links: _Elements) -> _Elements:
    """The relationships with their ends numbered as a `Change` has them.

    One whose end is unknown is left out. That end came or went after the feed was asked, so the feed names both next.
    """
    kept = np.setdiff1d(_places_of(base.node_keys, np.union1d(*links.columns)), dropped_nodes)
    keys = np.append(base.node_keys[kept], nodes.keys)
    order = np.argsort(keys)
    keys, numbers = keys[order], np.append(kept, len(base.nodes) + np.arange(len(nodes.keys)))[order]
    links = links.where(isin_sorted(links.columns[0], keys) & isin_sorted(links.columns[1], keys)).regrouped()
    return _Elements(links.keys, links.table, tuple(numbers[keys.searchsorted(side)] for side in links.columns))


def _nodes_at(graph: Graph, places: Array) -> _Elements:
    ids = np.array(graph.ids.pick(places.tolist()), object)
    return _Elements(graph.node_keys[places], graph.nodes.take(places), (ids,))


def _links_at(graph: Graph, places: Array, node_keys: Longs) -> _Elements:
    ends = node_keys[graph.starts[places]], node_keys[graph.ends[places]]
    return _Elements(graph.relationship_keys[places], graph.relationships.take(places), ends)


def _places_of(values: Array, wanted: Array) -> Ints:
    """Where the values are among the wanted ones, ascending."""
    pieces = chunks(len(values)) if len(wanted) else ()
    kind: Any = "sort" if len(wanted) <= _FEW else None  # for so few, NumPy then compares with each and builds no table
    return concatenate((np.flatnonzero(np.isin(values[at], wanted, kind=kind)) + at.start for at in pieces), np.int32)


def _joined(groups: list[RowGroup]) -> RowGroup:
    first, size = groups[0], sum(group.size for group in groups)
    if len(groups) == 1 or not first.columns:
        return RowGroup(first.names, size, first.properties)
    (batch,) = pa.Table.from_batches([group.properties for group in groups]).combine_chunks().to_batches()
    return RowGroup(first.names, size, batch)
