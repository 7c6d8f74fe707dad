"""The paths that show why a node answers a question."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints, isin_sorted
from ...graph.snapshot import Snapshot
from ..common.answer import Contribution, Walk
from .frontier import step_back
from .patterns import Pattern

_MOST_HOPS, _MOST_VISITS = 4, 2000
_LEADING_SHARE = 0.2  # of the heaviest seed's weight; a lighter seed explains little


def pattern_walk(snapshot: Snapshot, pattern: Pattern, node: int) -> Walk:
    """One of the pattern's paths from its name to this end."""
    nodes, relationships = [node], []
    for each in reversed(pattern.chain()):
        if each.step and each.parent and each.parent.frontier:
            before, relationship = step_back(snapshot, nodes[-1], each.step, each.parent.frontier.nodes)
            nodes.append(before)
            relationships.append(relationship)
    return Walk(nodes[::-1], relationships[::-1])


def pattern_names(snapshot: Snapshot, pattern: Pattern, node: int) -> list[Contribution]:
    """The named nodes that lead to this end, each with its number of steps."""
    main = pattern_walk(snapshot, pattern, node).nodes
    found = [Contribution(main[0], pattern.length)]
    for each in pattern.chain():
        if each.branch:
            start = pattern_walk(snapshot, each.branch, main[each.length]).nodes[0]
            found.append(Contribution(start, each.branch.length + pattern.length - each.length))
    return [each for each in dict.fromkeys(found) if each.node != node]


def seed_walk(snapshot: Snapshot, seeds: Ints, weights: Floats, node: int) -> Walk | None:
    """A shortest path to the node from a leading seed, by breadth-first search; or else the node alone, if a seed."""
    leading = weights >= _LEADING_SHARE * weights.max()
    goals, parents, level = seeds[leading], {node: (node, -1)}, [node]
    for _ in range(_MOST_HOPS + 1):
        reached = np.array(level, np.int32)
        if len(found := reached[isin_sorted(reached, goals)]):
            nodes, relationships = [int(found[weights[seeds.searchsorted(found)].argmax()])], []
            while nodes[-1] != node:
                onward, relationship = parents[nodes[-1]]
                nodes.append(onward)
                relationships.append(relationship)
            return Walk(nodes, relationships)
        next_level: list[int] = []
        for here in level[:_MOST_VISITS]:
            neighbours, links = snapshot.around(here, None)
            is_kept = isin_sorted(neighbours, goals) | (np.arange(len(links)) < _MOST_VISITS - len(next_level))
            for other, link in zip(neighbours[is_kept].tolist(), links[is_kept].tolist(), strict=True):
                if other not in parents:
                    parents[other] = here, link
                    next_level.append(other)
        level = next_level
    return Walk([node], []) if node in seeds else None
