"""The relationships that make up the hierarchy, and their edge identifiers."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Ints
from ...graph.snapshot import Snapshot
from ...settings import Settings


def named_types(settings: Settings) -> list[str]:
    """The types that lead from parent to child. The graph need not have them."""
    return ["CONTAINS"] if settings.near.hierarchy is None else sorted(set(settings.near.hierarchy))


def followed_types(snapshot: Snapshot, settings: Settings) -> Bools:
    """Which of `snapshot.types` are in the hierarchy."""
    named = named_types(settings)
    return np.array([name in named for name in snapshot.types], np.bool_)


def edge_identifiers(snapshot: Snapshot, followed: Bools) -> tuple[Ints, Ints]:
    """The hierarchy's relationships, and for each its number, from 1, among those that leave the same parent."""
    relationships = np.flatnonzero(followed[snapshot.type_of]).astype(np.int32)
    parents = snapshot.starts[relationships]
    return relationships, (np.arange(1, len(parents) + 1) - parents.searchsorted(parents)).astype(np.int32)
