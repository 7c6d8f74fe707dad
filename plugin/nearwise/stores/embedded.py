"""The store that needs no server: a folder."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.arrays import Ints
from ..core.bundle import Bundle
from ..core.files import EncodedBundle
from ..core.parallel import Progress
from ..errors import StoreError
from ..graph.change import Change
from ..graph.edit import Edit
from ..graph.snapshot import Snapshot
from ..settings.general import Level
from . import store
from .folder import Folder
from .state import State
from .store import CONFIRMED, Approval, Confirmation, Growth, Predecessors, PublicationFactory, Published, Store


class EmbeddedStore(Store):
    def __init__(self, path: Path) -> None:
        if os.path.isfile(path):  # noqa: PTH113  # unlike Path's, it does not raise
            raise StoreError(f"{path} is a file, and a store is a folder or a Neo4j URI; to read the file, load it")
        self.location = str(path)
        self._folder = Folder(path.absolute(), "restore it from a backup, or load the sources into a new folder")
        if other := self._folder.foreign_file():
            raise StoreError(
                f"{path} holds other files, such as {other!r}, and a store needs a folder of its own; "
                f"name a new one, such as {path / 'graph.nearwise'}"
            )

    def exists(self) -> bool:
        return self._folder.exists()

    def state(self) -> State:
        return self._folder.state()

    def verified(self) -> State:
        return self._folder.state()

    def confirm(self, state: State, nodes: Ints, relationships: Ints, asked_at: float | None) -> Confirmation:
        return CONFIRMED

    @contextmanager
    def writing(self, progress: Progress, *, repair: bool = False) -> Iterator[State]:
        with self._folder.locked(store.LOCK_WAIT, lambda: progress("Waiting for another writer", 0, 0)):
            if repair:
                self._folder.repair()
            yield self._folder.state()

    def ledger(self, state: State) -> Bundle:
        return state.ledger or Bundle()

    def load(
        self, state: State, change: Change, ledgers: tuple[Bundle, Bundle], settings: Any, progress: Progress
    ) -> None:
        is_same = not change and settings == state.settings
        if is_same and state.ledger and EncodedBundle(ledgers[1]).checksum == EncodedBundle(state.ledger).checksum:
            return
        progress("Writing", 0, 0)
        changed = state.with_graph(change.applied_to(state.graph)) if change else state
        self._folder.commit(replace(changed, ledger=ledgers[1], settings=settings))

    def edit(self, state: State, edit: Edit, settings: Any) -> None:
        self._folder.commit(replace(state.with_change(edit.on_top_of(state.snapshot)), settings=settings))

    def publish(
        self,
        state: State,
        built: Mapping[str, Bundle],
        publisher: PublicationFactory,
        progress: Progress,
        approve: Approval,
        predecessors: Predecessors | None = None,
    ) -> Published:
        if approve(Growth()):
            progress("Writing", 0, 0)
            self._folder.commit(state)
        return Published()

    def write_ahead(self, base: Snapshot, indexes: Mapping[str, Bundle]) -> None:
        self._folder.write_ahead(base, indexes)

    def drop_indexes(self, state: State, level: Level, progress: Progress) -> None:
        self._folder.commit(replace(state, indexes={}))

    def close(self) -> None:
        self._folder = Folder(self._folder.path, "")  # lets go of the maps
