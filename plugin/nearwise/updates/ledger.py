"""What each source gave when it was last loaded, so that a reload can remove what has left it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array, Bools, Hashes, among, distinct, joined
from ..core.bundle import Bundle

UNNAMED = ""  # stands for all sources without a name, which only ever add and update


def _none() -> Hashes:
    return np.empty(0, np.uint64)


@dataclass(frozen=True, eq=False)
class Claim:
    nodes: Hashes = field(default_factory=_none)  # of ids, ascending
    relationships: Hashes = field(default_factory=_none)  # of content, ascending
    labels: frozenset[str] = frozenset()
    properties: frozenset[str] = frozenset()

    def __or__(self, other: Claim) -> Claim:
        return Claim(
            _union(self.nodes, other.nodes),
            _union(self.relationships, other.relationships),
            self.labels | other.labels,
            self.properties | other.properties,
        )


Ledger = Mapping[str, Claim]


def combined(old: Ledger, new: Ledger) -> Ledger:
    """What either claims: the ledger to keep while a load is under way."""
    return {name: old.get(name, Claim()) | new.get(name, Claim()) for name in {*old, *new}}


def claimed(hashes: Hashes, claims: Iterable[Hashes]) -> Bools:
    found = np.zeros(len(hashes), np.bool_)
    if claims := [claim for claim in claims if len(claim)]:
        order = np.argsort(hashes)  # look-ups in order stay in the processor's cache
        ordered = hashes[order]
        found[order] = np.logical_or.reduce([among(ordered, claim) for claim in claims])
    return found


def from_bundle(bundle: Bundle) -> Ledger:
    return {
        name: Claim(bundle[f"{at}.nodes"], bundle[f"{at}.relationships"], frozenset(labels), frozenset(properties))
        for at, (name, labels, properties) in enumerate(bundle.facts.get("sources", ()))
    }


def to_bundle(ledger: Ledger) -> Bundle:
    arrays: dict[str, Array] = {}
    sources = []
    for at, (name, claim) in enumerate(sorted(ledger.items())):
        arrays |= {f"{at}.nodes": claim.nodes, f"{at}.relationships": claim.relationships}
        sources.append([name, sorted(claim.labels), sorted(claim.properties)])
    return Bundle(arrays, {"sources": sources})


def _union(a: Hashes, b: Hashes) -> Hashes:
    return a if a is b or not len(b) else b if not len(a) else distinct(joined((a, b), np.uint64))
