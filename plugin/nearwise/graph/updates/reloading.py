"""Recognises a source that is loaded again in another form: alone, from a new path, or whole after a part of it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nearwise_loaders.archives import exists
from nearwise_loaders.batches import NodeBatch, Source
from nearwise_loaders.settings import TableSettings, settings_for

from ...core.spilling import isin_any
from ..graph import Graph
from ..hashing import hash_rows
from .incoming import Incoming
from .ledger import Claim, Ledger
from .shards import files_of_partitioned_table, recalled_shards, with_plan


def recalled_settings(
    tables: dict[str, TableSettings], sources: Sequence[Source], ledger: Ledger
) -> dict[str, TableSettings]:
    """The earlier keys and references of tables that cannot or may not be inferred again.

    Those are the tables that are reloaded without the tables that they refer to. And where inference is turned off, a
    table keeps the links that the first release gave it.
    """
    names, found = {source.name for source in sources if source.name}, {}
    for claim in (ledger[name] for name in sorted(names) if name in ledger):
        for table in {**claim.plan, **claim.first_plan}:
            given = settings_for(tables, table)
            plans = claim.first_plan if not given.infer else {} if claim.companions <= names else claim.plan
            if table in plans:
                found[table] = with_plan(given, plans[table])
    return found | recalled_shards(tables, sources, ledger)


def nodes_of_other_sources(label: str, old: Graph, ledger: Ledger, sources: Sequence[Source]) -> Iterator[NodeBatch]:
    """The stored nodes with a label, less those that `sources` gave before, under these names or before a move."""
    names = {source.name for source in sources if source.name}
    names |= {other for name in names - ledger.keys() for other in _missing_namesakes(name, ledger)}
    others = ~isin_any(old.id_hashes, (ledger[name].nodes for name in names if name in ledger))
    for (at, _), batch in zip(old.nodes.spans(), old.batches(), strict=False):
        if isinstance(batch, NodeBatch) and batch.properties.num_columns and _is_of_table(batch, label):
            yield NodeBatch(batch.labels, batch.ids.filter(others[at]), batch.properties.filter(others[at]))


def transfer_claims(ledger: Ledger, incoming: Incoming, old: Graph) -> tuple[Ledger, list[str]]:
    """Move each incoming source's earlier claims to its present name. Returns the new ledger, and warnings."""
    ledger, warnings = dict(ledger), []
    for name in filter(None, incoming.spans):
        span = incoming.spans[name][0]
        given = {group.names for at, group in incoming.nodes.spans() if span.start <= at.start < span.stop}
        parts = [other for other in ledger if other.startswith(f"{name}#") and other not in incoming.spans]
        # A view or a hidden sheet is read only when it is named, so it is no part of the whole.
        earlier = [other for other in parts if ledger[other].columns and ledger[other].columns.keys() <= given]
        earlier += files_of_partitioned_table(name, ledger, incoming.spans)
        for other in _missing_namesakes(name, ledger) if name not in ledger else ():
            if 2 * _count_unchanged(ledger[other], name, incoming, old) >= len(ledger[other].nodes):
                earlier.append(other)
            else:
                warnings.append(f"{name} differs too much from {other}, which is gone, to replace it; both are loaded")
        for other in earlier:
            ledger[name] = ledger.get(name, Claim()) | ledger.pop(other)
    return ledger, warnings


def missing_file_warnings(inputs: Sequence[Any], ledger: Ledger) -> list[str]:
    """Warn of files that have left a loaded folder. Their rows stay, as the folder may be an inbox that is emptied."""
    folders = {Path(each).resolve() for each in inputs if isinstance(each, str | Path) and os.path.exists(each)}  # noqa: PTH110
    gone = [
        name for name, claim in ledger.items() if len(claim.nodes) and Path(name).parent in folders and _is_gone(name)
    ]
    more = f" and {len(gone) - 1:,} more" if len(gone) > 1 else ""
    return [f"{name}{more}: no longer in the folder, but the rows that were loaded from it stay" for name in gone[:1]]


def _is_of_table(batch: NodeBatch, label: str) -> bool:
    """A table's label is in its nodes' ids, even where a column gives them other labels."""
    return label in batch.labels or any(id.startswith(f"{label}:") for id in batch.ids[:1].to_pylist())


def _missing_namesakes(name: str, ledger: Ledger) -> list[str]:
    return [other for other in ledger if Path(other).name == Path(name).name and _is_gone(other)]


def _is_gone(name: str) -> bool:
    return Path(name).is_absolute() and not any(map(exists, (name, name.rpartition("#")[0] or name)))


def _count_unchanged(claim: Claim, name: str, incoming: Incoming, old: Graph) -> int:
    """How many of the claimed nodes this source gives exactly as they are."""
    span = incoming.spans[name][0]
    known = old.ids.find_all(incoming.ids.to_arrow())[incoming.numbers[span]]
    hashes = hash_rows(incoming.nodes.take(np.arange(span.start, span.stop)))[known >= 0]
    known = known[known >= 0]
    return int(
        np.count_nonzero((hashes == hash_rows(old.nodes)[known]) & isin_any(old.id_hashes[known], [claim.nodes]))
    )
