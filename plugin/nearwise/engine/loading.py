"""Loads sources into a store."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from nearwise_loaders.batches import Source, SourceError
from nearwise_loaders.inputs import sources_for
from nearwise_loaders.mentions.source import share_titles
from nearwise_loaders.settings import TableSettings

from ..core.parallel import Progress
from ..errors import LoadError
from ..graph.updates import ledger
from ..graph.updates.incoming import read_sources
from ..graph.updates.merge import Merged, merge
from ..graph.updates.reloading import missing_file_warnings, nodes_of_other_sources, recalled_settings, transfer_claims
from ..settings import Settings
from ..stores.state import State
from ..stores.store import Store
from .results.reports import LoadReport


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
        claims = ledger.from_bundle(store.ledger(state))
        if earlier := recalled_settings(tables, sources, claims):
            sources = sources_for(inputs, tables | earlier, **options)
        share_titles(sources, lambda label: nodes_of_other_sources(label, state.graph, claims, sources))
        incoming = read_sources(sources, progress)
    except SourceError as error:
        raise LoadError(str(error)) from None
    except OSError as error:
        raise LoadError(f"cannot read {error.filename or 'a source'}: {error.strerror or error}") from None
    with nullcontext(state) if dry_run else store.writing(progress) as state:
        progress("Comparing with the store", 0, 0)
        before, warnings = transfer_claims(ledger.from_bundle(store.ledger(state)), incoming, state.graph)
        merged = merge(state.graph, before, incoming)
        merged.warnings += warnings + missing_file_warnings(inputs, before)
        plan = {name: entry for each in incoming.plans.values() for name, entry in each.items()}
        del incoming
        if not dry_run:
            ledgers = ledger.to_bundle(ledger.combined(before, merged.ledger)), ledger.to_bundle(merged.ledger)
            store.load(state, merged.change, ledgers, settings_of(state).given, progress)
    return _report(state, merged, sources, plan)


def _report(state: State, merged: Merged, sources: Sequence[Source], plan: dict[str, Any]) -> LoadReport:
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
    labels, types = dict(sorted(merged.labels.items())), dict(sorted(merged.types.items()))
    return LoadReport(merged.nodes, sum(types.values()), warnings, labels, types, changes, plan)
