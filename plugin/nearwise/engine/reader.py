"""Runs a search against the store's current state, and warns when its index is out of date."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ..core.arrays import NO_INTS, Ints
from ..errors import QueryError, SettingsError, StaleIndexWarning, StoreError
from ..search.common.view import View
from ..settings import Settings
from ..settings.general import Level
from ..stores.state import State
from ..stores.store import Store
from .index_kinds import WORDS
from .indexes import view_of
from .results.assembly import Assembler, Confirmed
from .staleness import Stale, staleness, warning_for

T = TypeVar("T")

_UNSURE = "Neo4j is being written to, and this answer may not reflect the latest changes"


class Reader:
    """The package's own front ends get a database's reader from `database.reader_of`."""

    def __init__(self, store: Store, settings: Settings | None) -> None:
        self.store, self._given = store, settings
        store.use(settings)
        self.warns = True  # the service reports staleness in its responses instead
        self._latest: tuple[State, View, Assembler] | None = None

    def settings(self, state: State) -> Settings:
        return self.settings_over(state.settings)

    def settings_over(self, kept: Mapping[str, Any]) -> Settings:
        return self._given.in_place_of(kept) if self._given else Settings.of(kept)

    def keep_level(self, level: Level) -> None:
        """A level that `index` was given overrides the one in the given settings from now on, too."""
        if self._given and "publish" in self._given.given.get("index", {}):
            self._given, self._latest = self._given.publishing(level), None

    def view(self, state: State) -> View:
        return self._opened(state)[1]

    def run(
        self, index: str | None, search: Callable[[View], T], elements: Callable[[T], tuple[Ints, Ints]]
    ) -> tuple[T, Assembler, Confirmed]:
        """Search, and search again for as long as the store turns out to have moved meanwhile.

        `index` names the index whose staleness matters, and `elements` gives an answer's nodes and relationships.
        """
        began, asked_at = time.time(), None
        while True:
            state, view, assembler = self._opened(self.store.state())
            try:
                answer = search(view)
            except (QueryError, SettingsError):
                # An id, a type or an index that the state lacks may have been added since.
                if self.store.confirm(state, NO_INTS, NO_INTS, asked_at) is None:
                    asked_at = began
                    continue
                raise
            nodes, relationships = elements(answer)
            if (confirmation := self.store.confirm(state, nodes, relationships, asked_at)) is not None:
                break
            asked_at = began
        warning = _UNSURE if confirmation.unsure else view.memo(("stale", index), lambda: _warning(state, view, index))
        if warning and self.warns:
            warnings.warn(warning, StaleIndexWarning, stacklevel=4)
        return answer, assembler, Confirmed(nodes, relationships, confirmation.live_rows, bool(warning))

    def require_graph(self) -> None:
        if not self.store.exists():
            raise StoreError(f"there is no store at {self.store.location}; load something into it first")

    def _opened(self, state: State) -> tuple[State, View, Assembler]:
        latest = self._latest
        if latest is None or latest[0] is not state:
            self.require_graph()
            latest = self._latest = state, view_of(state, self.settings(state)), Assembler(self.store, state)
        return latest


def no_elements(answer: object) -> tuple[Ints, Ints]:
    return NO_INTS, NO_INTS


def _warning(state: State, view: View, index: str | None) -> str | None:
    for name in (index, WORDS) if index else ():
        if name in state.indexes:
            reasons = staleness(state, name, view.settings)
            if Stale.DAMAGED in reasons:
                raise StoreError(state.indexes[name].error)
            if warning := warning_for(reasons):
                return warning
    return None
