"""Lists the minimal trees of a region, by branch and bound under a rising ceiling.

Every choice of arcs is tried, not only the shortest path from each root, so answers that share a root or nodes are not
lost (EMBANKS, section 5.1.2). The order of the choices is fixed, and it is the order of ties.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints, Longs
from ...core.kernel import kernel
from .goal import Found, Leaders
from .meter import Meter
from .network import GRAIN, LAMBDA, Network, Weights
from .region import Region
from .steiner import lightest_trees

# A frame decides where the lowest of the terms that a node owes is met: at the node, or with a part of them in a child.
_NODE, _OWED, _PART, _ARC, _CHILD, _HELD = range(6)
_DEGREE, _PARENT, _PENDING = range(3)  # of a node; its degree is -1 outside the tree
_DEPTH, _ROOT, _STEPS, _TREES = range(4)
_PASSED, _CEILING, _BEYOND, _CUTOFF, _BASE, _POWER, _LEAVES = range(7)


def list_trees(
    region: Region, network: Network, base: float, leaf_prestige: float, ceiling: float, leaders: Leaders, meter: Meter
) -> None:
    """Offer the leaders every tree that weighs at most `ceiling` and could get in."""
    if not len(region.starts) or (table := lightest_trees(region, meter)) is None:
        return
    size, batch = len(region.nodes), int(min(max(leaders.limit, 16), 1024))
    roots = np.arange(size, dtype=np.int32) if network.directed else region.starts
    tolls, prestige = network.tolls[region.nodes], network.prestige[region.nodes]
    frames, weights = np.empty((size + len(region.costs) + 1, 6), np.int64), np.empty(size + len(region.costs) + 1)
    free = ((1 << np.arange(len(region.costs))) @ (region.costs == 0)).astype(np.int32)
    tree = np.full((size, 3), -1, np.int32)
    costs, ends, edges = np.empty(batch), np.zeros(batch + 1, np.int64), np.empty((3, size + 16 * batch), np.int32)
    lightest = max(float((table[-1] - tolls)[roots].min()), 0.0)
    bounds = np.array([-1, 0, lightest, 0, base, LAMBDA * network.directed, leaf_prestige], np.float64)
    per_tree = int(min(200 + leaders.limit, 5000))  # steps; where all are kept, each must be shown as well
    rise = 0.25
    while (beyond := bounds.item(_BEYOND)) <= ceiling and not meter.met:
        bounds[_CEILING], bounds[_BEYOND] = min(max(beyond, lightest + rise), ceiling), math.inf
        counts, done = np.array([-1, -1, 0, 0], np.int64), False
        while not done and not meter.met:
            bounds[_CUTOFF] = leaders.cutoff
            done = _branch(
                region.nodes, region.offsets, region.neighbours, region.relationships, region.down, region.arc_terms,
                region.node_terms, free, region.costs, table, tolls, prestige, roots, frames, weights, tree, bounds,
                counts, costs, ends, edges, meter.allowance,
            )  # fmt: skip
            meter.spend(counts[_STEPS] + counts[_TREES] * per_tree)
            leaders.offer(_unpacked(costs[: counts[_TREES]], ends[: counts[_TREES] + 1], edges))
        bounds[_PASSED] = bounds[_CEILING]
        rise = bounds.item(_CEILING) - lightest
        rise += max(0.5, rise / 8)


def _unpacked(costs: Floats, ends: Longs, edges: Ints) -> list[Found]:
    parents, children, links = edges[:, : ends[-1]].tolist()
    spans = zip(costs.tolist(), pairwise(ends.tolist()), strict=True)
    return [Found(cost, parents[a], parents[a:b], children[a:b], links[a:b]) for cost, (a, b) in spans]


@kernel
def _branch(
    nodes: Ints, offsets: Longs, neighbours: Ints, relationships: Ints, down: Weights, arc_terms: Ints,
    node_terms: Ints, free: Ints, match_costs: Floats, table: Floats, tolls: Weights, prestige: Weights, roots: Ints,
    frames: Longs, weights: Floats, tree: Ints, bounds: Floats, counts: Longs, costs: Floats, ends: Longs, edges: Ints,
    allowance: int,
) -> bool:  # fmt: skip
    """Go on with the pass until `costs` or `edges` is full or the allowance is spent; true once it has ended.

    weights[d] is the least that any tree can weigh which has the choices of the frames before d. The first node or
    relationship to match a term for `free` must meet it, or a tree would come once for each sharing of the terms.
    """
    everything, depth, steps, found = len(table) - 1, counts[_DEPTH], 0, 0
    ceiling, beyond, power, done = bounds[_CEILING], bounds[_BEYOND], bounds[_POWER], False
    worth = -1.0  # a tree from this root that is any heavier cannot get in
    while steps < allowance and found < len(costs) and ends[found] + len(nodes) <= edges.shape[1]:
        steps += 1
        if depth < 0:
            counts[_ROOT] += 1
            done = counts[_ROOT] == len(roots)
            if done:
                break
        root = roots[counts[_ROOT]]
        if depth < 0 or steps == 1:
            worth = bounds[_CUTOFF] * (prestige[root] + bounds[_LEAVES]) ** power - bounds[_BASE]
            worth = min(worth + (GRAIN if power else -GRAIN / 2), 1e300)
        most = min(ceiling, worth)
        if depth < 0:
            weight = table[everything, root] - tolls[root]
            if weight > most:
                beyond = min(beyond, weight) if weight <= worth else beyond
                continue
            depth, weights[0] = 0, weight
            tree[root, _DEGREE], tree[root, _PARENT] = 0, -1
            frames[0, _NODE], frames[0, _OWED], frames[0, _HELD] = root, everything, node_terms[root]
            frames[0, _PART] = frames[0, _CHILD] = -1
        node, owed, part, arc = frames[depth, _NODE], frames[depth, _OWED], frames[depth, _PART], frames[depth, _ARC]
        if frames[depth, _CHILD] >= 0:
            tree[frames[depth, _CHILD], _DEGREE] = frames[depth, _CHILD] = -1
            tree[node, _DEGREE] -= 1
        lowest, held, child = owed & -owed, frames[depth, _HELD], -1
        elsewhere, weight, left = weights[depth] - table[owed, node], np.inf, owed
        if part < 0:
            part, arc = owed, offsets[node]
            if owed & free[node]:
                part, left = 0, owed & ~free[node]
                weight = elsewhere + table[left, node]
            for term in range(len(match_costs)):
                if part and lowest == 1 << term:
                    weight, left = elsewhere + match_costs[term, node] + table[owed ^ lowest, node], owed ^ lowest
            beyond = min(beyond, weight) if most < weight <= worth else beyond
        while weight > most and part:
            steps += 1
            before = elsewhere + table[owed ^ part, node]
            # A branch ends in a leaf, which must hold a term that nothing else does.
            if arc == offsets[node + 1] or not part & ~held or before + table[part, node] > most:
                if part & ~held and most < before + table[part, node] <= worth:
                    beyond = min(beyond, before + table[part, node])
                part, arc = ((part ^ lowest) - 1) & (owed ^ lowest) | lowest if part != lowest else 0, offsets[node]
                continue
            child, left = neighbours[arc], owed ^ part
            fits = part & ~arc_terms[arc] != everything and not (free[child] | arc_terms[arc]) & ~(part | held)
            if fits and tree[child, _DEGREE] < 0:
                weight = before + down[arc] + table[part & ~arc_terms[arc], child]
                beyond = min(beyond, weight) if most < weight <= worth else beyond
            arc += 1
        if weight > most:
            tree[node, _PENDING] = owed
            depth -= 1
            if depth < 0:
                tree[root, _DEGREE] = -1
            continue
        frames[depth, _PART], frames[depth, _ARC], frames[depth, _CHILD] = part, arc, child
        tree[node, _PENDING] = left
        matched = 0
        if child >= 0:
            tree[child, _DEGREE], tree[child, _PARENT], tree[child, _PENDING] = 1, node, part & ~arc_terms[arc - 1]
            tree[node, _DEGREE] += 1
            node, matched = child, node_terms[child] | arc_terms[arc - 1]
        if matched or child < 0:
            steps += depth
            if _has_spare_leaf(frames, depth, tree, node_terms, arc_terms):
                continue
        while node >= 0 and not tree[node, _PENDING]:
            node = tree[node, _PARENT]
        if node >= 0:
            depth += 1
            frames[depth, _NODE], frames[depth, _OWED] = node, tree[node, _PENDING]
            frames[depth, _PART] = frames[depth, _CHILD] = -1
            frames[depth, _HELD], weights[depth] = held | matched, weight
        elif weight > bounds[_PASSED]:
            end, node_score = ends[found], np.float64(prestige[root])
            for at in range(depth + 1):
                child = frames[at, _CHILD]
                if child >= 0:
                    edges[0, end], edges[1, end] = nodes[frames[at, _NODE]], nodes[child]
                    edges[2, end] = relationships[frames[at, _ARC] - 1]
                    node_score += prestige[child] if tree[child, _DEGREE] == 1 else 0
                    end += 1
            costs[found], ends[found + 1] = (bounds[_BASE] + weight) / node_score**power, end
            if costs[found] < bounds[_CUTOFF]:
                found += 1
    counts[_DEPTH], counts[_STEPS], counts[_TREES], bounds[_BEYOND] = depth, steps, found, beyond
    return done


@kernel
def _has_spare_leaf(frames: Longs, depth: int, tree: Ints, node_terms: Ints, arc_terms: Ints) -> bool:
    """Whether a leaf that will stay one holds no term of its own, by itself or by its relationship."""
    root = frames[0, _NODE]
    once, twice, under_root, first = node_terms[root], 0, 0, True
    for at in range(depth + 1):
        child = frames[at, _CHILD]
        if child >= 0:
            matched = node_terms[child] | arc_terms[frames[at, _ARC] - 1]
            twice |= once & matched
            once |= matched
            under_root |= node_terms[child] if first else matched
            first = False
    if tree[root, _DEGREE] == 1 and not tree[root, _PENDING] and once == under_root:
        return True
    for at in range(depth + 1):
        child = frames[at, _CHILD]
        if child >= 0 and tree[child, _DEGREE] == 1 and not tree[child, _PENDING]:  # noqa: SIM102
            if not (node_terms[child] | arc_terms[frames[at, _ARC] - 1]) & ~twice:
                return True
    return False
