"""Opens stored indexes for a search, and builds those that are out of date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.arrays import Longs
from ..core.bundle import Bundle
from ..core.files import DamagedFileError, verify
from ..core.parallel import Job
from ..core.spilling import spilled
from ..graph.publication import Publication
from ..search.common.view import View
from ..settings import Settings
from ..stores.state import State, StoredIndex
from ..stores.store import Store
from .index_kinds import as_stored, indexing_of, is_shown, settings_behind
from .results.reports import IndexReport
from .staleness import NEEDS_BUILD, UNUSABLE, Stale, staleness
from .upkeep import Upkeep


def view_of(state: State, settings: Settings) -> View:
    """What a search reads. After edits, an index is patched if it can be, and otherwise left out."""

    def open_index(view: View, name: str) -> Bundle | None:
        if (index := state.indexes.get(name)) is None:
            return None
        reasons = staleness(state, name, settings)
        if Stale.DAMAGED in reasons:
            raise DamagedFileError(index.error)
        if reasons & UNUSABLE:
            return None
        if Stale.EDITED not in reasons:
            return index.bundle
        patch = getattr(indexing_of(name), "patch", None)
        return patch(view, index.bundle) if patch else None

    return View(state.snapshot, settings, open_index, state.indexes)


def bring_up_to_date(store: Store, state: State, names: Sequence[str], settings: Settings, job: Job) -> IndexReport:
    """Build those of the named indexes that are missing, damaged or out of date, and publish them."""
    compacted = state.compacted()
    view = View(compacted.base, settings)
    indexes, built, notes = dict(compacted.indexes), dict[str, Bundle](), []
    upkeep = Upkeep(state, view)
    for name in names:
        reasons = staleness(compacted, name, settings) if name in indexes else NEEDS_BUILD
        if reasons & NEEDS_BUILD or not (bundle := _verified(indexes[name])):
            before = _verified(state.indexes[name]) if upkeep.follows(name) else None
            updated = before and upkeep.update(name, before, job)
            bundle = built[name] = _spilled(updated or indexing_of(name).build(view, job))
            basis = {"settings": settings_behind(name, settings), "budget": job.budget}
            size = sum(array.nbytes for array in bundle.arrays.values())
            indexes[name] = StoredIndex(basis, as_stored(bundle.metadata.get("summary", {})), size, bundle)
            notes += bundle.metadata.get("notes", ())
        elif Stale.UNPUBLISHED in reasons:  # the graph changed, and changed back
            built[name] = bundle

    def publication(name: str, keys: Longs) -> Publication:
        return indexing_of(name).publish(view, built[name], keys)

    written = 0
    if built or settings.given != state.settings:
        new = replace(compacted, indexes=indexes, settings=settings.given)
        written = store.publish(new, built, publication, job.progress)
    shown = [name for name in names if is_shown(name, indexes[name])]
    kept = tuple(name for name in shown if name not in built)
    report = IndexReport(tuple(name for name in shown if name in built), kept, tuple(notes), written)
    return replace(report, updated=tuple(upkeep.updated))


def _spilled(bundle: Bundle) -> Bundle:
    """All indexes are written together, so each must make room for the next one's build."""
    return Bundle({name: spilled(array) for name, array in bundle.arrays.items()}, bundle.metadata)


def _verified(index: StoredIndex) -> Bundle | None:
    """The index's bundle, if every array of it passes its checksum."""
    try:
        verify(index.bundle or Bundle())
    except DamagedFileError:
        return None
    return index.bundle
