"""Provenance: a record of what each source gave at its last load, so that a reload can remove what has left it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Array, Hashes, concatenate
from ...core.bundle import Bundle
from ...core.spilling import compress, isin_any, spilled
from ..table import Names

UNNAMED = ""  # stands for all sources without a name, which only ever add and update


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

    def properties(self, labels: Names) -> frozenset[str]:
        return self.columns.get(labels, frozenset())

    def __or__(self, other: Claim) -> Claim:
        return Claim(
            _union(self.nodes, other.nodes),
            _union(self.relationships, other.relationships),
            {names: self.properties(names) | other.properties(names) for names in {*self.columns, *other.columns}},
            {**self.plan, **other.plan},
            self.companions | other.companions,
        )


Ledger = Mapping[str, Claim]


def combined(old: Ledger, new: Ledger) -> Ledger:
    """The union of two ledgers. It is stored while a load is under way, in case the load is cut off."""
    return {name: old.get(name, Claim()) | new.get(name, Claim()) for name in {*old, *new}}


def from_bundle(bundle: Bundle) -> Ledger:
    ledger = {}
    for at, (name, listed, plan, companions) in enumerate(bundle.metadata.get("sources", ())):
        columns = {tuple(labels): frozenset(properties) for labels, properties in listed}
        ledger[name] = Claim(bundle[f"{at}.nodes"], bundle[f"{at}.relationships"], columns, plan, frozenset(companions))
    return ledger


def to_bundle(ledger: Ledger) -> Bundle:
    arrays: dict[str, Array] = {}
    sources = []
    for at, (name, claim) in enumerate(sorted(ledger.items())):
        arrays |= {f"{at}.nodes": claim.nodes, f"{at}.relationships": claim.relationships}
        columns = sorted([list(labels), sorted(properties)] for labels, properties in claim.columns.items())
        sources.append([name, columns, claim.plan, sorted(claim.companions)])
    return Bundle(arrays, {"sources": sources})


def _union(a: Hashes, b: Hashes) -> Hashes:
    if a is b or not len(a) or not len(b):
        return a if len(a) else b
    both = concatenate((a, compress(b, ~isin_any(b, [a]))), np.uint64)
    both.sort()
    return spilled(both)
