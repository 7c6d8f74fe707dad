"""One generation of a store: the graph, its edits, its indexes and its settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..graph.change import Change
from ..graph.edited import MAX_CHANGE, EditedSnapshot
from ..graph.graph import Graph
from ..graph.snapshot import Snapshot
from .sync import SyncState


@dataclass(frozen=True, eq=False)
class StoredIndex:
    """`bundle` is None once the graph that it was built from is gone; `error` is set if its file cannot be used."""

    basis: Any  # the settings that it follows from
    summary: Mapping[str, Any]
    size: int
    bundle: Bundle | None = None
    error: str | None = None


@dataclass(frozen=True, eq=False)
class State:
    """The indexes that have a bundle were built from `base`. `change` is what has happened to it since."""

    base: Snapshot = field(default_factory=lambda: Snapshot(Graph()))
    change: Change | None = None
    indexes: Mapping[str, StoredIndex] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    ledger: Bundle | None = None
    sync: SyncState = field(default_factory=SyncState)

    @cached_property
    def snapshot(self) -> Snapshot:
        return EditedSnapshot(self.base, self.change) if self.change else self.base

    @cached_property
    def graph(self) -> Graph:
        return self.change.applied_to(self.base.graph) if self.change else self.base.graph

    def with_graph(self, graph: Graph) -> State:
        """The state after the graph is replaced, which leaves every index behind."""
        indexes = {name: replace(index, bundle=None, error=None) for name, index in self.indexes.items()}
        return replace(self, base=Snapshot(graph), change=None, indexes=indexes)

    def with_change(self, change: Change) -> State:
        """The state with this change to its base, laid over it if it is small."""
        if len(change) > MAX_CHANGE:
            return self.with_graph(change.applied_to(self.base.graph))
        return replace(self, change=change or None)

    def with_sync(self, **changes: Any) -> State:
        return replace(self, sync=replace(self.sync, **changes))

    def compacted(self) -> State:
        """The same graph with nothing laid over it, as building an index needs."""
        return self.with_graph(self.graph) if self.change else self
