"""Bundles: named arrays with JSON metadata. Every graph, index and ledger is stored as one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .arrays import Array


@dataclass(frozen=True)
class Bundle:
    """Named arrays and metadata. In a bundle that was read from a file, each array is checksummed on first use."""

    arrays: Mapping[str, Array] = field(default_factory=dict)
    metadata: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self.arrays


# Returns the bundle that is cached under a name. On a cache miss, it calls the function to make the bundle.
BundleCache = Callable[[str, Callable[[], Bundle]], Bundle]


def no_cache(name: str, make: Callable[[], Bundle]) -> Bundle:
    return make()
