"""Scores a Find set against a Near set by any method: which set searches, in what batches, on how many cores."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import NO_FLOATS, NO_INTS, Floats, Ints
from ...core.caching import cached_property
from ...core.parallel import CORES, in_parallel
from ..common.scoring import MAX, Scoring
from .batches import RankedNodes, SourceBatch, batches_by_node, batches_by_rank
from .bonds import add_bonds, merge_totals, take_scores
from .graph import NearGraph
from .method import DistanceMethod
from .scan import ScanMethod
from .workspace import NearWorkspace

_WORTH_A_THREAD = 400_000  # nanoseconds


class SetScorer:
    """The graph of one view, and a pool of workspaces to search it with. Threads share one scorer."""

    def __init__(self, graph: NearGraph) -> None:
        self.graph, self.scan = graph, ScanMethod(graph)
        self._idle: list[NearWorkspace] = []

    @cached_property
    def all_nodes(self) -> Ints:
        return np.arange(self.graph.size, dtype=np.int32)

    def scores(
        self, method: DistanceMethod, find: RankedNodes, near: RankedNodes, scoring: Scoring
    ) -> tuple[Ints, Floats]:
        """The Find nodes that score above 0, in no order, and their scores."""
        if not len(find.nodes) or not len(near.nodes):
            return NO_INTS, NO_FLOATS
        bound = scoring.bound
        batch_size = method.batch_size(bound)
        batches = batches_by_rank(near, batch_size) if scoring.score == MAX else batches_by_node(near, batch_size)
        from_find = searches_from_find(len(find.nodes), len(batches) * batch_size, batch_size)
        batches, targets = (batches_by_node(find, batch_size), near) if from_find else (batches, find)

        def run(share: list[SourceBatch]) -> tuple[NearWorkspace, int]:
            workspace, count = self.borrow(), 0
            for batch in share:
                rows = method.distance_rows(workspace, batch.sources, batch.bits, targets.nodes, bound)
                count = add_bonds(rows, batch[:], targets[:], from_find, scoring[:], workspace.accumulator[:], count)
            return workspace, count

        threads = min(CORES, len(batches))
        if threads > 1:
            cost = method.cost(len(batches) * batch_size, len(targets.nodes), bound)
            threads = min(threads, int(cost / _WORTH_A_THREAD))
        if threads > 1:
            (workspace, count), *others = in_parallel(run, [batches[at::threads] for at in range(threads)])
            for other, other_count in others:
                count = merge_totals(other.accumulator, other_count, scoring.score, workspace.accumulator, count)
                self.give_back(other)
        else:
            workspace, count = run(batches)
        result = take_scores(workspace.accumulator.totals, workspace.accumulator.scored, count, scoring.score)
        self.give_back(workspace)
        return result

    def distance(self, method: DistanceMethod, a: int, b: int, bound: int) -> float:
        """The real distance between two nodes, and infinity beyond the bound."""
        workspace = self.borrow()
        distance = 0 if a == b else method.distance(workspace, a, b, bound)
        self.give_back(workspace)
        return distance / self.graph.scale if distance <= bound else math.inf

    def borrow(self) -> NearWorkspace:
        try:
            return self._idle.pop()
        except IndexError:
            return NearWorkspace(self.graph.size)

    def give_back(self, workspace: NearWorkspace) -> None:
        """Never call this after an exception, which may have left the arrays not zeroed."""
        self._idle.append(workspace)


def searches_from_find(find_searches: int, near_searches: int, batch_size: int) -> bool:
    """Distance is symmetric, so the searches start from the Find set if that makes fewer batches."""
    return (find_searches - 1) // batch_size < (near_searches - 1) // batch_size
