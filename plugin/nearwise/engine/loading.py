"""Loads sources into a store."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nearwise_loaders.archives import with_archive_paths
from nearwise_loaders.batches import Source, SourceError
from nearwise_loaders.inputs import open_inputs, refer_to_stored
from nearwise_loaders.mentions.source import share_titles
from nearwise_loaders.settings import TableSettings, matches, tracking_entries

from ..core.parallel import Progress
from ..errors import LoadError, did_you_mean
from ..graph.updates import ledger
from ..graph.updates.incoming import Incoming, read_sources
from ..graph.updates.merge import Merged, merge
from ..graph.updates.reloading import missing_file_warnings, nodes_of_other_sources, recalled_settings, transfer_claims
from ..graph.updates.rule_changes import rule_change_warnings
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
        with tracking_entries() as used:
            sources, notes = open_inputs(inputs, tables, **options)
            claims = ledger.from_bundle(store.ledger(state))
            if earlier := recalled_settings(tables, sources, claims):
                sources, notes = open_inputs(inputs, tables | earlier, **options)
            stored = partial(nodes_of_other_sources, old=state.graph, ledger=claims, sources=sources)
            share_titles(sources, stored)
            refer_to_stored(sources, stored)
            incoming = read_sources(sources, progress)
    except SourceError as error:
        raise LoadError(with_archive_paths(str(error))) from None
    except OSError as error:
        raise LoadError(f"cannot read {error.filename or 'a source'}: {error.strerror or error}") from None
    if not options["tables"] and not options["schemas"]:
        notes += _unused_entry_warnings(
            {name: tables[name] for name in tables if name not in used}, incoming, state, claims
        )
    with nullcontext(state) if dry_run else store.writing(progress) as state:
        state = store.whole(state, progress)
        progress("Comparing with the store", 0, 0)
        before, warnings = transfer_claims(ledger.from_bundle(store.ledger(state)), incoming, state.graph)
        merged = merge(state.graph, before, incoming)
        merged.warnings += notes + warnings + missing_file_warnings(inputs, before)
        merged.warnings += rule_change_warnings(state.graph, before, incoming.spans, merged)
        plan = {name: entry for each in incoming.plans.values() for name, entry in each.items()}
        del incoming
        if not dry_run:
            ledgers = ledger.to_bundle(ledger.combined(before, merged.ledger)), ledger.to_bundle(merged.ledger)
            store.load(state, merged.change, ledgers, settings_of(state).given, progress)
    return _report(state, merged, sources, plan)


def _unused_entry_warnings(
    unused: dict[str, TableSettings], incoming: Incoming, state: State, claims: ledger.Ledger
) -> list[str]:
    """One file of settings serves all of a store's sources, so an entry may be meant for one that was loaded before."""
    others = {name: claim for name, claim in claims.items() if name not in incoming.spans or name == ledger.UNNAMED}
    earlier = {label for claim in others.values() for labels in claim.columns for label in labels}
    earlier |= {Path(name).name.partition(".")[0] for name in others}
    kept = {name: TableSettings(**entry) for name, entry in state.settings.get("load", {}).items()} if others else {}
    names = [name for plan in incoming.plans.values() for name in plan]
    return [
        f"[load.{json.dumps(name, ensure_ascii=False)}] matches no table, file, field or tag of this load, "
        f"so it had no effect{did_you_mean(name, names)}"
        for name, entry in unused.items()
        if kept.get(name) != entry and entry.label not in earlier and not any(matches(name, each) for each in earlier)
    ]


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
    given = [*(each for source in sources for each in source.warnings), *merged.warnings]
    warnings = tuple(dict.fromkeys(map(with_archive_paths, given)))
    labels, types = dict(sorted(merged.labels.items())), dict(sorted(merged.types.items()))
    return LoadReport(merged.nodes, sum(types.values()), warnings, labels, types, changes, plan)
