"""Where a hit's authority came from: the terms of its row of Equation 6."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Ints, concatenate, sorted_unique
from ..common.answer import Contribution
from .flow import Flow
from .scoring import Formula
from .solving import Base

_CONTRIBUTORS = 5

Ranks = tuple[Ints, Iterable[Array]]  # each node's place, and each keyword's rank at each place


class Contributions:
    """Explains the hits of one answer. It works out the ranks again when it is first asked, so answers stay small."""

    def __init__(
        self, flow: Flow, bases: Callable[[], Sequence[Base]], formula: Formula, hits: Ints, ranks: Callable[[], Ranks]
    ) -> None:
        self._flow, self._bases, self._formula, self._hits, self._ranks = flow, bases, formula, hits, ranks

    def __call__(self, node: int) -> list[Contribution]:
        """The hit itself if it matches, then the neighbours that passed it the most. Over all, the shares sum to 1.

        Under `all` each keyword counts alike; under `any`, by how much it adds to the score.
        """
        senders, weights = self._row(node)
        known, keywords = self._known_ranks
        own, passed = 0.0, np.zeros(len(senders))
        for (base, ranks), exponent in zip(keywords, self._formula.exponents, strict=True):
            at = base.nodes.searchsorted(node)
            start = float(base.amounts[at]) if at < len(base.nodes) and base.nodes[at] == node else 0.0
            amounts = weights * ranks[known.searchsorted(senders)]
            if rank := start + float(amounts.sum()):
                say = exponent if self._formula.require_all else rank**exponent
                own, passed = own + say * start / rank, passed + say * (amounts / rank)
        shares: dict[int, float] = defaultdict(float)
        for sender, amount in zip(senders.tolist(), passed.tolist(), strict=True):
            if amount > 0 and sender != node:  # a loop only returns what came from elsewhere
                shares[sender] += amount
        total = own + sum(shares.values())
        largest = sorted(shares, key=lambda sender: (-round(shares[sender] / total, 7), sender))[:_CONTRIBUTORS]
        itself = [Contribution(node, share=own / total)] if own else []
        return itself + [Contribution(sender, share=shares[sender] / total) for sender in largest]

    @cached_property
    def _known_ranks(self) -> tuple[Ints, list[tuple[Base, Array]]]:
        """All that send to hits, ascending; and each keyword's base set and ranks of those."""
        known = sorted_unique(concatenate((self._row(hit)[0] for hit in self._hits.tolist()), np.int32))
        place, columns = self._ranks()
        return known, [(base, column[place[known]]) for base, column in zip(self._bases(), columns, strict=True)]

    def _row(self, node: int) -> tuple[Ints, Array]:
        flow = self._flow
        entries = slice(flow.offsets[flow.place[node]], flow.offsets[flow.place[node] + 1])
        return flow.order[flow.sources[entries]], flow.weights[entries]
