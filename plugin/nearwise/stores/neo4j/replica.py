"""A client's replica of a Neo4j database, in the user's cache folder, and the rules for trusting it.

The replica is marked with the bookmark at which it was last known to be right. A different bookmark means that
something was committed. If the plugin's change feed can tell what, only that is read. Otherwise the whole graph is read
again and compared. A token bucket limits those full reads, so that on a database that never rests they take a small
share of the time. Searches in between are marked unsure.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ...core.files import DamagedFileError
from ...core.parallel import Progress, silent
from ...errors import StoreError
from ...graph.change import Change
from ...graph.edited import MAX_CHANGE
from ...graph.graph import Graph
from ...graph.omissions import Omissions
from ..folder import Folder
from ..state import State, StoredIndex
from .cache import ClientCache
from .client import Client
from .feed import latest_cursor, touched_since
from .index_files import download_index
from .manifest import Manifest
from .patching import AmbiguousIdError, patched
from .reading import GraphReader

_BURST = 4  # reads that may follow one another at once
_REST = 10  # after them, the wait between reads, in multiples of the time that one takes
_RECHECK_DELAY = 10.0  # seconds after our own edit before the graph is compared, in case another commit came with it
_AUDIT_DELAY = 900.0  # the same after following the feed, which misses what a trigger sets; or `_REST` read intervals
_FEED_SHARE = 4  # when more than one element in so many was touched, a full read is as quick
_GLANCE = 0.05  # seconds between looks at what another thread is reading
_PROBE = """
OPTIONAL MATCH (n) WITH n LIMIT 1
OPTIONAL MATCH ()-[r]->() WITH n, r LIMIT 1
OPTIONAL MATCH (m:_nw_Manifest) WITH n, r, m LIMIT 1
RETURN [elementId(n), toString(id(n))], [elementId(r), toString(id(r))], coalesce(m._nw_current, [])
"""


class Replica:
    def __init__(self, client: Client, cache: ClientCache, omissions: Omissions) -> None:
        self._client, self._cache, self.omissions = client, cache, omissions
        self._reader, path = GraphReader(client, omissions), cache.copy_for(omissions)
        self._folder = Folder(path, f"it is only a copy, so run `nearwise index` or delete the folder {path}")
        self._unsaved: tuple[State, State] | None = None  # the folder's state, and the one that should have followed
        self._refreshing = threading.RLock()
        self._is_reading_all = False
        self.reading_thread: int | None = None

    def state(self) -> State:
        state = self._cached()
        return state if state.sync.base_fingerprint else self.refresh(silent)

    def verified(self, progress: Progress = silent, *, even_own_edits: bool = True) -> State:
        bookmark = self._client.bookmark()
        sync = (state := self._cached()).sync
        is_in_doubt = sync.is_recheck_due() if sync.cursor else even_own_edits and sync.recheck_at
        return state if sync.bookmark == bookmark and not is_in_doubt else self.refresh(progress)

    def catch_up(self, state: State, bookmark: str) -> bool:
        """Whether there is a newer state than this one, after following the feed or reading what the limit allows."""
        sync = state.sync
        if sync.bookmark == bookmark and not sync.is_recheck_due():
            return False
        if self._cached() is not state:
            return True
        while not self._refreshing.acquire(timeout=_GLANCE if sync.cursor and not self._is_reading_all else 0):
            if not sync.cursor or self._is_reading_all:  # a search waits for the feed, but not for a full read
                return False
        try:
            if self._cached() is not state:
                return True
            may_read_all = sync.refilled_at - time.time() <= (_BURST - 1) * sync.read_interval
            with self._reading():
                if not (may_read_all and sync.is_recheck_due()) and self._follow(state, bookmark):
                    return True
                return may_read_all and self._read_all(silent, rate_limited=True) is not state
        finally:
            self._refreshing.release()

    def refresh(self, progress: Progress) -> State:
        """The state as it is now, by the feed or else by a full read."""
        with self._refreshing, self._reading():
            old = self._cached()
            is_followed = old.sync.cursor and not old.sync.is_recheck_due()
            return (is_followed and self._follow(old, self._client.bookmark())) or self._read_all(progress)

    def record_edit(self, state: State, change: Change, settings: Any, bookmark: str | None) -> None:
        """Take in our own edit without reading the graph. Another commit may have come with it."""
        sync, changed = state.sync, _with_change(replace(state, settings=settings), change)
        if sync.cursor:
            changed = changed.with_sync(bookmark=None)
        else:
            recheck_at = sync.recheck_at or time.time() + max(_RECHECK_DELAY, sync.read_interval)
            changed = changed.with_sync(bookmark=bookmark, recheck_at=recheck_at)
        self.commit(changed.with_sync(refilled_at=0, unpublished=list(state.indexes)))
        if None in sync.element_id_prefixes and (len(change.added.nodes) or len(change.added.starts)):
            self.refresh(silent)

    def expect_change(self) -> None:
        """After our own write, the next search reads the graph whatever the rate limit."""
        if (state := self._cached()).sync.refilled_at:
            self.commit(state.with_sync(refilled_at=0))

    def commit(self, state: State) -> State:
        try:
            with self._folder.locked(600):
                # Private indexes exist only here, so a read that began before they were built must not replace them.
                if self._cache.private() and (saved := self._folder.state()).sync.generation > state.sync.generation:
                    return saved
                return self._folder.commit(state)
        except DamagedFileError:
            raise
        except StoreError:  # on a full disk, the copy lives in memory
            self._unsaved = self._saved(), state
            return state

    def repair(self) -> None:
        with self._folder.locked(600):
            self._folder.repair(everything=True)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        self.reading_thread = threading.get_ident()
        try:
            yield
        finally:
            self.reading_thread, self._is_reading_all = None, False

    def _read_all(self, progress: Progress, *, rate_limited: bool = False) -> State:
        # The bookmark and the cursor come first, so that a commit during the read shows as a change later.
        self._is_reading_all, began = True, time.time()
        (probe,), bookmark = self._client.marked_read(_PROBE)
        if (old := self._cached()).sync.bookmark == bookmark and not old.sync.recheck_at:
            return old
        cursor = latest_cursor(self._client)
        manifest, copy = self._manifest(old), self._reader.graph(progress)
        interval = max(0.25, _REST * (time.time() - began))
        refilled_at = min(max(old.sync.refilled_at, began), began + (_BURST - 1) * interval)
        state = _compared(old, copy.graph, manifest).with_sync(
            bookmark=bookmark,
            cursor=cursor,
            recheck_at=None,
            read_interval=interval,
            refilled_at=refilled_at + interval if rate_limited else 0,
            lossless=copy.lossless,
            has_copies=copy.has_copies,
        )
        return self._commit_with(state, manifest, *probe)

    def _follow(self, old: State, bookmark: str) -> State | None:
        """Read what the feed names, or give None if that will not do. The bookmark is one from before this call."""
        sync, base, began = old.sync, old.base.graph, time.time()
        touched = sync.cursor and touched_since(self._client, sync.cursor, max(MAX_CHANGE, _size(base) // _FEED_SHARE))
        if not touched:
            return None
        (probe,), _ = self._client.marked_read(_PROBE)
        manifest, earlier = self._manifest(old), old.change or Change()
        nodes, links = self._reader.nodes(touched.nodes), self._reader.relationships(touched.relationships)
        try:
            change = patched(base, earlier, touched, nodes, links, has_copies=sync.has_copies)
        except AmbiguousIdError:
            return None
        state = old if change is earlier else _with_change(old, change).with_sync(changed_by_others=True)
        state = _rebased(state, manifest)
        state = state.with_sync(
            bookmark=bookmark,
            cursor=touched.cursor,
            followed_at=began,
            recheck_at=sync.recheck_at or began + max(_AUDIT_DELAY, _REST * sync.read_interval),
            lossless=sync.lossless and nodes.lossless and links.lossless,
            changed_by_others=state.sync.changed_by_others and bool(state.change),
        )
        return self._commit_with(state, manifest, *probe)

    def _commit_with(
        self, state: State, manifest: Manifest, node: list[Any], relationship: list[Any], current: list[str]
    ) -> State:
        """Commit a state that was just read, with what the manifest and the probe say."""
        state = self._with_indexes(state, manifest).with_sync(
            element_id_prefixes=[_prefix(*node), _prefix(*relationship)],
            generation=manifest.generation,
            publish_unfinished=manifest.cut_off,
            unpublished=[name for name in manifest.indexes if name not in current],
        )
        return self.commit(replace(state, settings=manifest.settings))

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
        indexes, files, last = {}, {}, self._cached()
        for name, entry in manifest.indexes.items():
            indexes[name] = index = StoredIndex(entry["basis"], entry["summary"], entry["size"])
            if entry["graph"] != state.sync.base_fingerprint:
                continue
            files[name], held = entry["file"]["checksum"], state.indexes.get(name)
            if held and held.bundle and state.sync.index_checksums.get(name) == files[name]:
                indexes[name] = replace(index, bundle=held.bundle)
                continue
            try:
                earlier = last.indexes.get(name, index).bundle, last.sync.index_checksums.get(name)
                bundle = download_index(self._client, name, entry["file"], *earlier)
                indexes[name] = replace(index, bundle=bundle)
            except DamagedFileError as error:
                if Manifest.read(self._client) == manifest:  # or else a publish has just swept its blocks away
                    indexes[name] = replace(index, error=str(error))
        broken = [name for name, index in indexes.items() if index.error]
        return replace(state, indexes=indexes).with_sync(index_checksums=files, damaged_indexes=broken)

    def _manifest(self, old: State) -> Manifest:
        """Neo4j's manifest or, where nothing is published, one that lists the indexes of this copy."""
        if (private := self._cache.private()) is None:
            return Manifest.read(self._client)
        manifest = Manifest(private.settings, generation=old.sync.generation)
        for name, index in old.indexes.items():
            graph, file = index.bundle and old.sync.base_fingerprint, {"checksum": old.sync.index_checksums.get(name)}
            entry = {"basis": index.basis, "summary": index.summary, "size": index.size}
            manifest.indexes[name] = entry | {"graph": graph, "file": file}
        return manifest


def _compared(old: State, graph: Graph, manifest: Manifest) -> State:
    """The graph that was read, as a change to the old base while the published indexes are that base's."""
    base, indexed = old.sync.base_fingerprint, _indexed(manifest)
    if base == graph.fingerprint:
        return replace(old, change=None).with_sync(changed_by_others=False)
    if base and graph.fingerprint not in indexed and (base in indexed or not indexed):
        if old.change and old.graph.fingerprint == graph.fingerprint:
            return old
        # With no index to keep, a fresh snapshot is better: its ties do not depend on what this cache held before.
        if indexed and (state := old.with_change(Change.between(old.base.graph, graph))).base is old.base:
            return state.with_sync(changed_by_others=True)
    return old.with_graph(graph).with_sync(base_fingerprint=graph.fingerprint, changed_by_others=False)


def _with_change(state: State, change: Change) -> State:
    changed = state.with_change(change)
    return changed if changed.base is state.base else changed.with_sync(base_fingerprint=changed.graph.fingerprint)


def _rebased(state: State, manifest: Manifest) -> State:
    """A patched state, on a fresh snapshot if that may suit newly published indexes, or costs next to nothing."""
    sync = state.sync
    is_published = (manifest.generation, manifest.cut_off) != (sync.generation, sync.publish_unfinished)
    is_small = _size(state.base.graph) <= MAX_CHANGE and sync.base_fingerprint not in _indexed(manifest)
    return _compared(state, state.graph, manifest) if state.change and (is_published or is_small) else state


def _indexed(manifest: Manifest) -> set[str | None]:
    """The fingerprints of the graphs that the published indexes were built from."""
    return {entry["graph"] for entry in manifest.indexes.values()}


def _size(graph: Graph) -> int:
    return len(graph.nodes) + len(graph.starts)


def _prefix(element_id: str | None, key: str | None) -> str | None:
    """Element ids are a prefix and the id in every version so far."""
    return element_id.removesuffix(key) if element_id and key and element_id.endswith(f":{key}") else None
