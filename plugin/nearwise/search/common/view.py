"""All that a search reads: one snapshot, its text, the settings, and the indexes that fit them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from typing import Any, TypeVar, cast

from ...core.bundle import Bundle
from ...errors import QueryError
from ...graph.snapshot import Snapshot
from ...settings import Settings
from ...text.matching import TextIndex
from ...text.selection import Nodes, Selection, select

T = TypeVar("T")


class View:
    """It never changes, and threads share it, so scratch arrays belong to a thread or a call."""

    def __init__(
        self,
        snapshot: Snapshot,
        settings: Settings,
        open_index: Callable[[View, str], Bundle | None] = lambda view, name: None,
        built: Collection[str] = (),
        *,
        is_for_cypher: bool = False,
    ) -> None:
        self.is_for_cypher = is_for_cypher  # whether plain Cypher may read the indexes that are built from it
        self.snapshot, self.settings = snapshot, settings
        self.text = TextIndex(snapshot, settings.text.exclude, settings.text.include)
        self._open_index, self._built = open_index, built
        self._memos: dict[Hashable, Any] = {}

    def select(self, chosen: Nodes) -> Selection:
        return select(self.text, chosen)

    def index(self, name: str) -> Bundle | None:
        """The index, if there is one that is right for this snapshot and these settings."""
        return self.memo(("index", name), lambda: self._open_index(self, name))

    def was_indexed(self, name: str) -> bool:
        """Whether the store has this index, though it may be out of date."""
        return name in self._built

    def without_index(self, name: str, method: str, instead: str) -> str:
        """For a method that was asked for by name and lacks its index: a note if it is out of date, else an error."""
        if name not in self._built:
            kind = "near" if name == "hierarchy" else name
            raise QueryError(f"method {method!r} needs an index: run `nearwise index {kind}`, or use {instead!r}")
        return f"The {name} index is out of date, so {instead} ran in place of {method}."

    def memo(self, key: Hashable, make: Callable[[], T]) -> T:
        """An object that is made once for this view."""
        try:
            return cast(T, self._memos[key])
        except KeyError:
            return cast(T, self._memos.setdefault(key, make()))
