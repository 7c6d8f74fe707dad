"""Upper bounds on all scores, from a traversal that only counts its last level, which is most of the work.

Each link out of the level before is taken to bring all of its lanes to a node that they have not yet reached.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Floats, Longs
from ...core.kernel import kernel
from ...core.parallel import CORES, in_parallel
from ...core.sets import popcount
from .bonds import Ranked, Scoring
from .contacts import DISTANCE, MASK, NODE
from .engine import Batch, Engine, by_node


def ceilings(engine: Engine, find: Ranked, near: Ranked, bound: int, scoring: Scoring) -> Floats:
    """A bound for each Find node's sum of bonds. All links must weigh the same, and no more than `bound`."""
    links, step = engine.links, int(engine.links.steps[0])
    decays = np.array([scoring.decay(ticks) for ticks in range(0, bound + 1, step)])
    everyone = np.arange(links.size, dtype=np.int32)

    def run(share: list[Batch]) -> Floats:
        scratch = engine.borrow()
        for sources, lanes, _ in share:
            count = engine.scan.contacts(scratch, sources, lanes, everyone, bound - step)
            _overcount(links.offsets, links.neighbours, scratch.contacts[:count], step, decays, scratch.totals)
        totals = scratch.totals.take(find.nodes)
        scratch.totals.fill(0)
        engine.give_back(scratch)
        return totals

    batches = by_node(near, 64)
    threads = min(CORES, len(batches))
    totals, *others = in_parallel(run, [batches[at::threads] for at in range(threads)])
    for other in others:
        totals += other
    if len(find.ranks):
        totals *= find.ranks
    if len(near.ranks):
        totals *= near.ranks.max()
    return totals


@kernel
def _overcount(offsets: Longs, neighbours: Array, contacts: Longs, step: int, decays: Floats, totals: Floats) -> None:
    distance = level = 0
    for row in range(len(contacts)):
        node, lanes = np.uint64(contacts[row, NODE]), popcount(contacts[row, MASK])
        if contacts[row, DISTANCE] != distance:
            distance, level = distance + step, level + 1
        totals[node] += lanes * decays[level]
        if level == len(decays) - 2:
            bonds = lanes * decays[-1]
            for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + np.uint64(1)])):
                totals[neighbours[link]] += bonds
