"""Runs a search against the store's current state, and says when its index is out of date."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ..core.arrays import NO_INTS, Ints
from ..errors import QueryError, SettingsError, StaleIndexWarning, StoreError
from ..search.common.view import View
from ..settings import Settings
from ..stores.state import State
from ..stores.store import Fetched, Store
from .indexes import WORDS, fits, view_of
from .results.assembly import Assembler

T = TypeVar("T")
Needed = tuple[Ints, Ints] | tuple[Ints, Ints, bool]  # what `Store.fetch` takes

_UNSURE = "Neo4j is being written to, and this answer may not reflect the latest changes"


class Outcome(NamedTuple):
    assembler: Assembler
    fetched: Fetched
    stale: bool


class Reader:
    """Also the way in for the package's own front ends, which get it from `database.reader_of`."""

    def __init__(self, store: Store, settings: Settings | None) -> None:
        self.store, self._given = store, settings
        self.warns = True  # the service reports staleness in its responses instead
        self._latest: tuple[State, View, Assembler] | None = None

    def settings(self, state: State) -> Settings:
        return self._given or Settings.of(state.settings)

    def view(self, state: State) -> View:
        return self._opened(state)[1]

    def run(
        self,
        index: str | None,
        search: Callable[[View], T],
        needs: Callable[[T], Needed],
    ) -> tuple[T, Outcome]:
        """The trip that fetches the answer's rows also tells whether the graph has moved, and so to search again."""
        while True:
            state, view, assembler = self._opened(self.store.state())
            try:
                answer = search(view)
            except (QueryError, SettingsError):
                # An id, a type or an index that the state lacks may have been added since.
                if self.store.fetch(state, NO_INTS, NO_INTS) is None:
                    continue
                raise
            if (fetched := self.store.fetch(state, *needs(answer))) is not None:
                break
        warning = _UNSURE if fetched.unsure else view.memo(("stale", index), lambda: _staleness(state, view, index))
        if warning and self.warns:
            warnings.warn(warning, StaleIndexWarning, stacklevel=4)
        return answer, Outcome(assembler, fetched, bool(warning))

    def require_graph(self) -> None:
        if not self.store.exists():
            raise StoreError(f"there is no store at {self.store.location}; load something into it first")

    def _opened(self, state: State) -> tuple[State, View, Assembler]:
        latest = self._latest
        if latest is None or latest[0] is not state:
            self.require_graph()
            latest = self._latest = state, view_of(state, self.settings(state)), Assembler(self.store, state)
        return latest


def _staleness(state: State, view: View, name: str | None) -> str | None:
    """Edits through nearwise are no cause for a warning: their author knows, and the indexes follow or step aside."""
    if name is None:
        return None
    for each in (name, WORDS):
        if (index := state.indexes.get(each)) is None:
            continue
        if index.error:
            raise StoreError(index.error)
        if state.remarks.get("cut_off"):
            return "a publish is under way or was cut off; if it does not finish, run `nearwise index`"
        if index.bundle is None or (state.change and state.remarks.get("foreign")):
            return "the graph has changed since it was indexed, so searches may be slower; run `nearwise index`"
        if not fits(index, each, view.settings):
            return (
                "the settings have changed since the graph was indexed, so searches may be slower; run `nearwise index`"
            )
    return None
