"""Tells what a load changes in the sources that the first release, with its narrower rules, last read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ..graph import Graph
from .ledger import Ledger
from .merge import Merged, count_names

_LISTED = 8


def rule_change_warnings(old: Graph, ledger: Ledger, loading: Collection[str], merged: Merged) -> list[str]:
    """One warning that names the labels and types that come and go, or none if nothing does."""
    outdated = [name for name in loading if name and name in ledger and ledger[name].is_outdated]
    if not outdated:
        return []
    change, added = merged.change, merged.change.added
    replaced = change.replaced(old)
    lost = count_names(old.nodes, np.union1d(change.removed_nodes, replaced[replaced >= 0]).astype(np.int32))
    gained = count_names(added.nodes, np.arange(len(added.nodes), dtype=np.int32))
    parts = {
        "adds nodes": gained - lost,
        "removes nodes": lost - gained,
        "adds relationships": count_names(added.relationships, np.arange(len(added.relationships), dtype=np.int32)),
        "removes relationships": count_names(old.relationships, change.removed_relationships),
    }
    if not (changes := ", ".join(f"{verb} ({_listed(counts)})" for verb, counts in parts.items() if counts)):
        return []
    more = f" and {len(outdated) - 1:,} more" if len(outdated) > 1 else ""
    return [
        f"{Path(outdated[0]).name}{more}: last loaded by an earlier version, which found fewer links; this load "
        f'{changes}; to keep to the earlier links, set infer = false under [load."*"]'
    ]


def _listed(counts: Counter[str]) -> str:
    ranked = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    rest = [f"{sum(count for _, count in ranked[_LISTED:]):,} others"] * (len(ranked) > _LISTED)
    return ", ".join([f"{count:,} {name}" for name, count in ranked[:_LISTED]] + rest)
