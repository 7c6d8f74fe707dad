"""The graph as searches read it: numbered nodes, and adjacency lists in compressed sparse row (CSR) form."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Bools, Floats, Ints, Longs, counting_sort, offsets_of, sorted_unique
from ..core.bundle import Bundle, BundleCache, no_cache
from ..core.caching import cached_property
from ..core.spelling import similar
from ..core.spilling import bincount, gather, spilled
from ..errors import QueryError, did_you_mean
from .graph import Graph
from .table import Names, PropertyTable


class Adjacency(NamedTuple):
    """Node v's relationships are relationships[offsets[v]:offsets[v + 1]], and `neighbours` has their other ends."""

    offsets: Longs
    neighbours: Ints
    relationships: Ints


@dataclass(frozen=True)
class Delta:
    """How an edited snapshot differs from the one that was indexed. All arrays are ascending.

    Nodes keep their numbers, and new ones follow. A removed node stays as a number with no labels, text or
    relationships. Relationships are numbered afresh; one whose properties changed is both removed and added.
    """

    base: Snapshot
    changed_nodes: Ints  # those with new labels or properties, the new nodes included
    removed_nodes: Ints
    removed_relationships: Ints  # numbers in the base
    added_relationships: Ints  # numbers in the edited snapshot


class Snapshot:
    """One immutable state of the graph.

    Nodes are numbered by labels and then id, and relationships by start, type and end. So equal graphs give equal
    arrays in any store, and ties that are broken by number fall the same way everywhere.
    """

    delta: Delta | None = None

    def __init__(self, graph: Graph, cache: BundleCache = no_cache) -> None:
        self.graph = graph
        self._cache = cache
        self.made: dict[str, Bundle] = {}  # what `derived` has given so far

    @cached_property
    def size(self) -> int:
        """How many node numbers there are."""
        return len(self.node_rows)

    @cached_property
    def label_sets(self) -> tuple[Names, ...]:
        return tuple(sorted({group.names for group in self.graph.nodes.row_groups}))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(sorted({label for names in self.label_sets for label in names}))

    @cached_property
    def types(self) -> tuple[str, ...]:
        return tuple(sorted({group.names[0] for group in self.graph.relationships.row_groups}))

    @cached_property
    def label_set(self) -> Ints:
        """Each node's place in `label_sets`; -1 for a removed node."""
        return self._nodes["label_set"]

    @cached_property
    def alive(self) -> Bools:
        return self.label_set >= 0

    @cached_property
    def starts(self) -> Ints:
        """Each relationship's start node, ascending."""
        return self._relationships["starts"]

    @cached_property
    def ends(self) -> Ints:
        return self._relationships["ends"]

    @cached_property
    def type_of(self) -> Ints:
        """Each relationship's place in `types`."""
        return self._relationships["type_of"]

    @cached_property
    def out_offsets(self) -> Longs:
        """The relationships that leave node v are those from out_offsets[v] up to out_offsets[v + 1]."""
        return self._relationships["offsets"]

    @cached_property
    def outgoing(self) -> Adjacency:
        return Adjacency(self.out_offsets, self.ends, spilled(np.arange(len(self.ends), dtype=np.int32)))

    @cached_property
    def incoming(self) -> Adjacency:
        def reverse() -> Bundle:
            offsets, order = counting_sort(self.ends, self.size)
            order = spilled(order)
            return Bundle({"offsets": offsets, "neighbours": gather(self.starts, order), "relationships": order})

        bundle = self.derived("incoming", None, reverse)
        return Adjacency(bundle["offsets"], bundle["neighbours"], bundle["relationships"])

    def derived(self, name: str, key: Any, make: Callable[[], Bundle]) -> Bundle:
        """The cached arrays that depend only on the graph and on `key` (any JSON). `make` runs on a cache miss."""
        name = name if key is None else f"{name} {json.dumps(key, sort_keys=True)}"
        if (bundle := self.made.get(name)) is None:
            bundle = self.made[name] = self._cache(name, make)
        return bundle

    def labelled(self, label: str) -> Ints:
        """The nodes that have this label, ascending."""
        if (nodes := self._labelled.get(label)) is None:
            wanted = np.array([*(label in names for names in self.label_sets), False])
            nodes = self._labelled[label] = np.flatnonzero(wanted[self.label_set]).astype(np.int32)
        return nodes

    def id(self, node: int) -> str:
        return self.graph.ids[self.node_rows.item(node)]

    def ids(self, nodes: Ints) -> list[str]:
        return self.graph.ids.pick(self.node_rows.take(nodes).tolist())

    def find(self, ids: Sequence[str]) -> Ints:
        """Each id's node number, or -1."""
        if len(ids) <= 3:
            return np.array([self.node_of_row.item(self.graph.ids.find(id)) for id in ids], np.int32)
        return self.node_of_row[self.graph.ids.find_all(ids)]

    def resolve(self, ids: Sequence[str]) -> Ints:
        """Each id's node number. An unknown id is refused, with near spellings."""
        try:
            nodes = self.find(ids)
        except TypeError:
            wrong = next(id for id in ids if not isinstance(id, str))
            raise QueryError(f"a node's id is a string such as 'Artist:22', not {wrong!r}") from None
        if len(nodes) and nodes[nodes.argmin()] < 0:
            unknown = ids[int(nodes.argmin())]
            raise QueryError(f"no node has the id {unknown!r}{did_you_mean(unknown, self._ids_like(unknown))}")
        return nodes

    def around(self, node: int, limit: int | None) -> tuple[Ints, Ints]:
        """A node's neighbours and the relationships to them, the outgoing ones first; a loop counts once."""
        leaving = np.arange(*self.out_offsets[node : node + 2], dtype=np.int32)[:limit]
        arriving = self.incoming.relationships[slice(*self.incoming.offsets[node : node + 2])]
        arriving = arriving[self.starts[arriving] != node][:limit]
        return np.append(self.ends[leaving], self.starts[arriving])[:limit], np.append(leaving, arriving)[:limit]

    def node_values(self, name: str) -> Floats:
        """A numeric property of each node: NaN where it is absent, and -inf where it is not a number."""
        return np.append(self.node_table.numbers(name), np.nan)[self.node_rows]

    def relationship_values(self, name: str, among: Ints | None = None) -> Floats:
        """A numeric property of each relationship, or of some: NaN where it is absent, and -inf if not a number."""
        if among is None:
            return gather(self.relationship_table.numbers(name), self.relationship_rows)
        rows = sorted_unique(self.relationship_rows[among])
        return self.relationship_table.take(rows).numbers(name).take(rows.searchsorted(self.relationship_rows[among]))

    @cached_property
    def node_table(self) -> PropertyTable:
        """Labels and properties: node v's are node_table[node_rows[v]]."""
        return self.graph.nodes

    @cached_property
    def relationship_table(self) -> PropertyTable:
        """Types and properties: relationship r's are relationship_table[relationship_rows[r]]."""
        return self.graph.relationships

    @cached_property
    def node_rows(self) -> Ints:
        return self._nodes["rows"]

    @cached_property
    def node_of_row(self) -> Ints:
        """The inverse of `node_rows`, with a last entry of -1."""
        return self._nodes["numbers"]

    @cached_property
    def relationship_rows(self) -> Ints:
        return self._relationships["rows"]

    @cached_property
    def node_keys(self) -> Longs:
        """Neo4j's own id of each row of `node_table`."""
        return self.graph.node_keys

    @cached_property
    def relationship_keys(self) -> Longs:
        """Neo4j's own id of each row of `relationship_table`."""
        return self.graph.relationship_keys

    @cached_property
    def _labelled(self) -> dict[str, Ints]:
        return {}

    @cached_property
    def _nodes(self) -> Bundle:
        return self.derived("nodes", None, self._number_nodes)

    @cached_property
    def _relationships(self) -> Bundle:
        return self.derived("relationships", None, self._number_relationships)

    def _number_nodes(self) -> Bundle:
        import pyarrow.compute as pc

        codes = self.graph.nodes.codes(self.label_sets)
        by_id = pc.sort_indices(self.graph.ids.to_arrow()).to_numpy().astype(np.int32)
        rows = by_id[counting_sort(codes[by_id], len(self.label_sets))[1]]
        numbers = np.full(len(rows) + 1, -1, np.int32)
        numbers[rows] = np.arange(len(rows))
        return Bundle({"rows": rows, "numbers": numbers, "label_set": codes[rows]})

    def _number_relationships(self) -> Bundle:
        starts, ends = gather(self.node_of_row, self.graph.starts), gather(self.node_of_row, self.graph.ends)
        type_of = self.graph.relationships.codes([(name,) for name in self.types])
        rows = counting_sort(ends, self.size)[1]  # a radix sort by (start, type, end), the least significant key first
        for keys, size in ((type_of, len(self.types)), (starts, self.size)):
            rows = gather(rows, counting_sort(gather(keys, rows), size)[1])
        starts, ends, type_of = (gather(column, rows) for column in (starts, ends, type_of))
        if any(group.columns for group in self.graph.relationships.row_groups):
            rows = self._sort_parallel_relationships(rows, starts, ends, type_of)
        return sorted_relationships(self.size, starts, ends, type_of, rows)

    def _sort_parallel_relationships(self, rows: Ints, *keys: Ints) -> Ints:
        """Order relationships that have the same ends and type by their properties."""
        repeats = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
        if repeats.any():
            places = np.flatnonzero(np.append(repeats, False) | np.insert(repeats, 0, False))
            tie = np.cumsum(~np.insert(repeats, 0, False)[places])
            rows = rows.copy()
            rows[places] = rows[places][np.lexsort((self.graph.relationship_hashes[rows[places]], tie))]
        return spilled(rows)

    def _ids_like(self, unknown: str) -> list[str]:
        return [id for id in similar(self.graph.ids, unknown) if self.find([id])[0] >= 0]


def sorted_relationships(size: int, starts: Array, ends: Array, type_of: Array, rows: Array) -> Bundle:
    """The bundle of relationships that are already sorted by start, with their CSR offsets among `size` nodes."""
    offsets = offsets_of(bincount(starts, size))
    return Bundle({"starts": starts, "ends": ends, "type_of": type_of, "rows": rows, "offsets": offsets})
