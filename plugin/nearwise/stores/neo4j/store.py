"""The store protocol, on Neo4j."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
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
from ...graph.omissions import NO_OMISSIONS
from ...graph.snapshot import Snapshot
from ...settings import Settings
from ...settings.general import Level
from .. import store
from ..state import State
from ..store import (
    Approval,
    Confirmation,
    ElementRows,
    Growth,
    Predecessors,
    PublicationFactory,
    Published,
    Store,
    rows_of,
)
from . import publishing, witnesses
from .bookmarks import Bookmarks
from .cache import ClientCache, Private
from .client import WRITE_REFUSALS, Client, RunQuery
from .fetching import fetch_ids, fetch_rows
from .left_out import filled, has_placeholders, held_edit, is_incomplete, omissions_of
from .levels import Publisher, next_generation
from .lock import drop_constraint, ensure_constraint, writer_lock
from .manifest import File, Manifest, delete_unused_blocks, download, upload
from .reading import GraphReader
from .replica import Replica
from .writing import MovedError, write_change, write_edit

_NOT_WITHDRAWN = "Neo4j still holds indexes that were published before, since this login cannot remove them."
_NOT_KEPT = "The cache cannot be written, so these indexes last only as long as this process; set NEARWISE_CACHE."


class Neo4jStore(Store):
    def __init__(self, client: Client) -> None:
        self._client, self._cache, self._bookmarks = client, ClientCache(client), Bookmarks(client.bookmark)
        self.location, self.database_id = f"{client.address} ({client.database})", client.database_id
        self._given: Settings | None = None
        self._open_replica: Replica | None = None
        self._followed: Mapping[str, Any] | None = None  # kept settings that the open replica is known to fit
        self._ledger: tuple[File, Bundle] | None = None  # a load asks before it takes the lock, and again after
        self._check_lock: Callable[[], None] = lambda: None
        self._leaving = False  # nothing of ours is left but the lock's constraint

    def use(self, given: Settings | None) -> None:
        self._given, self._open_replica = given, None

    def kept_settings(self) -> Mapping[str, Any]:
        return (self._cache.private() or Manifest.read(self._client)).settings

    def state(self) -> State:
        return self._following(self._replica.state())

    def verified(self) -> State:
        return self._following(self._replica.verified())

    def confirm(self, state: State, nodes: Ints, relationships: Ints, asked_at: float | None) -> Confirmation | None:
        """While the bookmark stands, the replica has the rows, unless some values are ones that it does not hold."""
        rows, replica = None, self._replica
        has_rows = state.sync.lossless and not is_incomplete(state.snapshot, nodes, relationships)
        if asked_at is not None and state.sync.followed_at >= asked_at:  # or writers could keep a search going for ever
            return Confirmation(None if has_rows else fetch_rows(self._client, state, nodes, relationships)[0])
        if has_rows:
            bookmark = self._bookmarks.latest(state.sync.bookmark)
        else:
            rows, bookmark = fetch_rows(self._client, state, nodes, relationships)
        if replica.catch_up(state, bookmark):
            return None
        if state.sync.bookmark == bookmark:
            return Confirmation(rows)
        return Confirmation(rows or fetch_rows(self._client, state, nodes, relationships)[0], unsure=True)

    def rows(self, state: State, nodes: Ints, relationships: Ints) -> ElementRows:
        """A hit's path and reasons are read late. If Neo4j cannot give a value by then, the row goes without it."""
        held, live = rows_of(state.snapshot, nodes, relationships), ElementRows((), ())
        if not is_incomplete(state.snapshot, nodes, relationships):
            return held
        with suppress(StoreError):
            live = fetch_rows(self._client, state, nodes, relationships)[0] if self._open_replica else live
        return ElementRows(filled(held.nodes, live.nodes), filled(held.relationships, live.relationships))

    def whole(self, state: State, progress: Progress) -> State:
        if not has_placeholders(state.snapshot):
            return state
        graph = GraphReader(self._client, NO_OMISSIONS).graph(progress).graph
        return replace(state, base=Snapshot(graph), change=None)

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
        return self._open_replica.reading_thread if self._open_replica else None

    def after_commit(self, commit: int | None) -> AbstractContextManager[None]:
        return self._bookmarks.after_commit(commit)

    @contextmanager
    def writing(self, progress: Progress, *, repair: bool = False) -> Iterator[State]:
        with self._locked():
            try:
                yield self._for_writing(progress, repair)
            except MovedError:
                raise StoreError("someone deleted a node while it was being linked; run this again") from None

    @contextmanager
    def indexing(self, progress: Progress, level: Level, *, repair: bool) -> Iterator[State]:
        with self._cache.locked(store.LOCK_WAIT) if level == "none" else self._locked(for_indexes=True):
            yield self._for_writing(progress, repair)

    def is_at(self, level: Level) -> bool:
        if (private := self._cache.private()) or level == "none":
            return level == "none" and private is not None and private.is_withdrawn
        published = Manifest.read(self._client).published
        return bool(published) and witnesses.are_marked(self._client) if level == "all" else not published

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
        self._keep_private(settings)
        self._replica.expect_change()

    def edit(self, state: State, edit: Edit, settings: Any) -> None:
        is_private = self._cache.private() and Settings.of(settings).index.publish == "none"
        manifest = Manifest.read(self._client) if settings != state.settings and not is_private else None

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
        change = held_edit(edit, self._replica.omissions).on_top_of(state.snapshot, keys)
        self._keep_private(settings)
        self._replica.record_edit(state, change, settings, after if alone else None)

    def publish(
        self,
        state: State,
        built: Mapping[str, Bundle],
        publisher: PublicationFactory,
        progress: Progress,
        approve: Approval,
        predecessors: Predecessors | None = None,
    ) -> Published:
        level = Settings.of(state.settings).index.publish
        if level == "none":
            return self._keep_in_cache(state, built, publisher, progress, approve)
        plan = Publisher(self._client, state, built, publisher, level, predecessors)
        if not approve(plan.growth()):
            return Published()
        written = plan.run(self._check_lock, progress)
        self._cache.keep_private(None)
        files = {name: plan.manifest.indexes[name]["file"]["checksum"] for name in built}
        self._commit(state, files, bookmark=None)
        self._replica.refresh(progress)
        return Published(written)

    def drop_indexes(self, state: State, level: Level, progress: Progress) -> None:
        if level == "none" and self._cache.private():
            self._commit(replace(state, indexes={}), {}, generation=next_generation(state.sync.generation))
        if level == "none":
            return
        manifest = Manifest.read(self._client)
        manifest = Manifest(manifest.settings, manifest.ledger, generation=manifest.generation)

        def reset(run: RunQuery) -> None:
            run("MATCH (m:_nw_Manifest) DETACH DELETE m")
            if manifest.ledger:
                manifest.write(run)

        self._client.transaction(reset)
        delete_unused_blocks(self._client, manifest)
        publishing.PropertyWriter(self._client, progress).drop_published()
        self._replica.expect_change()
        self._leaving = not manifest.ledger

    def close(self) -> None:
        self._open_replica = None
        self._cache.close()
        self._client.close()

    @property
    def _replica(self) -> Replica:
        if (replica := self._open_replica) is None:
            omissions = omissions_of(self._given or Settings.of(self.kept_settings()))
            replica = self._open_replica = Replica(self._client, self._cache, omissions)
        return replica

    def _following(self, state: State) -> State:
        """The state, or that of another copy if the kept settings now leave out other properties."""
        if self._given or state.settings is self._followed:
            return state
        if (omissions := omissions_of(Settings.of(state.settings))) == self._replica.omissions:
            self._followed = state.settings
            return state
        replica = self._open_replica = Replica(self._client, self._cache, omissions)
        self._cache.delete_other_copies(omissions)
        return replica.verified()

    @contextmanager
    def _locked(self, *, for_indexes: bool = False) -> Iterator[None]:
        """An `index` that ends before its first write, by an error or by choice, drops the constraint that it made."""
        is_new, is_held = ensure_constraint(self._client) and for_indexes, False
        try:
            with writer_lock(self._client, store.LOCK_WAIT) as self._check_lock:
                is_held = True
                yield
        finally:
            if is_new and is_held and not self._leaving:
                with suppress(StoreError):
                    if Manifest.read(self._client) == Manifest():
                        drop_constraint(self._client)
        if self._leaving:
            self._leaving = False
            drop_constraint(self._client)

    def _for_writing(self, progress: Progress, repair: bool) -> State:
        if repair:
            self._replica.repair()
        return self._following(self._replica.verified(progress, even_own_edits=repair))

    def _keep_in_cache(
        self,
        state: State,
        built: Mapping[str, Bundle],
        publisher: PublicationFactory,
        progress: Progress,
        approve: Approval,
    ) -> Published:
        """Only the step down to "none" removes anything, so what others publish later is left alone."""
        plan, notes = Publisher(self._client, state, built, publisher, "none"), [_NOT_KEPT] * self._cache.is_temporary
        manifest = plan.manifest
        withdraws = not self.is_at("none") and bool(manifest.indexes or manifest.published or manifest.cut_off)
        if not approve(plan.growth() if withdraws else Growth()):
            return Published()
        self._cache.keep_private(Private(state.settings, is_withdrawn=not withdraws))
        generation = next_generation(state.sync.generation)
        self._commit(state, dict.fromkeys(built, f"private {generation}"), generation=generation)
        if withdraws:
            try:
                with self._locked():
                    plan = Publisher(self._client, state, built, publisher, "none")  # with the manifest as it is now
                    plan.run(self._check_lock, progress)
                    self._leaving = not plan.manifest.ledger
            except StoreError as error:
                if getattr(error.__context__, "code", None) not in WRITE_REFUSALS:
                    raise
                notes.append(_NOT_WITHDRAWN)
            self._cache.keep_private(Private(state.settings, is_withdrawn=True))
        return Published(0, tuple(notes))

    def _commit(self, state: State, files: Mapping[str, str], **sync: Any) -> None:
        """Make a state with new index files the replica's."""
        if not state.change:
            sync |= {"base_fingerprint": state.base.graph.fingerprint, "changed_by_others": False}
        files = {**state.sync.index_checksums, **files}
        self._replica.commit(state.with_sync(index_checksums=files, publish_unfinished=False, **sync))
        self._cache.delete_other_copies(self._replica.omissions)

    def _keep_private(self, settings: Mapping[str, Any]) -> None:
        """A load or an edit keeps its settings, and so may end the level "none"."""
        if private := self._cache.private():
            is_private = Settings.of(settings).index.publish == "none"
            self._cache.keep_private(private._replace(settings=settings) if is_private else None)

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
