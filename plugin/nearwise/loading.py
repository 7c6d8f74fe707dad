"""Loads sources into a store."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nearwise_loaders.batches import Source, SourceError
from nearwise_loaders.inputs import sources_for
from nearwise_loaders.settings import TableSettings

from .core.work import Progress
from .errors import LoadError
from .results.reports import LoadReport
from .settings import Settings
from .stores.state import State
from .stores.store import Store
from .updates import ledger
from .updates.incoming import read_sources
from .updates.merge import Merged, merge


def load(
    store: Store,
    inputs: Sequence[Any],
    settings_of: Callable[[State], Settings],
    options: dict[str, Any],
    dry_run: bool,
    progress: Progress,
) -> LoadReport:
    if not inputs:
        raise LoadError("load needs at least one source: a path, a URL or a graph")
    settings = settings_of(state := store.verified())
    tables = {name: TableSettings(**entry) for name, entry in settings.given.get("load", {}).items()}
    try:
        sources = sources_for(inputs, tables, **options)
        incoming = read_sources(sources, progress)
    except SourceError as error:
        raise LoadError(str(error)) from None
    if dry_run:
        return _report(state, merge(state.graph, ledger.from_bundle(store.ledger(state)), incoming), sources)
    with store.writing(progress) as state:
        progress("Comparing with the store", 0, 0)
        before = ledger.from_bundle(store.ledger(state))
        merged = merge(state.graph, before, incoming)
        merged.warnings += _vanished(inputs, before)
        del incoming
        ledgers = ledger.to_bundle(ledger.combined(before, merged.ledger)), ledger.to_bundle(merged.ledger)
        store.load(state, merged.change, ledgers, settings_of(state).given, progress)
    return _report(state, merged, sources)


def _vanished(inputs: Sequence[Any], before: ledger.Ledger) -> list[str]:
    """A folder may be an inbox that is emptied after each load, so a file's going removes nothing."""
    folders = {Path(each).resolve() for each in inputs if isinstance(each, str | Path) and os.path.isdir(each)}  # noqa: PTH112
    gone = [name for name, claim in before.items() if len(claim.nodes) and Path(name).parent in folders]
    gone = [name for name in gone if not Path(name).exists()]
    more = f" and {len(gone) - 1:,} more" if len(gone) > 1 else ""
    return [f"{name}{more}: no longer in the folder, but the rows that were loaded from it stay" for name in gone[:1]]


def _report(state: State, merged: Merged, sources: Sequence[Source]) -> LoadReport:
    change = merged.change
    updated = int(np.count_nonzero(change.replaced(state.graph) >= 0))
    changes = {
        "nodes_added": len(change.added.nodes) - updated,
        "nodes_updated": updated,
        "nodes_removed": len(change.removed_nodes),
        "relationships_added": len(change.added.relationships),
        "relationships_removed": len(change.removed_relationships),
    }
    warnings = tuple(dict.fromkeys([*(each for source in sources for each in source.warnings), *merged.warnings]))
    plan = {name: entry for source in sources for name, entry in source.plan().items()}
    labels, types = dict(sorted(merged.labels.items())), dict(sorted(merged.types.items()))
    return LoadReport(merged.nodes, sum(types.values()), warnings, labels, types, changes, plan)
