"""Where a hit's authority came from: the terms of the hit's own row in r = d·A·r + (1 − d)·s."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...core.arrays import Array, Ints, concatenate, sorted_unique
from ...core.caching import cached_property
from ..common.answer import Contribution
from .base_set import BaseSet
from .matrix import TransitionMatrix
from .scoring import CombiningFunction

_MAX_CONTRIBUTORS = 5

KeywordRanks = tuple[Ints, Iterable[Array]]  # each node's row, and for each keyword the rank of each row


class RankExplainer:
    """Explains the hits of one answer. It computes the ranks again on first use, so that an answer stays small."""

    def __init__(
        self,
        matrix: TransitionMatrix,
        base_sets: Callable[[], Sequence[BaseSet]],
        combining: CombiningFunction,
        hits: Ints,
        ranks: Callable[[], KeywordRanks],
    ) -> None:
        self._matrix, self._base_sets, self._combining = matrix, base_sets, combining
        self._hits, self._ranks = hits, ranks

    def __call__(self, node: int) -> list[Contribution]:
        """The hit itself if it matches, and then the neighbours that passed it the most authority.

        The shares of the hit and all its neighbours sum to 1. Under `all` a keyword is weighted by its exponent, and
        under `any` by how much it adds to the score.
        """
        senders, weights = self._in_edges(node)
        all_senders, keywords = self._sender_ranks
        own, passed = 0.0, np.zeros(len(senders))
        for (base_set, ranks), exponent in zip(keywords, self._combining.exponents, strict=True):
            at = base_set.nodes.searchsorted(node)
            is_member = at < len(base_set.nodes) and base_set.nodes[at] == node
            start = float(base_set.amounts[at]) if is_member else 0.0
            amounts = weights * ranks[all_senders.searchsorted(senders)]
            if rank := start + float(amounts.sum()):
                importance = exponent if self._combining.require_all else rank**exponent
                own, passed = own + importance * start / rank, passed + importance * (amounts / rank)
        shares: dict[int, float] = defaultdict(float)
        for sender, amount in zip(senders.tolist(), passed.tolist(), strict=True):
            if amount > 0 and sender != node:  # a self-loop only returns authority that came from elsewhere
                shares[sender] += amount
        total = own + sum(shares.values())
        largest = sorted(shares, key=lambda sender: (-round(shares[sender] / total, 7), sender))[:_MAX_CONTRIBUTORS]
        itself = [Contribution(node, share=own / total)] if own else []
        return itself + [Contribution(sender, share=shares[sender] / total) for sender in largest]

    @cached_property
    def _sender_ranks(self) -> tuple[Ints, list[tuple[BaseSet, Array]]]:
        """The nodes that send authority to any hit, ascending; and for each keyword, its base set and their ranks."""
        all_senders = sorted_unique(concatenate((self._in_edges(hit)[0] for hit in self._hits.tolist()), np.int32))
        row_of, columns = self._ranks()
        pairs = zip(self._base_sets(), columns, strict=True)
        return all_senders, [(base_set, column[row_of[all_senders]]) for base_set, column in pairs]

    def _in_edges(self, node: int) -> tuple[Ints, Array]:
        """The nodes that send authority to this node, and the weights of their entries."""
        matrix = self._matrix
        entries = slice(matrix.offsets[matrix.row_of[node]], matrix.offsets[matrix.row_of[node] + 1])
        return matrix.order[matrix.columns[entries]], matrix.weights[entries]
