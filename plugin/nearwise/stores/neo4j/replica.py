"""A client's replica of a Neo4j database, in the user's cache folder, and the rules for trusting it.

The replica is marked with the bookmark at which it was last known to be right. A different bookmark means that
something was committed, so the graph is read again and compared. A token bucket limits those reads, so that on a
database that never rests they take a small share of the time. Searches in between are marked unsure.
"""

from __future__ import annotations

import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.files import DamagedFileError, checksum
from ...core.parallel import Progress, silent
from ...errors import StoreError
from ...graph.change import Change
from ...graph.omissions import NO_OMISSIONS
from ..folder import Folder
from ..state import State, StoredIndex
from .client import Client
from .manifest import Manifest, download
from .reading import GraphCopy, GraphReader

_BURST = 4  # reads that may follow one another at once
_REST = 10  # after them, the wait between reads, in multiples of the time that one takes
_RECHECK_DELAY = 10.0  # seconds after our own edit before the graph is compared, in case another commit came with it
_PROBE = """
OPTIONAL MATCH (n) WITH n LIMIT 1
OPTIONAL MATCH ()-[r]->() WITH n, r LIMIT 1
OPTIONAL MATCH (m:_nw_Manifest) WITH n, r, m LIMIT 1
RETURN [elementId(n), toString(id(n))], [elementId(r), toString(id(r))], coalesce(m._nw_current, [])
"""


class Replica:
    def __init__(self, client: Client) -> None:
        self._client, self._reader = client, GraphReader(client, NO_OMISSIONS)
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        path = self._home()
        self._folder = Folder(path, f"it is only a copy, so run `nearwise index` or delete the folder {path}")
        self._unsaved: tuple[State, State] | None = None  # the folder's state, and the one that should have followed
        self._refreshing = threading.RLock()
        self.reading_thread: int | None = None

    def state(self) -> State:
        state = self._cached()
        return state if state.sync.base_fingerprint else self.refresh(silent)

    def verified(self, progress: Progress = silent, *, even_own_edits: bool = True) -> State:
        bookmark = self._client.bookmark()
        state = self._cached()
        is_known = state.sync.bookmark == bookmark and not (even_own_edits and state.sync.recheck_at)
        return state if is_known else self.refresh(progress)

    def catch_up(self, state: State, bookmark: str) -> bool:
        """Whether there is a newer state than this one, reading the graph if it is due and the rate limit allows."""
        sync, now = state.sync, time.time()
        if sync.bookmark == bookmark and not (sync.recheck_at and now > sync.recheck_at):
            return False
        if self._cached() is not state:
            return True
        if sync.refilled_at - now > (_BURST - 1) * sync.read_interval or not self._refreshing.acquire(blocking=False):
            return False
        try:
            return self.refresh(silent, rate_limited=True) is not state
        finally:
            self._refreshing.release()

    def refresh(self, progress: Progress, *, rate_limited: bool = False) -> State:
        with self._refreshing, self._reading():
            began = time.time()
            # The bookmark comes first, so that a commit during the read shows as a change later.
            ((nodes, relationships, current),), bookmark = self._client.marked_read(_PROBE)
            if (old := self._cached()).sync.bookmark == bookmark and not old.sync.recheck_at:
                return old
            manifest, copy = Manifest.read(self._client), self._reader.graph(progress)
            interval = max(0.25, _REST * (time.time() - began))
            refilled_at = min(max(old.sync.refilled_at, began), began + (_BURST - 1) * interval)
            state = self._with_indexes(_compared(old, copy, manifest), manifest).with_sync(
                bookmark=bookmark,
                recheck_at=None,
                read_interval=interval,
                refilled_at=refilled_at + interval if rate_limited else 0,
                lossless=copy.lossless,
                element_id_prefixes=[_prefix(*nodes), _prefix(*relationships)],
                generation=manifest.generation,
                publish_unfinished=manifest.cut_off,
                unpublished=[name for name in manifest.indexes if name not in current],
            )
            return self.commit(replace(state, settings=manifest.settings))

    def record_edit(self, state: State, change: Change, settings: Any, bookmark: str | None) -> None:
        """Take in our own edit without reading the graph."""
        sync, changed = state.sync, replace(state.with_change(change), settings=settings)
        self.commit(
            changed.with_sync(
                bookmark=bookmark,
                recheck_at=sync.recheck_at or time.time() + max(_RECHECK_DELAY, sync.read_interval),
                refilled_at=0,
                unpublished=list(state.indexes),
                base_fingerprint=sync.base_fingerprint if changed.base is state.base else changed.graph.fingerprint,
            )
        )
        if None in sync.element_id_prefixes and (len(change.added.nodes) or len(change.added.starts)):
            self.refresh(silent)

    def expect_change(self) -> None:
        """After our own write, the next search reads the graph whatever the rate limit."""
        if (state := self._cached()).sync.refilled_at:
            self.commit(state.with_sync(refilled_at=0))

    def commit(self, state: State) -> State:
        try:
            with self._folder.locked(600):
                return self._folder.commit(state)
        except DamagedFileError:
            raise
        except StoreError:  # on a full disk, the copy lives in memory
            self._unsaved = self._saved(), state
            return state

    def repair(self) -> None:
        with self._folder.locked(600):
            self._folder.repair(everything=True)

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        self.reading_thread = threading.get_ident()
        try:
            yield
        finally:
            self.reading_thread = None

    def _cached(self) -> State:
        saved, unsaved = self._saved(), self._unsaved
        return unsaved[1] if unsaved and unsaved[0] is saved else saved

    def _saved(self) -> State:
        try:
            return self._folder.state()
        except DamagedFileError:
            with self._folder.locked(600):
                self._folder.clear()
            return self._folder.state()

    def _with_indexes(self, state: State, manifest: Manifest) -> State:
        indexes, files = {}, {}
        for name, entry in manifest.indexes.items():
            indexes[name] = index = StoredIndex(entry["basis"], entry["summary"], entry["size"])
            if entry["graph"] != state.sync.base_fingerprint:
                continue
            files[name], held = entry["file"]["checksum"], state.indexes.get(name)
            if held and held.bundle and state.sync.index_checksums.get(name) == files[name]:
                indexes[name] = replace(index, bundle=held.bundle)
                continue
            try:
                bundle = download(self._client, f"the {name} index", entry["file"], "run `nearwise index`")
                indexes[name] = replace(index, bundle=bundle)
            except DamagedFileError as error:
                if Manifest.read(self._client) == manifest:  # or else a publish has just swept its blocks away
                    indexes[name] = replace(index, error=str(error))
        broken = [name for name, index in indexes.items() if index.error]
        return replace(state, indexes=indexes).with_sync(index_checksums=files, damaged_indexes=broken)

    def _home(self) -> Path:
        from platformdirs import user_cache_path

        graphs = Path(os.environ.get("NEARWISE_CACHE") or user_cache_path("nearwise")).absolute() / "graphs"
        client, login = self._client, f"{self._client.database_id} {self._client.user}"
        path = graphs / checksum(f"{login} {client.system_id} {client.database}".encode())
        with suppress(OSError):  # the first release did not tell a database from a restored copy of it
            (graphs / checksum(login.encode())).rename(path)
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(path, os.W_OK):
                return path
        except OSError:
            pass
        try:
            self._scratch = tempfile.TemporaryDirectory(prefix="nearwise-", ignore_cleanup_errors=True)
        except OSError:
            raise StoreError(f"cannot write the cache at {path}; set NEARWISE_CACHE to a folder of yours") from None
        return Path(self._scratch.name)


def _compared(old: State, copy: GraphCopy, manifest: Manifest) -> State:
    """The graph that was read, as a change to the old base while the published indexes are that base's."""
    graph, indexed = copy.graph, {entry["graph"] for entry in manifest.indexes.values()}
    base = old.sync.base_fingerprint
    if base == graph.fingerprint:
        return replace(old, change=None).with_sync(changed_by_others=False)
    if base and graph.fingerprint not in indexed and (base in indexed or not indexed):
        if old.change and old.graph.fingerprint == graph.fingerprint:
            return old
        # With no index to keep, a fresh snapshot is better: its ties do not depend on what this cache held before.
        if indexed and (state := old.with_change(Change.between(old.base.graph, graph))).base is old.base:
            return state.with_sync(changed_by_others=True)
    return old.with_graph(graph).with_sync(base_fingerprint=graph.fingerprint, changed_by_others=False)


def _prefix(element_id: str | None, key: str | None) -> str | None:
    """Element ids are a prefix and the id in every version so far."""
    return element_id.removesuffix(key) if element_id and key and element_id.endswith(f":{key}") else None
