"""Search in a graph that is not in memory, after Gupta's "EMBANKS: Towards Disk Based Algorithms For Keyword-Search In
Structured Databases".

The graph of clusters is searched first, and then the clusters of its answers, expanded. If the answers are too few, or
their scores drop by the factor γ, the keywords' clusters and their neighbours are expanded too. That gives a bound on
the weight of the answers. Last, the search reads the cluster of each node from which it could still beat the bound,
until there is no such node, and the answers are exact, or the budget is spent.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import (
    NO_INTS,
    Array,
    Ints,
    concatenate,
    expand_ranges,
    isin_sorted,
    offsets_of,
    sorted_unique,
    top_k,
)
from ...core.bundle import Bundle
from ...core.files import release
from ..common.view import View
from .cache import ClusterCache, Rows, gather
from .expansion import Scratch
from .goal import Found, Goal, Leaders, Term
from .iterators import UNREAD
from .meter import Meter
from .network import LAMBDA, Network, Standing, assemble, grained, network_bytes, standing_of, weigh
from .relevance import cheapest
from .rounds import Rounds
from .terms import common, goal_of

_ANSWERS = 10  # taken from the graph of clusters
_FURTHER = 64  # clusters that the γ rule adds at most
_GUIDE_STEPS = 5_000_000  # for the search of the graph of clusters


class Clustered:
    method = "clusters"

    def __init__(self, view: View, index: Bundle, ranking: str) -> None:
        self._view, self._index, self._ranking = view, index, ranking
        self._standing = standing_of(view.snapshot)
        budget = view.settings.connect.budget(network_bytes(view.snapshot))
        self._cache = view.memo("connect cache", lambda: ClusterCache(index, budget // 4))
        self._budget = budget - budget // 4
        self.complete = True
        self.notes: Sequence[str] = ()
        self.counters = {"clusters_read": 0.0, "expanded_arcs": 0.0}

    def neighbours(self, nodes: Ints) -> tuple[Ints, Ints]:
        reads, rows = self._cache.reads, self._cache.rows(nodes)
        self.counters["clusters_read"] += self._cache.reads - reads
        return np.repeat(rows.nodes, rows.counts), rows.neighbours

    def gather(self, values: Array, nodes: Ints) -> Array:
        return gather(values, nodes)

    def search(self, rounds: Rounds) -> None:
        goal, reads = rounds.goal, self._cache.reads
        # Each arc may lead to a node of its own, with its distances and its places in the heaps.
        self._room = self._budget // (64 + 24 * len(goal.terms) * (2 if self._ranking == "banks" else 1))
        terms = [self._on_clusters(term) for term in goal.terms]
        chosen = self._fitting(self._guide(terms, rounds.meter))
        self._search_within(self._cache.whole(chosen), rounds)
        if self._falls_off(rounds.leaders) and len(more := self._further(chosen, terms)) > len(chosen):
            self._search_within(self._cache.whole(more), rounds)
        self._follow_bounds(rounds)
        self.counters["clusters_read"] += self._cache.reads - reads

    def _on_clusters(self, term: Term) -> Term:
        """A cluster matches as well as its best node, and better for its prestige."""
        clusters = concatenate((self._cache.clusters_of(nodes) for nodes in (term.nodes, term.ends)), np.int32)
        clusters, costs = cheapest(clusters, np.append(term.costs, np.zeros(len(term.ends))))
        prestige = self._index["prestige"][clusters].astype(np.float64)
        return Term(term.text, clusters, grained(costs + LAMBDA * np.log(prestige.max(initial=1) / prestige)))

    def _guide(self, terms: Sequence[Term], meter: Meter) -> Ints:
        """The clusters of the best answers in the graph of clusters, in order."""
        index, leaders = self._index, Leaders(_ANSWERS)
        singles, costs = common(terms)
        nodes, scores = top_k(singles, -1 - costs, _ANSWERS)
        leaders.offer([Found(-score, node) for node, score in zip(nodes.tolist(), scores.tolist(), strict=True)])
        if not meter.met and (goal := goal_of(self._view.snapshot, terms, singles)):
            arcs = index["offsets"], index["neighbours"], index["links"], index["weights"], index["weights"]
            degrees = np.diff(index["offsets"]).astype(np.int32)
            network = Network(*arcs, np.ones(len(degrees), np.float32), index["prestige"], degrees, least=0.0)
            with meter.part(_GUIDE_STEPS) as part:
                Rounds(goal, leaders, part).search(network, Scratch(), 1.0)
            for array in arcs:
                release(array)
        return _in_order([cluster for tree in leaders.ranked() for cluster in (tree.root, *tree.children)])

    def _falls_off(self, leaders: Leaders) -> bool:
        """The γ rule of section 3.3.4."""
        costs, gamma = [tree.cost for tree in leaders.ranked()], self._view.settings.connect.gamma
        return len(costs) < leaders.limit or any(cost <= gamma * after for cost, after in pairwise(costs))

    def _further(self, chosen: Ints, terms: Sequence[Term]) -> Ints:
        """Those chosen, then the keywords' best clusters, then the neighbours of both."""
        share, offsets = _FURTHER // 2 // len(terms), self._index["offsets"]
        near = concatenate((chosen, *(top_k(term.nodes, -term.costs, share)[0] for term in terms)), np.int32)
        arcs = expand_ranges(offsets[near], offsets[near + 1] - offsets[near])
        neighbours = self._index["neighbours"][arcs[np.argsort(self._index["weights"][arcs], kind="stable")]]
        for name in ("neighbours", "weights"):
            release(self._index[name])
        return self._fitting(_in_order([*near.tolist(), *neighbours.tolist()])[: len(chosen) + _FURTHER])

    def _fitting(self, clusters: Ints) -> Ints:
        return clusters[np.cumsum(self._cache.arcs_in(clusters)) <= self._room]

    def _follow_bounds(self, rounds: Rounds) -> None:
        rows, outer = Rows(), rounds.goal
        search = Rounds(outer, _Renumbered(rounds.leaders), rounds.meter)
        while not rounds.meter.met:
            wanted = self._run(search, rows, outer, quota=max(len(rows.nodes) // 2, 64))
            if not len(wanted):
                rounds.narrowed = search.narrowed
                return
            ordered = sorted_unique(wanted)
            costs = 1 + gather(self._standing.degrees, ordered)[ordered.searchsorted(wanted)]
            wanted = wanted[np.cumsum(costs) <= self._room - len(rows.neighbours) - len(rows.nodes)]
            if not len(wanted):
                self.complete = False
                self.notes = ["The expanded clusters filled [connect] memory, so these are the best trees among them."]
                break
            rows = Rows.of([rows, self._cache.rows(sorted_unique(wanted))])
        self._search_within(rows, rounds)

    def _search_within(self, rows: Rows, rounds: Rounds) -> None:
        """Search the expanded graph as if it were all."""
        self._run(Rounds(rounds.goal, _Renumbered(rounds.leaders), rounds.meter), rows, rounds.goal, quota=0)

    def _run(self, search: Rounds, rows: Rows, goal: Goal, quota: int) -> Ints:
        """With a quota, the rows' neighbours and all matches are there too, unread; returns those that were needed."""
        rows = rows.take(np.argsort(rows.nodes))
        self.counters["expanded_arcs"] = max(self.counters["expanded_arcs"], len(rows.neighbours))
        if quota:
            matches = (nodes for term in goal.terms for nodes in (term.nodes, term.ends))
            nodes = sorted_unique(concatenate((rows.nodes, rows.neighbours, *matches), np.int32))
        else:
            nodes, inside = rows.nodes, isin_sorted(rows.neighbours, rows.nodes)
            counts = np.diff(offsets_of(inside)[offsets_of(rows.counts)]).astype(np.int32)
            rows = Rows(nodes, counts, rows.neighbours[inside], rows.links[inside])
        search.goal = _goal_within(goal, nodes)
        if not all(len(term.nodes) + len(term.ends) for term in search.goal.terms):
            return NO_INTS
        read, counts, scratch = nodes.searchsorted(rows.nodes), np.zeros(len(nodes), np.int32), Scratch()
        counts[read] = rows.counts
        shape = offsets_of(counts), nodes.searchsorted(rows.neighbours).astype(np.int32), rows.links
        standing = Standing(*(gather(each, nodes) for each in self._standing))
        network = assemble(self._ranking, *shape, weigh(self._ranking, *shape, standing), standing.degrees)
        scratch.reserve(len(nodes), 0)
        scratch.held[:], scratch.held[read] = UNREAD, 0
        assert isinstance(search.leaders, _Renumbered)
        search.leaders.nodes = nodes
        search.meter.spend(8 * len(rows.neighbours) + len(nodes))
        wanted: Ints = nodes[search.search(network, scratch, self._index.metadata["top_prestige"], quota)]
        return wanted


class _Renumbered(Leaders):
    """Hands trees of an expanded graph, whose nodes are `nodes`, to the leaders of the whole one."""

    def __init__(self, leaders: Leaders) -> None:
        self._leaders, self.limit, self.cutoff = leaders, leaders.limit, leaders.cutoff
        self.nodes = NO_INTS

    def offer(self, trees: Sequence[Found]) -> None:
        real = self.nodes.item
        ends = (([*map(real, tree.parents)], [*map(real, tree.children)]) for tree in trees)
        self._leaders.offer(
            [Found(t.cost, real(t.root), *e, t.relationships) for t, e in zip(trees, ends, strict=True)]
        )
        self.cutoff = self._leaders.cutoff


def _goal_within(goal: Goal, nodes: Ints) -> Goal:
    def places(some: Ints) -> Ints:
        return nodes.searchsorted(some[isin_sorted(some, nodes)]).astype(np.int32)

    terms = [
        t._replace(nodes=places(t.nodes), costs=t.costs[isin_sorted(t.nodes, nodes)], ends=places(t.ends))
        for t in goal.terms
    ]
    return Goal(terms, places(goal.closed), goal.base)


def _in_order(clusters: Sequence[int]) -> Ints:
    return np.array(list(dict.fromkeys(clusters)), np.int32)
