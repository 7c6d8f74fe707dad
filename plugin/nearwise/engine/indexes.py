"""Opens stored indexes for a search, and builds those that are out of date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.arrays import Longs
from ..core.bundle import Bundle
from ..core.files import DamagedFileError, is_sound
from ..core.parallel import Job
from ..graph.publication import Publication
from ..search.common.view import View
from ..settings import Settings
from ..stores.state import State, StoredIndex
from ..stores.store import Approval, Growth, Published, Store
from .index_kinds import as_stored, indexing_of, is_shown, settings_behind
from .results.reports import IndexReport
from .staleness import NEEDS_BUILD, UNUSABLE, Stale, staleness
from .upkeep import Upkeep, spilled_index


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


def bring_up_to_date(
    store: Store, state: State, names: Sequence[str], settings: Settings, job: Job, approve: Approval, dry_run: bool
) -> IndexReport:
    """Build those of the named indexes that are missing, damaged or out of date, and publish them."""
    compacted = state.compacted()
    view = View(compacted.base, settings, is_for_cypher=store.database_id is not None)
    indexes, built, notes = dict(compacted.indexes), dict[str, Bundle](), []
    upkeep, level = Upkeep(state, view), settings.index.publish
    changes_level = level != Settings.of(state.settings).index.publish or not store.is_at(level)
    updated = upkeep.update(names, job, lambda done: None if dry_run else store.write_ahead(compacted.base, done))
    for name in names:
        reasons = staleness(compacted, name, settings) if name in indexes else NEEDS_BUILD
        if reasons & NEEDS_BUILD or not (bundle := _verified(indexes[name])):
            bundle = built[name] = updated.get(name) or spilled_index(indexing_of(name).build(view, job))
            basis = {"settings": settings_behind(name, settings, compacted.base), "budget": job.budget}
            size = sum(array.nbytes for array in bundle.arrays.values())
            indexes[name] = StoredIndex(basis, as_stored(bundle.metadata.get("summary", {})), size, bundle)
            notes += bundle.metadata.get("notes", ())
        elif Stale.UNPUBLISHED in reasons and not changes_level:  # the graph changed, and changed back
            built[name] = bundle

    new, growth, outcome = replace(compacted, indexes=indexes, settings=settings.given), [Growth()], Published()
    handed = (_usable(new, settings) if changes_level else {}) | built

    def publication(name: str, keys: Longs) -> Publication:
        return indexing_of(name).publish(view, handed[name], keys)

    def noting(expected: Growth) -> bool:
        growth.append(expected)
        return approve(expected) and not dry_run

    if handed or settings.given != state.settings:
        outcome = store.publish(new, handed, publication, job.progress, noting, upkeep.predecessors())
    shown = [name for name in names if is_shown(name, indexes[name])]
    done, kept = (tuple(name for name in shown if (name in built) == is_built) for is_built in (True, False))
    return IndexReport(
        done, kept, (*notes, *outcome.notes), outcome.written, tuple(upkeep.updated), level, *growth[-1][:2]
    )


def _usable(state: State, settings: Settings) -> dict[str, Bundle]:
    """The indexes that can move to another level of publishing as they are."""
    fitting = (name for name in state.indexes if not staleness(state, name, settings) & UNUSABLE)
    return {name: bundle for name in fitting if (bundle := _verified(state.indexes[name]))}


def _verified(index: StoredIndex) -> Bundle | None:
    """The index's bundle, if every array of it passes its checksum."""
    return index.bundle if index.bundle and is_sound(index.bundle) else None
