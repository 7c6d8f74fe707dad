"""Provenance: a record of what each source gave at its last load, so that a reload can remove what has left it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nearwise_loaders.files import stem, suffix

from ...core.arrays import Array, Hashes, concatenate
from ...core.bundle import Bundle
from ...core.spilling import compress, isin_any, spilled
from ..table import Names

UNNAMED = ""  # stands for all sources without a name, which only ever add and update
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".txt", ".parquet")


def _no_hashes() -> Hashes:
    return np.empty(0, np.uint64)


@dataclass(frozen=True, eq=False)
class Claim:
    """The nodes, relationships and property names that one source gave."""

    nodes: Hashes = field(default_factory=_no_hashes)  # the hashes of their ids, ascending
    relationships: Hashes = field(default_factory=_no_hashes)  # the hashes of their content, ascending
    columns: Mapping[Names, frozenset[str]] = field(default_factory=dict)  # the property names of each set of labels
    plan: Mapping[str, Any] = field(default_factory=dict)  # the tables that refer to others, as `[load]` settings
    companions: frozenset[str] = frozenset()  # the sources that were loaded with it, if it has such tables
    is_outdated: bool = False  # whether it was last loaded by the first release, whose rules found fewer links
    first_plan: Mapping[str, Any] = field(default_factory=dict)  # the `plan` that the first release gave it, if any

    def properties(self, labels: Names) -> frozenset[str]:
        return self.columns.get(labels, frozenset())

    def __or__(self, other: Claim) -> Claim:
        return Claim(
            _union(self.nodes, other.nodes),
            _union(self.relationships, other.relationships),
            {names: self.properties(names) | other.properties(names) for names in {*self.columns, *other.columns}},
            {**self.plan, **other.plan},
            self.companions | other.companions,
            self.is_outdated or other.is_outdated,
            {**self.first_plan, **other.first_plan},
        )


Ledger = Mapping[str, Claim]


def combined(old: Ledger, new: Ledger) -> Ledger:
    """The union of two ledgers. It is stored while a load is under way, in case the load is cut off."""
    return {name: old.get(name, Claim()) | new.get(name, Claim()) for name in {*old, *new}}


def from_bundle(bundle: Bundle) -> Ledger:
    ledger, first_plans = {}, bundle.metadata.get("first_plans", {})  # It lists the sources that are not outdated.
    for at, (name, listed, plan, companions) in enumerate(bundle.metadata.get("sources", ())):
        columns = {tuple(labels): frozenset(properties) for labels, properties in listed}
        hashes, is_outdated = (bundle[f"{at}.nodes"], bundle[f"{at}.relationships"]), name not in first_plans
        first_plan = (plan or _bare_edges(name, columns)) if is_outdated else first_plans[name]
        ledger[name] = Claim(*hashes, columns, plan, frozenset(companions), is_outdated, first_plan)
    return ledger


def to_bundle(ledger: Ledger) -> Bundle:
    arrays: dict[str, Array] = {}
    sources = []
    for at, (name, claim) in enumerate(sorted(ledger.items())):
        arrays |= {f"{at}.nodes": claim.nodes, f"{at}.relationships": claim.relationships}
        columns = sorted([list(labels), sorted(properties)] for labels, properties in claim.columns.items())
        sources.append([name, columns, claim.plan, sorted(claim.companions)])
    current = {name: claim.first_plan for name, claim in sorted(ledger.items()) if not claim.is_outdated}
    return Bundle(arrays, {"sources": sources, "first_plans": current})


def _bare_edges(name: str, columns: Mapping[Names, frozenset[str]]) -> dict[str, Any]:
    """The first release kept no plan for a list of edges that made its own nodes."""
    is_bare = [*columns] == [("Node",)] and suffix(Path(name)) in _TABLE_SUFFIXES
    return {stem(Path(name)): {"join": True}} if is_bare else {}


def _union(a: Hashes, b: Hashes) -> Hashes:
    if a is b or not len(a) or not len(b):
        return a if len(a) else b
    both = concatenate((a, compress(b, ~isin_any(b, [a]))), np.uint64)
    both.sort()
    return spilled(both)
