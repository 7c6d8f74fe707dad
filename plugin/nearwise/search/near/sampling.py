"""Sizes, estimated from a sample of nodes before anything is built."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints, Longs
from ...core.bundle import Bundle
from ...core.parallel import Job
from .dijkstra import explore
from .links import Links
from .scan import NO_BORDERS

_SAMPLE = 64


class Attempt(NamedTuple):
    """An index and its bytes; or None, and the estimate of its bytes that ruled it out."""

    bundle: Bundle | None
    bytes: int

    @classmethod
    def of(cls, *parts: Bundle) -> Attempt:
        arrays = {name: array for part in parts for name, array in part.arrays.items()}
        facts = {name: fact for part in parts for name, fact in part.metadata.items()}
        return cls(Bundle(arrays, facts), sum(array.nbytes for array in arrays.values()))


def sample(size: int, count: int) -> Ints:
    """Nodes that are spread evenly, as is any leading part of them: the golden ratio's multiples."""
    if size <= count:
        return np.arange(size, dtype=np.int32)
    nodes = (np.arange(1, count + 1) * 0.6180339887 % 1 * size).astype(np.int32)
    return np.array(list(dict.fromkeys(nodes.tolist())), np.int32)


def estimate(title: str, length: Callable[..., int], shared: Sequence[Any], size: int, most: int, job: Job) -> int:
    """The sum of `length(*shared, node)` over all nodes. The sampling ends early once that is plainly over `most`."""
    nodes, total, count = sample(size, _SAMPLE).tolist(), 0, 1
    for count, found in enumerate(job.map(title, length, shared, nodes), 1):
        total += found
        if count >= 6 and total * size > most * len(nodes):
            break
    return total * size // count


def around(links: Links, nodes: Ints, bound: int, borders: Bools = NO_BORDERS) -> Longs:
    """The contacts of one node after another, each starting with the node itself, at distance 0."""
    lanes, slack, rows = np.arange(len(nodes), dtype=np.int32), np.zeros(links.size, np.int64), np.empty((64, 3), int)
    rows, count = explore(*links.arrays, nodes, lanes, borders, bound, slack, rows)
    return rows[:count]
