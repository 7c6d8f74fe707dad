"""The one shape in which anything is stored."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .arrays import Array


@dataclass(frozen=True)
class Bundle:
    """Named arrays, and facts that JSON can hold. Read from a file, each array is checked and mapped on first use."""

    arrays: Mapping[str, Array] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self.arrays


# Gives the bundle of a name, calling the function only if it has not kept one.
Shelf = Callable[[str, Callable[[], Bundle]], Bundle]


def no_shelf(name: str, make: Callable[[], Bundle]) -> Bundle:
    return make()
