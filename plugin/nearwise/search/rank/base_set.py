"""A base set: the nodes at which a keyword's authority starts, known in PageRank as the personalization vector."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints


class BaseSet(NamedTuple):
    """The nonzero entries of (1 − d)·s, the right-hand side of the rank equations."""

    nodes: Ints  # ascending
    amounts: Floats  # the authority that starts at each node; the amounts sum to 1 − d

    @classmethod
    def of(cls, nodes: Ints, weights: Floats | None, damping: float) -> BaseSet:
        """Share the authority in proportion to the weights, or evenly if there are none."""
        if weights is None or not len(nodes):
            return cls(nodes, np.full(len(nodes), (1 - damping) / max(len(nodes), 1)))
        weights = weights / weights.max()  # or their sum could overflow
        return cls(nodes, weights * ((1 - damping) / weights.sum()))
