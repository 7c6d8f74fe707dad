"""The store protocol, on Neo4j."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Ints, sorted_unique
from ...core.bundle import Bundle
from ...core.files import EncodedBundle
from ...core.parallel import Progress
from ...errors import StoreError
from ...graph.change import Change
from ...graph.edit import Edit, NewKeys
from .. import store
from ..state import State
from ..store import Confirmation, PublicationFactory, Store
from . import publishing
from .bookmarks import Bookmarks
from .client import Client, RunQuery
from .fetching import fetch_ids, fetch_rows
from .lock import CONSTRAINT, writer_lock
from .manifest import File, Manifest, delete_unused_blocks, download, upload
from .replica import Replica
from .values import NODES, RELATIONSHIPS
from .writing import MovedError, write_change, write_edit


class Neo4jStore(Store):
    def __init__(self, client: Client) -> None:
        self._client, self._replica, self._bookmarks = client, Replica(client), Bookmarks(client.bookmark)
        self.location, self.database_id = f"{client.address} ({client.database})", client.database_id
        self._ledger: tuple[File, Bundle] | None = None  # a load asks before it takes the lock, and again after
        self._check_lock: Callable[[], None] = lambda: None
        self._leaving = False  # nothing of ours is left but the lock's constraint

    def kept_settings(self) -> Mapping[str, Any]:
        return Manifest.read(self._client).settings

    def state(self) -> State:
        return self._replica.state()

    def verified(self) -> State:
        return self._replica.verified()

    def confirm(self, state: State, nodes: Ints, relationships: Ints, asked_at: float | None) -> Confirmation | None:
        """While the bookmark stands, the replica has the rows, unless some values are ones that it cannot hold."""
        rows = None
        if asked_at is not None and state.sync.followed_at >= asked_at:  # or writers could keep a search going for ever
            return Confirmation(
                None if state.sync.lossless else fetch_rows(self._client, state, nodes, relationships)[0]
            )
        if state.sync.lossless:
            bookmark = self._bookmarks.latest(state.sync.bookmark)
        else:
            rows, bookmark = fetch_rows(self._client, state, nodes, relationships)
        if self._replica.catch_up(state, bookmark):
            return None
        if state.sync.bookmark == bookmark:
            return Confirmation(rows)
        return Confirmation(rows or fetch_rows(self._client, state, nodes, relationships)[0], unsure=True)

    def ids_of(self, element_ids: Sequence[str]) -> Mapping[str, str]:
        return fetch_ids(self._client, element_ids)

    def element_ids(self, state: State, numbers: Ints, of_nodes: bool) -> Iterable[str | None]:
        snapshot, prefix = state.snapshot, state.sync.element_id_prefixes[not of_nodes]
        if of_nodes:
            keys = snapshot.node_keys[snapshot.node_rows[numbers]]
        else:
            keys = snapshot.relationship_keys[snapshot.relationship_rows[numbers]]
        return [prefix and f"{prefix}{key}" for key in keys.tolist()]

    def catching_up(self) -> int | None:
        return self._replica.reading_thread

    def after_commit(self, commit: int | None) -> AbstractContextManager[None]:
        return self._bookmarks.after_commit(commit)

    @contextmanager
    def writing(self, progress: Progress, *, repair: bool = False) -> Iterator[State]:
        with writer_lock(self._client, store.LOCK_WAIT) as self._check_lock:
            if repair:
                self._replica.repair()
            try:
                yield self._replica.verified(progress, even_own_edits=repair)
            except MovedError:
                raise StoreError("someone deleted a node while it was being linked; run this again") from None
        if self._leaving:
            self._leaving = False
            self._client.write(f"DROP CONSTRAINT {CONSTRAINT} IF EXISTS")

    def ledger(self, state: State) -> Bundle:
        if (file := Manifest.read(self._client).ledger) is None:
            return Bundle()
        remedy = "delete the _nw_Manifest node and load again; rows that have left a source will then stay"
        held = self._ledger
        if held is None or held[0] != file:
            held = self._ledger = file, download(self._client, "the record of loaded sources", file, remedy)
        return held[1]

    def load(
        self, state: State, change: Change, ledgers: tuple[Bundle, Bundle], settings: Any, progress: Progress
    ) -> None:
        manifest, self._ledger = Manifest.read(self._client), None
        if change:
            self._keep(manifest, ledgers[0], settings, progress, _nw_current=[])
            write_change(self._write_if_locked, state.graph, change, progress)
        self._keep(manifest, ledgers[1], settings, progress)
        delete_unused_blocks(self._client, manifest)
        self._replica.expect_change()

    def edit(self, state: State, edit: Edit, settings: Any) -> None:
        manifest = Manifest.read(self._client) if settings != state.settings else None

        def write(run: RunQuery) -> NewKeys:
            if manifest:
                replace(manifest, settings=settings).write(run)
            run("MATCH (m:_nw_Manifest) SET m._nw_current = []")
            return write_edit(run, state.snapshot, edit)

        self._check_lock()
        named = state.snapshot.find([*edit.nodes, *(id for link in edit.links.values() for id in link[:2])])
        touched = np.array(list(edit.relationships), np.int32)
        now, before = fetch_rows(self._client, state, sorted_unique(named[named >= 0]), touched)
        if None in now.nodes or None in now.relationships:
            raise StoreError(
                "someone has deleted a node or relationship that this edit touches, so none of it was made"
            )
        keys, after = self._client.marked_transaction(write)
        alone = state.sync.bookmark == before
        self._replica.record_edit(state, edit.on_top_of(state.snapshot, keys), settings, after if alone else None)

    def publish(
        self, state: State, built: Mapping[str, Bundle], publisher: PublicationFactory, progress: Progress
    ) -> int:
        client, snapshot, manifest = self._client, state.base, Manifest.read(self._client)
        keys, graph = snapshot.node_keys[snapshot.node_rows], snapshot.graph.fingerprint
        publications = {name: publisher(name, keys) for name in built}
        names = {name: publishing.names_in(each) for name, each in publications.items()}
        gone = _no_longer(manifest.published, names)

        # Until the last write, the manifest says that a publish is under way, and lists every name that may be there.
        manifest.cut_off, manifest.generation = True, max(manifest.generation + 1, int(time.time() * 1000))
        for name, parts in names.items():
            manifest.published[name] = {part: sorted({*parts[part], *gone[part]}) for part in parts}
            if name in manifest.indexes:
                manifest.indexes[name]["graph"] = None
        self._check_lock()
        manifest.write(client.write, _nw_current=[])

        writer, each = publishing.PropertyWriter(client, progress), publications.values()
        columns = {name: column for publication in each for name, column in publication.nodes.items()}
        writer.set_columns(NODES, keys, columns, gone["nodes"], manifest.generation)
        columns = {name: column for publication in each for name, column in publication.relationships.items()}
        link_keys = snapshot.relationship_keys[snapshot.relationship_rows]
        writer.set_columns(RELATIONSHIPS, link_keys, columns, gone["relationships"])
        for label, records in (pair for publication in each for pair in publication.records.items()):
            writer.set_records(label, records)
        for label in gone["records"]:
            writer.drop_records(label)
        client.read("CALL db.awaitIndexes(3600)")
        for name, bundle in built.items():
            index, file = (
                state.indexes[name],
                upload(client, bundle, progress, name in state.sync.damaged_indexes),
            )
            entry = {"basis": index.basis, "summary": index.summary, "size": index.size, "graph": graph, "file": file}
            manifest.indexes[name] = entry

        manifest = replace(manifest, cut_off=False, settings=state.settings, published=manifest.published | names)
        facts = dict.fromkeys(gone["facts"]) | {
            name: v for publication in each for name, v in publication.facts.items()
        }
        self._finish(manifest, state, facts)
        files = {
            **state.sync.index_checksums,
            **{name: manifest.indexes[name]["file"]["checksum"] for name in built},
        }
        self._replica.commit(state.with_sync(base_fingerprint=graph, index_checksums=files, bookmark=None))
        self._replica.refresh(progress)
        return writer.written

    def drop_indexes(self, state: State, progress: Progress) -> None:
        manifest = Manifest.read(self._client)
        manifest = Manifest(manifest.settings, manifest.ledger, generation=manifest.generation)

        def reset(run: RunQuery) -> None:
            run("MATCH (m:_nw_Manifest) DETACH DELETE m")
            if manifest.ledger:
                manifest.write(run)

        self._client.transaction(reset)
        delete_unused_blocks(self._client, manifest)
        kept = ("_nw_Manifest", "_nw_Block", "_nw_Writer")
        publishing.PropertyWriter(self._client, progress).drop_all_but(kept, ["_nw_id"])
        self._replica.expect_change()
        self._leaving = not manifest.ledger

    def close(self) -> None:
        self._replica.close()
        self._client.close()

    def _write_if_locked(self, query: str, /, **parameters: Any) -> list[Any]:
        self._check_lock()
        return self._client.write(query, **parameters)

    def _keep(self, manifest: Manifest, ledger: Bundle, settings: Any, progress: Progress, **facts: Any) -> None:
        is_same = manifest.ledger and manifest.ledger["checksum"] == EncodedBundle(ledger).checksum
        if facts or not is_same or manifest.settings != settings:
            manifest.ledger = manifest.ledger if is_same else upload(self._client, ledger, progress)
            manifest.settings = settings
            self._check_lock()
            manifest.write(self._client.write, **facts)

    def _finish(self, manifest: Manifest, state: State, facts: dict[str, Any]) -> None:
        """Switch to the new files, and record the counts by which plain Cypher notices a change."""
        graph = state.base.graph
        current = sorted(name for name, entry in manifest.indexes.items() if entry["graph"] == graph.fingerprint)
        listed = {key for file in manifest.files() for key in file["blocks"]}
        labels = {label for names in manifest.published.values() for label in names["records"]}
        records = sum(self._client.read(f"MATCH (x:{publishing.own(label)}) RETURN count(x)")[0][0] for label in labels)
        facts |= {
            "_nw_current": current,
            "_nw_node_count": len(graph.nodes) + records + len(listed) + 1,
            "_nw_relationship_count": len(graph.starts),
        }
        self._check_lock()
        manifest.write(self._client.write, **facts)
        delete_unused_blocks(self._client, manifest)


def _no_longer(before: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, set[str]]:
    """The names that these indexes published before, and do not now."""
    parts = ("nodes", "relationships", "records", "facts")
    had, has = (
        {p: {n for index in now if index in side for n in side[index][p]} for p in parts} for side in (before, now)
    )
    return {part: had[part] - has[part] for part in parts}
