"""The search of one network: expand to a ceiling, list the trees under it, and raise it until there are enough."""

from __future__ import annotations

import math

from ...core.arrays import NO_INTS, Ints
from .expansion import UNBOUNDED, Expansion, Reach, Scratch
from .goal import Goal, Leaders, Term
from .listing import list_trees
from .meter import Meter
from .network import GRAIN, LAMBDA, Network
from .region import core, region_of

_TABLE = 1 << 18  # entries in the table of lightest trees, which has a row for each subset of the terms
_GRACE = (10_000, 3_000_000)  # once a limit is met, the least and most steps for making trees of the paths at hand
_KEPT_BYTES = 64 << 20  # of scratch, by each thread, between searches


class Rounds:
    """Fills `leaders`. The answers are exact, unless a limit is met or `narrowed` is set."""

    def __init__(self, goal: Goal, leaders: Leaders, meter: Meter, bidirectional: bool = True) -> None:
        self.goal, self.leaders, self.meter, self._bidirectional = goal, leaders, meter, bidirectional
        self.narrowed = 0  # if three terms or more had too large a region: the nodes that were searched in its place
        self._wanted, self._floor, self._slack = leaders.limit, 0.0, 0.9

    def search(self, network: Network, scratch: Scratch, top_prestige: float, quota: int = 0) -> Ints:
        """Returns the unread nodes whose arcs it needs, `quota` at most. Called again, it resumes at that round."""
        self._network, self._top, self._quota = network, top_prestige, quota
        self._leaves = sum(map(self._leaf_prestige, self.goal.terms)) if network.directed else 0.0
        if self._needed() < network.least:
            return NO_INTS
        try:
            expansion = Expansion(network, self.goal, scratch, self._bidirectional)
            (self._few_terms if len(self.goal.terms) <= 2 else self._many_terms)(expansion)
            if self.meter.met and not len(expansion.faults):
                self._salvage(expansion)
            expansion.close()
        except BaseException:
            scratch.discard()  # an interrupt may have come between a write and its record
            raise
        if scratch.distances.nbytes > _KEPT_BYTES and not len(expansion.faults):
            scratch.discard()
        return expansion.faults

    def _few_terms(self, expansion: Expansion) -> None:
        """Paths show their weights as the iterators meet, so the expansion finds its own ceiling."""
        while True:
            reach = Reach(needed := self._needed(), min(self._floor, needed), self._slack)
            if self._floor < UNBOUNDED:
                reach = reach._replace(wanted=int(self._wanted) if self._wanted <= 4096 else 0)
            elif self._network.directed and expansion.terms == 2:
                reach = reach._replace(roots=(self.leaders.cutoff, self._leaves, self._top))
            expansion.run(self.meter, reach, self._quota)
            if self._stopped(expansion) or self._list(expansion, expansion.region()):
                return
            self._wanted, self._slack = 4 * self._wanted, 1.5 * self._slack
            # Once the leaders are about as light as the ceiling, one more round rules out the rest.
            last = self.leaders.cutoff <= self.goal.base + expansion.ceiling
            self._floor = UNBOUNDED if last else expansion.ceiling + self._slack / 8

    def _many_terms(self, expansion: Expansion) -> None:
        """The ceilings are fixed, so that both methods narrow to the same nodes."""
        size = max(_TABLE >> len(self.goal.terms), 128)
        while True:
            ceiling = min(self._floor + max(1, self._floor // 4), self._needed())
            expansion.run(self.meter, Reach(ceiling, ceiling), self._quota)
            if self._stopped(expansion):
                return
            self._floor = ceiling
            if len(nodes := expansion.region()) <= size:
                if self._list(expansion, nodes):
                    return
                continue
            roots, last = expansion.roots(), ceiling >= self._needed() or len(nodes) == self._reach(expansion)
            if len(roots) < size // 4 and not last:
                continue
            while True:
                narrow = core(expansion, roots, size) if size < len(nodes) else nodes
                self._list_all(expansion, narrow, self.meter)
                self.narrowed = len(narrow)
                if self.leaders.cutoff < math.inf or self.meter.met:
                    return
                if size >= len(nodes) or size << len(self.goal.terms) >= 32 * _TABLE:
                    break
                size *= 4
            if last or size < len(nodes):
                return
            self.narrowed = 0

    def _reach(self, expansion: Expansion) -> int:
        """How many nodes every term can reach, if the expansion has found that out."""
        return len(expansion.region(UNBOUNDED)) if expansion.exhaustive else -1

    def _stopped(self, expansion: Expansion) -> bool:
        return bool(self.meter.met or len(expansion.faults))

    def _list(self, expansion: Expansion, nodes: Ints) -> bool:
        """List the trees under the expansion's ceiling; true if no heavier one matters."""
        ceiling = UNBOUNDED if len(nodes) == self._reach(expansion) else expansion.ceiling
        self._list_all(expansion, nodes, self.meter, ceiling)
        return bool(self.meter.met) or self._needed() <= ceiling

    def _list_all(self, expansion: Expansion, nodes: Ints, meter: Meter, ceiling: float = UNBOUNDED) -> None:
        if len(nodes):
            region = region_of(expansion, nodes, meter)
            list_trees(region, self._network, self.goal.base, self._leaves, ceiling, self.leaders, meter)

    def _salvage(self, expansion: Expansion) -> None:
        size = max(1024 >> len(self.goal.terms), 16)
        grace = Meter(steps=min(max(self.meter.steps, _GRACE[0]), _GRACE[1]))
        self._list_all(expansion, core(expansion, expansion.roots(), size), grace)

    def _needed(self) -> float:
        """The most that a tree can weigh and still get in."""
        if not self._network.directed:
            return min(self.leaders.cutoff - self.goal.base - GRAIN, UNBOUNDED)
        return min(
            float(self.leaders.cutoff * (self._top + self._leaves) ** LAMBDA) - self.goal.base + GRAIN, UNBOUNDED
        )

    def _leaf_prestige(self, term: Term) -> float:
        """The most that a leaf for this term can have."""
        return float(max(self._network.prestige[nodes].max(initial=0) for nodes in (term.nodes, term.ends)))
