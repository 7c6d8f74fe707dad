"""Which indexes there are, whether a stored one fits, and building those that do not."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

from ..core.bundle import Bundle
from ..core.files import DamagedFileError, verify
from ..core.parallel import Job
from ..core.spilling import spilled
from ..search.common.arguments import one_of
from ..search.common.view import View
from ..settings import Settings
from ..stores.state import State, StoredIndex
from ..stores.store import Store
from .results.reports import IndexReport

KINDS = {"near": ("near", "hierarchy"), "within": ("within",), "rank": ("rank",), "connect": ("connect",)}
WORDS = "match"  # built with any kind


def view_of(state: State, settings: Settings) -> View:
    def open_index(view: View, name: str) -> Bundle | None:
        index = state.indexes.get(name)
        if index is not None and index.error is not None:
            raise DamagedFileError(index.error)
        if index is None or not fits(index, name, settings):
            return None
        if not state.change:
            return index.bundle
        patch = getattr(_module(name), "patch", None)
        return patch(view, index.bundle) if patch else None

    return View(state.snapshot, settings, open_index, state.indexes)


def fits(index: StoredIndex, name: str, settings: Settings) -> bool:
    """Whether the index was built from its state's base, with these settings."""
    return index.bundle is not None and index.basis["settings"] == _settings_of(name, settings)


def names_of(kinds: Sequence[str]) -> list[str]:
    chosen = dict.fromkeys(one_of("an index's kind", kind, KINDS) for kind in kinds or KINDS)
    return [WORDS, *(name for kind in chosen for name in KINDS[kind])]


def bring_up_to_date(store: Store, state: State, names: Sequence[str], settings: Settings, job: Job) -> IndexReport:
    """Build those of the named indexes that are missing, damaged or out of date, and publish them."""
    settled = state.settled()
    view = View(settled.base, settings)
    indexes, built, notes = dict(settled.indexes), dict[str, Any](), []
    for name in names:
        basis = {"settings": _settings_of(name, settings), "budget": job.budget}
        if not _is_sound(indexes.get(name), basis):
            bundle = built[name] = _spilled(_module(name).build(view, job))
            size = sum(array.nbytes for array in bundle.arrays.values())
            indexes[name] = StoredIndex(basis, _as_json(bundle.metadata.get("summary", {})), size, bundle)
            notes += bundle.metadata.get("notes", ())
        elif name in state.remarks.get("unpublished", ()):  # the graph changed, and changed back
            built[name] = indexes[name].bundle
    written = 0
    if built or settings.given != state.settings:
        new = replace(settled, indexes=indexes, settings=settings.given)
        written = store.publish(new, built, lambda n, keys: _module(n).publish(view, built[n], keys), job.progress)
    shown = [name for name in names if is_shown(name, indexes[name])]
    kept = tuple(name for name in shown if name not in built)
    return IndexReport(tuple(name for name in shown if name in built), kept, tuple(notes), written)


def is_shown(name: str, index: StoredIndex) -> bool:
    """Users ask for neither the word lists nor, on a graph with no hierarchy, path labels."""
    return name in KINDS or (name != WORDS and index.size > 0)


def _spilled(bundle: Bundle) -> Bundle:
    """All indexes are written together, so each must make room for the next one's build."""
    return Bundle({name: spilled(array) for name, array in bundle.arrays.items()}, bundle.metadata)


def _is_sound(index: StoredIndex | None, basis: Any) -> bool:
    if index is None or index.bundle is None or index.basis != basis:
        return False
    try:
        verify(index.bundle)
    except DamagedFileError:
        return False
    return True


def _settings_of(name: str, settings: Settings) -> Any:
    return _as_json([settings.text.exclude, _module(name).depends_on(settings)])


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda number: number.item()))


def _module(name: str) -> ModuleType:
    """Each has `depends_on`, `build` and `publish`, and `patch` if it can follow edits."""
    return import_module(f"nearwise.search.{name}.indexing")
