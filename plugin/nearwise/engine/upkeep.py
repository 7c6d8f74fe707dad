"""Decides whether an index is updated after a small change, or built afresh, and has its search update it."""

from __future__ import annotations

from functools import cached_property

from ..core.bundle import Bundle
from ..core.parallel import Job
from ..graph.difference import Difference
from ..search.common.view import View
from ..stores.state import State
from .index_kinds import indexing_of
from .staleness import NEEDS_BUILD, staleness

MOST_DRIFT = 0.05  # the share of the nodes and relationships that may change before an index is built afresh
SMALL_GRAPH = 5_000  # nodes and relationships, up to which a build takes no longer than an update


class Upkeep:
    """`state` has the change laid over its indexed graph, and `view` is of the same graph, compacted."""

    def __init__(self, state: State, view: View) -> None:
        self._state, self._view = state, view
        self.updated: list[str] = []  # the indexes that were spared a build

    @cached_property
    def old_view(self) -> View:
        return View(self._state.base, self._view.settings)

    @cached_property
    def difference(self) -> Difference:
        assert self._state.change
        return Difference(self._state.base, self._view.snapshot, self._state.change)

    def follows(self, name: str) -> bool:
        """Whether a small change is all that makes the index out of date."""
        state, snapshot = self._state, self._view.snapshot
        if not state.change or name not in state.indexes or snapshot.size + len(snapshot.starts) <= SMALL_GRAPH:
            return False
        return not staleness(state, name, self._view.settings) & NEEDS_BUILD

    def update(self, name: str, index: Bundle, job: Job) -> Bundle | None:
        """The index for the new graph, or None if it is to be built. Its `drift` counts the changes since its build."""
        snapshot, drift = self._view.snapshot, index.metadata.get("drift", 0) + len(self.difference)
        update = getattr(indexing_of(name), "update", None)
        if update is None or drift > MOST_DRIFT * (snapshot.size + len(snapshot.starts)):
            return None
        bundle: Bundle | None = update(self._view, self.old_view, self.difference, index, job)
        if bundle is None:
            return None
        self.updated.append(name)
        return Bundle(bundle.arrays, {**bundle.metadata, "drift": drift})
