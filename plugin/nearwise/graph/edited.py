"""An overlay: a snapshot with a small change applied, which keeps the node numbers that the indexes refer to."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, Ints, Longs, concatenate
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.spilling import spilled
from .change import Change
from .snapshot import Delta, Snapshot, sorted_relationships
from .table import Names

MAX_CHANGE = 10_000  # nodes and relationships; past this, a fresh snapshot serves better


class EditedSnapshot(Snapshot):
    """The base's arrays are copied with the change spliced in, so nothing is sorted, tokenized or hashed again."""

    def __init__(self, base: Snapshot, change: Change) -> None:
        super().__init__(base.graph)
        self.base, self.change = base, change
        added = change.added
        self.node_table = base.node_table + added.nodes
        self.relationship_table = base.relationship_table + added.relationships
        self.label_sets = tuple(dict.fromkeys([*base.label_sets, *(group.names for group in added.nodes.row_groups)]))
        self.types = tuple(dict.fromkeys([*base.types, *(group.names[0] for group in added.relationships.row_groups)]))
        numbers = base.node_of_row[change.replaced(base.graph)]
        numbers[numbers < 0] = base.size + np.arange(np.count_nonzero(numbers < 0))
        self._added_nodes = numbers
        self._removed_nodes = base.node_of_row[change.removed_nodes]

    @cached_property
    def delta(self) -> Delta:  # type: ignore[override]
        spliced = self._relationships
        changed, removed = np.sort(self._added_nodes), np.sort(self._removed_nodes)
        return Delta(self.base, changed, removed, spliced["removed"], spliced["added"])

    def id(self, node: int) -> str:
        if node < self.base.size:
            return self.base.id(node)
        return self.change.added.ids[self.node_rows.item(node) - self.base.size]

    def ids(self, nodes: Ints) -> list[str]:
        return list(map(self.id, nodes.tolist()))

    def find(self, ids: Sequence[str]) -> Ints:
        nodes, added = super().find(ids), self.change.added.ids.find_all(ids)
        nodes[added >= 0] = self._added_nodes[added[added >= 0]]
        return nodes

    @cached_property
    def node_keys(self) -> Longs:
        return concatenate((self.base.node_keys, self.change.added.node_keys), np.int64)

    @cached_property
    def relationship_keys(self) -> Longs:
        return concatenate((self.base.relationship_keys, self.change.added.relationship_keys), np.int64)

    def _number_nodes(self) -> Bundle:
        base, added = self.base, self._added_nodes
        new_slots = np.empty(np.count_nonzero(added >= base.size), np.int32)
        rows, label_set = np.append(base.node_rows, new_slots), np.append(base.label_set, new_slots)
        rows[added], label_set[added] = (
            base.size + np.arange(len(added)),
            self.change.added.nodes.codes(self.label_sets),
        )
        rows[self._removed_nodes] = label_set[self._removed_nodes] = -1
        numbers = concatenate((base.node_of_row[:-1], added, np.array([-1])), np.int32)
        numbers[self.change.removed_nodes] = -1
        return Bundle({"rows": rows, "numbers": numbers, "label_set": label_set})

    def _number_relationships(self) -> Bundle:
        base, added = self.base, self.change.added
        removed = np.empty(0, np.int32)
        if len(self.change.removed_relationships):
            gone = np.zeros(len(base.starts), np.bool_)
            gone[self.change.removed_relationships] = True
            removed = np.flatnonzero(gone[base.relationship_rows]).astype(np.int32)
        types: list[Names] = [(name,) for name in self.types]
        starts, ends = self.node_of_row[added.starts], self.node_of_row[added.ends]
        type_of = added.relationships.codes(types)
        order = np.lexsort((ends, type_of, starts))
        new: tuple[Array, ...] = (starts[order], ends[order], type_of[order], len(base.starts) + order)
        triples = zip(*(column.tolist() for column in new[:3]), strict=True)
        places = np.array([self._insertion_point(*triple) for triple in triples], np.int64)
        places -= removed.searchsorted(places)
        old = (base.starts, base.ends, base.type_of, base.relationship_rows)
        columns = [spilled(_spliced(column, removed, places, values)) for column, values in zip(old, new, strict=True)]
        numbers = (places + np.arange(len(places))).astype(np.int32)
        return Bundle({**sorted_relationships(self.size, *columns).arrays, "removed": removed, "added": numbers})

    def _insertion_point(self, start: int, end: int, type_code: int) -> int:
        """Where a relationship belongs among the base's, which are sorted by start, type and end."""
        base = self.base
        if start >= base.size:
            return len(base.starts)
        low, high = base.out_offsets[start : start + 2].tolist()
        low, high = (low + base.type_of[low:high].searchsorted(np.array([type_code, type_code + 1], np.int32))).tolist()
        return int(low + base.ends[low:high].searchsorted(np.int32(end), "right"))


def _spliced(column: Array, removed: Ints, places: Longs, values: Array) -> Array:
    kept = np.delete(column, removed) if len(removed) else column
    return np.insert(kept, places, values) if len(places) else kept
