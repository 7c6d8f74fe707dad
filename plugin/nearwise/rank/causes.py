"""Where a hit's authority came from: the terms of its row of Equation 6."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Ints, distinct
from ..searching.answer import Cause
from .flow import Flow
from .scoring import Formula
from .solving import Base

_CONTRIBUTORS = 5

Ranks = tuple[Ints, Iterable[Array]]  # each node's place, and each keyword's rank at each place


class Causes:
    """Explains the hits of one answer. It works out the ranks again when it is first asked, so answers stay small."""

    def __init__(
        self, flow: Flow, bases: Callable[[], Sequence[Base]], formula: Formula, hits: Ints, ranks: Callable[[], Ranks]
    ) -> None:
        self._flow, self._bases, self._formula, self._hits, self._ranks = flow, bases, formula, hits, ranks

    def __call__(self, node: int) -> list[Cause]:
        """The hit itself if it matches, then the neighbours that passed it the most. Over all, the shares sum to 1.

        Under `all` each keyword counts alike; under `any`, by how much it adds to the score.
        """
        receivers, senders, weights, known, keywords = self._inflow
        entries = slice(*receivers.searchsorted([node, node + 1]))
        senders, weights = senders[entries], weights[entries]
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
        itself = [Cause(node, share=own / total)] if own else []
        return itself + [Cause(sender, share=shares[sender] / total) for sender in largest]

    @cached_property
    def _inflow(self) -> tuple[Ints, Ints, Array, Ints, list[tuple[Base, Array]]]:
        """The entries that lead to hits, by receiver; their senders, ascending; and each keyword's ranks of those."""
        flow = self._flow
        is_hit = np.zeros(len(flow.order), np.bool_)
        is_hit[flow.place[self._hits]] = True
        entries = np.flatnonzero(is_hit[flow.targets])
        entries = entries[np.argsort(flow.order[flow.targets[entries]], kind="stable")]
        senders = flow.order[flow.offsets.searchsorted(entries, "right") - 1]
        known = distinct(senders)
        place, columns = self._ranks()
        keywords = [(base, column[place[known]]) for base, column in zip(self._bases(), columns, strict=True)]
        return flow.order[flow.targets[entries]], senders, flow.weights[entries], known, keywords
