"""How a fresh snapshot differs from the one before it. An index is carried from one to the other by this."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Ints, concatenate, sorted_unique
from ..core.caching import cached_property
from ..core.spilling import gather, nonzero, spilled
from .change import Change
from .snapshot import Snapshot


class Difference:
    """`new` is the snapshot of `change.applied_to(old.graph)`, so each numbers its nodes and relationships afresh.

    A relationship whose properties changed counts as removed and added.
    """

    def __init__(self, old: Snapshot, new: Snapshot, change: Change) -> None:
        self.old, self.new, self._change = old, new, change

    def __len__(self) -> int:
        return len(self._change)

    @cached_property
    def new_nodes(self) -> Ints:
        """The new number of each old node, or -1 if it was removed."""
        rows = self.new.graph.ids.find_all(self.old.graph.ids.to_arrow())
        return self.new.node_of_row[rows[self.old.node_rows]]

    @cached_property
    def old_nodes(self) -> Ints:
        """The old number of each new node, or -1 if it was added."""
        numbers = np.full(self.new.size + 1, -1, np.int32)
        numbers[self.new_nodes] = np.arange(self.old.size)
        return numbers[:-1]

    @cached_property
    def changed_nodes(self) -> Ints:
        """The new numbers of the nodes that were added, or whose labels or properties changed, ascending."""
        return np.sort(self.new.node_of_row[self.new.graph.ids.find_all(self._change.added.ids.to_arrow())])

    @cached_property
    def old_relationships(self) -> Ints:
        """The old number of each new relationship, or -1 if it was added."""
        numbers = np.empty(len(self.old.starts), np.int32)
        numbers[self.old.relationship_rows] = np.arange(len(numbers), dtype=np.int32)
        numbers = np.delete(numbers, self._change.removed_relationships)  # the rows that stay come first, in order
        numbers = spilled(np.append(numbers, np.full(len(self._change.added.starts), -1, np.int32)))
        return gather(numbers, self.new.relationship_rows)

    @cached_property
    def added_relationships(self) -> Ints:
        """Their new numbers, ascending."""
        return nonzero(self.new.relationship_rows >= len(self.new.starts) - len(self._change.added.starts))

    @cached_property
    def removed_relationships(self) -> Ints:
        """Their old numbers, ascending."""
        is_removed = np.zeros(len(self.old.starts), np.bool_)
        is_removed[self._change.removed_relationships] = True
        return nonzero(is_removed[self.old.relationship_rows])

    @cached_property
    def relinked_nodes(self) -> Ints:
        """The new numbers of the nodes that gained or lost a relationship, ascending."""
        old, new, added, removed = self.old, self.new, self.added_relationships, self.removed_relationships
        lost = self.new_nodes[np.append(old.starts[removed], old.ends[removed])]
        return sorted_unique(concatenate((lost[lost >= 0], new.starts[added], new.ends[added]), np.int32))
