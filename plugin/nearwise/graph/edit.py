"""One transaction's edits as Python values, and how they combine with the earlier edits into one `Change`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints, Longs
from ..core.strings import StringTable
from .change import Change
from .edited import EditedSnapshot
from .graph import NO_KEYS, Graph
from .snapshot import Snapshot
from .table import PropertyTable, Row


class NewRelationship(NamedTuple):
    start: str
    end: str
    row: Row


class NewKeys(NamedTuple):
    """The ids that Neo4j gave to an edit's new nodes and relationships, under their keys in the `Edit`."""

    nodes: Mapping[str, int]
    links: Mapping[int, int]


@dataclass
class Edit:
    """The new row of each node and relationship that an edit touches. A row of None removes it.

    `nodes` are keyed by id, and `relationships` by their numbers in the snapshot. `links` are the new relationships,
    keyed by the order in which they were added.
    """

    nodes: dict[str, Row | None] = field(default_factory=dict)
    relationships: dict[int, Row | None] = field(default_factory=dict)
    links: dict[int, NewRelationship] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.nodes or self.relationships or self.links)

    def on_top_of(self, snapshot: Snapshot, keys: NewKeys | None = None) -> Change:
        """This edit and the snapshot's earlier ones, as one change to its base."""
        earlier = snapshot.change if isinstance(snapshot, EditedSnapshot) else Change()
        base = snapshot.graph
        nodes = dict.fromkeys(base.ids[row] for row in earlier.removed_nodes.tolist())
        nodes |= dict(zip(earlier.added.ids, earlier.added.nodes, strict=True)) | self.nodes
        removed_nodes = base.ids.find_all([id for id, row in nodes.items() if row is None])
        kept = {id: row for id, row in nodes.items() if row is not None}
        node_table, order = PropertyTable.of(kept.values())
        ids = StringTable.of(np.array(list(kept), object)[order].tolist())

        touched = snapshot.relationship_rows[list(self.relationships)]
        removed = np.union1d(earlier.removed_relationships, touched[touched < len(base.starts)]).astype(np.int32)
        changed = self._changed_relationships(snapshot)
        links = [*changed.values(), *self.links.values()]
        table, order = PropertyTable.of(link.row for link in links)
        starts = _node_places(base, ids, [link.start for link in links])[order]
        ends = _node_places(base, ids, [link.end for link in links])[order]

        node_keys = link_keys = NO_KEYS
        if keys is not None:
            pairs = zip(ids, snapshot.find(list(ids)), strict=True)
            node_keys = _longs(
                [keys.nodes[id] if n < 0 else snapshot.node_keys[snapshot.node_rows[n]] for id, n in pairs]
            )
            old_keys = snapshot.relationship_keys[snapshot.relationship_rows[list(changed)]]
            link_keys = _longs([*old_keys, *(keys.links[key] for key in self.links)])[order]
        added = Graph(ids, node_table, starts, ends, table, node_keys, link_keys)
        return Change(np.sort(removed_nodes[removed_nodes >= 0]), removed, added)

    def _changed_relationships(self, snapshot: Snapshot) -> dict[int, NewRelationship]:
        """The snapshot's relationships that an earlier edit added or this one updates, less those that it removes."""
        numbers = snapshot.delta.added_relationships if snapshot.delta else NO_KEYS
        rows = dict(
            zip(numbers.tolist(), snapshot.relationship_table.pick(snapshot.relationship_rows[numbers]), strict=True)
        )
        return {
            number: NewRelationship(
                snapshot.id(snapshot.starts.item(number)), snapshot.id(snapshot.ends.item(number)), row
            )
            for number, row in (rows | self.relationships).items()
            if row is not None
        }


def _node_places(base: Graph, added: StringTable, ids: list[str]) -> Ints:
    """The places of these nodes as a `Change` numbers them: the base's nodes first, and then the added ones."""
    new = added.find_all(ids)
    return np.where(new >= 0, new + len(base.nodes), base.ids.find_all(ids)).astype(np.int32)


def _longs(values: list[int]) -> Longs:
    return np.array(values, np.int64)
