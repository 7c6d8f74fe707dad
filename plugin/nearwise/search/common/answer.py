"""What a search gives back, in node and relationship numbers. The database turns it into results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.arrays import Floats, Ints
from ...text.selection import Unmatched
from .reading import Reading


class Contribution(NamedTuple):
    """A node that a hit owes its score to: a Near node at some distance, or the source of a share of its authority."""

    node: int
    distance: float | None = None
    share: float | None = None  # from 0 to 1; the hit itself stands for its own match


class Walk(NamedTuple):
    """A path; relationships[i] joins nodes[i] and nodes[i + 1], in either direction."""

    nodes: Sequence[int]
    relationships: Sequence[int]


class Subtree(NamedTuple):
    root: int
    nodes: Sequence[int]  # the root first
    relationships: Sequence[int]
    score: float


@dataclass(slots=True)
class Answer:
    """Hits, best first. `contributions` and `walk` take a hit's node, and are called only if the user asks."""

    nodes: Ints
    scores: Floats
    method: str
    unmatched: Unmatched = field(default_factory=dict)
    notes: Sequence[str] = ()
    contributions: Callable[[int], Sequence[Contribution]] | None = None
    walk: Callable[[int], Walk | None] | None = None
    counters: Mapping[str, float] = field(default_factory=dict)
    complete: bool = True
    reading: Reading | None = None  # of a question
    readings: Sequence[str] = ()  # all that the question could have, if the caller is to choose
    quoted: Sequence[tuple[int, str]] = ()  # the nodes and properties whose values the reading shows


@dataclass(slots=True)
class Forest:
    """Trees, best first. `complete` is false if a limit on time or work ended the search."""

    trees: Sequence[Subtree]
    method: str
    unmatched: Unmatched = field(default_factory=dict)
    notes: Sequence[str] = ()
    complete: bool = True
    counters: Mapping[str, float] = field(default_factory=dict)
