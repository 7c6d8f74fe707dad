"""The iterators of backward and bidirectional search.

Each term has a shortest-path iterator that starts from all its matches. Backward search (Bhalotia et al.) advances the
nearest one, until all have reached the ceiling. Bidirectional search (Kacholia et al.) advances the one whose next node
has the most activation, and follows a path only while another term may still be within reach. So once the iterators
have met, they run on only from potential roots, forward to the other terms.

Where the root matters, a node has two states: a path climbs from its match to a root, which is the papers' incoming
iterator, and then descends, which is their outgoing one. State s and term i share the slot s * terms + i.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Longs
from ...core.kernel import kernel
from .heap import pop, push
from .network import LAMBDA, Weights

CLOSED, UNREAD = 1 << 30, 1 << 29  # flags in `Scratch.held`, beside a bit for each term
_FAR = 1e300  # beyond the ceiling, though perhaps not beyond a higher one
_DIM = 1 << 16  # a heap's item is state * _DIM + dimness, which is -8 * log2(activation)
_ATTENUATION = 8  # the papers' μ = 0.5, as dimness
_EIGHTHS = np.rint(8 * np.log2(np.maximum(np.arange(16), 1))).astype(np.int64)
TOUCHED, EXPLORED, FAULTS, STEPS, ROOM = range(5)
CEILING, _FLOOR, _SLACK, _CUTOFF, _LEAVES, _TOP = range(6)


@kernel
def seed(
    nodes: Ints, costs: Floats, prestige: Weights, i: int, layers: int, distances: Floats, touched: Longs,
    keys: Floats, items: Longs, sizes: Longs, counts: Longs,
) -> None:  # fmt: skip
    """Start iterator i at these nodes, each with the activation prestige / matches (Equation 2.1)."""
    terms = len(sizes)
    for at in range(len(nodes)):
        state = np.int64(nodes[at]) * layers
        if costs[at] < distances[state * terms + i]:
            if distances[state * terms + i] == np.inf:
                touched[counts[TOUCHED]] = state * terms + i
                counts[TOUCHED] += 1
            distances[state * terms + i] = costs[at]
            dimness = _dimming(int(32 * len(nodes) / prestige[nodes[at]]))
            push(keys, items, i * (len(keys) // terms), sizes[i], costs[at], state * _DIM + dimness)
            sizes[i] += 1


@kernel
def advance(
    offsets: Longs, neighbours: Ints, down: Weights, up: Weights, tolls: Weights, prestige: Weights, degrees: Ints,
    layers: int, least: float, bidirectional: bool, held: Ints, distances: Floats, touched: Longs, keys: Floats,
    items: Longs, sizes: Longs, cut: Bools, swept: Bools, horizons: Floats, bounds: Floats, meetings: Floats,
    faults: Ints, counts: Longs, allowance: int,
) -> bool:  # fmt: skip
    """Run the iterators for about `allowance` steps, or until they need room; true once they have ended."""
    terms, flip = len(sizes), layers - 1
    room, ceiling = len(keys) // terms, bounds[CEILING]
    radii = np.empty(terms)  # what each iterator must still pay to arrive anywhere new
    ranks = np.empty(terms)  # the lowest goes next
    counts[STEPS] = counts[ROOM] = 0
    i = -1
    while counts[STEPS] < allowance:
        for j in range(max(i, 0), terms if i < 0 else i + 1):
            radii[j] = ranks[j] = keys[j * room] + least * (1 - flip) if sizes[j] else np.inf
            if sizes[j] and bidirectional:
                head = items[j * room] // _DIM >> flip
                ranks[j] = items[j * room] % _DIM + _dimming(1 + degrees[head])
            if horizons[j] < np.inf and (not sizes[j] or keys[j * room] >= horizons[j]):
                return True
        i = 0
        for j in range(terms):
            i = j if ranks[j] < ranks[i] else i
        if not sizes[i]:
            return True
        first, nearest = i * room, _FAR
        for j in range(terms):
            nearest = nearest if j == i else min(nearest, radii[j])
        if bidirectional and terms > 1 and not swept[i] and keys[first] + nearest > ceiling:
            # The iterators have met, so most of the frontier leads nowhere. One pass drops it.
            swept[i], size, sizes[i] = True, sizes[i], 0
            for at in range(first, first + size):
                state = items[at] // _DIM
                total = keys[at] + _rest(
                    distances, (state ^ flip) * terms, i, radii, cut, np.float64(tolls[state >> flip])
                )
                if total <= ceiling:
                    push(keys, items, first, sizes[i], keys[at], items[at])
                    sizes[i] += 1
                elif total < np.inf:
                    cut[i] = True
            counts[STEPS] += size
            continue
        key, state, dimness = keys[first], items[first] // _DIM, items[first] % _DIM
        node, layer = state >> flip, state & flip
        start, end = offsets[node], offsets[node + 1]
        if max(sizes[i] - room, counts[TOUCHED] - len(touched)) + end - start + 1 > 0:
            counts[ROOM] = end - start + 1
            return False
        pop(keys, items, first, sizes[i])
        sizes[i] -= 1
        counts[STEPS] += 4
        if key > distances[state * terms + i]:
            continue
        guided, toll = bidirectional or layer == 1, np.float64(tolls[node])
        total = key + (_rest(distances, (state ^ flip) * terms, i, radii, cut, toll) if guided else -toll)
        if total > ceiling:
            cut[i] |= total < np.inf
            continue
        if held[node] & UNREAD:
            faults[counts[FAULTS]] = node
            counts[FAULTS] += 1
            horizons[i] = min(horizons[i], key + least)
            if counts[FAULTS] == len(faults):
                return True
            continue
        counts[EXPLORED] += 1
        if layer < flip:  # as a root, the node starts a descent
            slot, leaves = (state + 1) * terms + i, bounds[_LEAVES]
            rooted = key + bounds[_CUTOFF] * ((bounds[_TOP] + leaves) ** LAMBDA - (prestige[node] + leaves) ** LAMBDA)
            if rooted < distances[slot]:
                if distances[slot] == np.inf:
                    touched[counts[TOUCHED]] = slot
                    counts[TOUCHED] += 1
                distances[slot] = rooted
                push(keys, items, first, sizes[i], rooted, (state + 1) * _DIM + dimness)
                sizes[i] += 1
        # A minimal tree for two terms is a path with matches at its ends alone.
        if terms == 2 and held[node] & (2 >> i):
            continue
        barred = CLOSED | (1 << i if terms == 2 else 0)
        unmet = terms == 2 and layer == 0 and distances[(state ^ flip) * 2 + 1 - i] == np.inf
        dimness = min(dimness + _ATTENUATION + _dimming(1 + end - start), _DIM - 1)
        counts[STEPS] += end - start
        for arc in range(start, end):
            other = np.int64(neighbours[arc])
            reached, state = key + (down[arc] if layer else up[arc]), other * layers + layer
            known = distances[state * terms + i]
            if (
                guided
                and terms == 2
                and reached + nearest > ceiling
                and distances[(state ^ flip) * 2 + 1 - i] == np.inf
            ):
                cut[i] |= reached < known and (nearest < _FAR or cut[1 - i])
                continue
            if known <= key or held[other] & barred:
                continue
            toll = np.float64(tolls[other])
            path = reached + distances[(state ^ flip) * 2 + 1 - i] - toll if terms == 2 else np.inf
            if path < ceiling:
                if unmet and len(meetings):
                    at = len(meetings) - 1
                    while at > 0 and meetings[at - 1] > path:
                        meetings[at] = meetings[at - 1]
                        at -= 1
                    meetings[at] = min(meetings[at], path)
                    ceiling = min(ceiling, meetings[-1])
                ceiling = bounds[CEILING] = max(min(ceiling, path + bounds[_SLACK]), bounds[_FLOOR])
            if reached >= known:
                continue
            total = reached + (_rest(distances, (state ^ flip) * terms, i, radii, cut, toll) if guided else -toll)
            if total > ceiling:
                cut[i] |= total < np.inf
                continue
            if known == np.inf:
                touched[counts[TOUCHED]] = state * terms + i
                counts[TOUCHED] += 1
            distances[state * terms + i] = reached
            push(keys, items, first, sizes[i], reached, state * _DIM + dimness)
            sizes[i] += 1
    return False


@kernel
def _dimming(shares: int) -> int:
    """About 8 * log2(shares): what dividing activation so many ways adds to its dimness."""
    dimness = 0
    while shares >= 16:
        shares, dimness = shares >> 1, dimness + 8
    return int(dimness + _EIGHTHS[shares])


@kernel
def _rest(distances: Floats, slot: int, i: int, radii: Floats, cut: Bools, toll: float) -> float:
    """The least that it can cost to go on from a state to a term other than i; infinite if one is out of all reach."""
    least = _FAR if len(radii) > 1 else -toll
    for j in range(len(radii)):
        if j != i:
            bound = min(distances[slot + j] - toll, radii[j])
            if bound == np.inf and not cut[j]:
                return np.inf
            least = min(least, bound)
    return least
