"""The k cheapest distinct trees that a search has found so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

from ...core.arrays import Floats, Ints, top_k
from .trees import CandidateTree, tree_key


class TopKTrees:
    """Keeps each tree under its cheapest root. Of trees with equal costs, the one that was offered first ranks first.

    A `limit` of None keeps all trees. A tree that fails the test `accepts` is ignored.
    """

    def __init__(self, limit: int | None, accepts: Callable[[CandidateTree], bool] | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.cutoff = math.inf  # the k-th cost: only a cheaper tree can still enter
        self._accepts = accepts
        self._trees: dict[Hashable, CandidateTree] = {}

    def offer(self, trees: Sequence[CandidateTree]) -> None:
        for tree in trees:
            key = tree_key(tree)
            known = self._trees.get(key)
            if (known is None or tree.cost < known.cost) and (self._accepts is None or self._accepts(tree)):
                self._trees.pop(key, None)
                self._trees[key] = tree
        if len(self._trees) >= self.limit:
            kept = sorted(self._trees.items(), key=lambda entry: entry[1].cost)[: int(self.limit)]
            self._trees, self.cutoff = dict(kept), kept[-1][1].cost

    def offer_nodes(self, nodes: Ints, costs: Floats) -> None:
        """Offer each node as a tree by itself."""
        nodes, scores = top_k(nodes, -costs, None if self.limit == math.inf else int(self.limit))
        self.offer([CandidateTree(-score, node) for node, score in zip(nodes.tolist(), scores.tolist(), strict=True)])

    def ranked(self) -> list[CandidateTree]:
        return sorted(self._trees.values(), key=lambda tree: tree.cost)
