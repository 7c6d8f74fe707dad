"""Building one profile's rank lists: estimate the ranks for a batch of words, and keep each word's top k.

This is the index creation of Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in
Databases", Figure 7. A batch of up to 16 distinct base sets costs one run of the approximate solver and one pass over
the nodes. The commonest words come first, and the limit on work is counted in steps, so the lists do not depend on the
machine or the number of workers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, NO_INTS, Array, Hashes, Ints, Longs, concatenate, offsets_of
from ...core.heap import replace_top
from ...core.kernel import as_int64, kernel
from ...core.parallel import CORES, Job
from ...core.spilling import row_blocks
from ...graph.hashing import mix
from ...text.postings import Postings
from .approximate import ApproximateSolver
from .base_set import BaseSet
from .lists import RankLists
from .scoring import APPROXIMATE_NOISE, merge_ties
from .simd import Vectors, any_greater, load, scratch

_SIMD_WIDTHS = 16, 8, 4, 2  # base sets in a batch; the widest is taken for which two batches fit in memory
_LANE_BYTES = 8  # of scratch memory, for each node and base set
_MIN_LENGTH, _MAX_LENGTH = 16, 256  # of a list, which has one more entry for every two matches
_ENTRY_BYTES, _LIST_BYTES, _WORD_BYTES = 8, 12, 4
_COMMON_THRESHOLD = 0.05  # for a common word, times the authority that starts at one match


class _ListBatch(NamedTuple):
    """The lists of one batch, one after another."""

    lengths: Array
    nodes: Array
    ranks: Array
    cutoffs: Array
    steps: int


def build_lists(
    solver: ApproximateSolver,
    postings: Postings,
    threshold: float,
    max_words: int,
    max_steps: float,
    job: Job,
    title: str,
) -> RankLists | None:
    """Lists for the commonest words, until the words, the steps or the budget run out. None if no list fits."""
    words, set_of_word = distinct_base_sets(postings)
    if not (count := lists_that_fit(postings, words, set_of_word, max_words, job.budget)):
        return None
    lists = lists_for(solver, postings, words[:count], threshold, job, title, max_steps)
    return lists._replace(list_of_word=np.where(set_of_word < len(lists.cutoffs), set_of_word, -1).astype(np.int32))


def lists_that_fit(postings: Postings, words: Longs, set_of_word: Longs, max_words: int, budget: int) -> int:
    """How many of the distinct base sets, from the first on, may have a list."""
    sizes = np.diff(postings.offsets)
    total_bytes = _WORD_BYTES * len(sizes) + 8 + np.cumsum(_LIST_BYTES + _ENTRY_BYTES * _list_lengths(sizes[words]))
    within_words = np.cumsum(np.bincount(set_of_word)).searchsorted(max_words) + (max_words > 0)
    return int(min(total_bytes.searchsorted(budget, "right"), within_words))


def lists_for(
    solver: ApproximateSolver,
    postings: Postings,
    words: Longs,
    threshold: float,
    job: Job,
    title: str,
    max_steps: float = math.inf,
) -> RankLists:
    """A list for each of these words in turn, until the steps run out. The caller fills in `list_of_word`."""
    max_lanes = job.scratch_bytes // (_LANE_BYTES * len(solver.system.order) + 1)
    width = next((width for width in _SIMD_WIDTHS if 2 * width <= max_lanes), _SIMD_WIDTHS[-1])
    tasks = [words[at : at + width] for at in range(0, len(words), width)]
    shared = (solver, postings.offsets, postings.nodes, threshold, width)
    batches, steps = [], 0
    for batch in _run_batches(shared, tasks, max_lanes // width, job, title):
        batches.append(batch)
        if (steps := steps + batch.steps) > max_steps:
            job.progress(title, len(tasks), len(tasks))
            break
    lengths, nodes, ranks, cutoffs, _ = zip(*batches, strict=True)
    return RankLists(
        NO_INTS,
        offsets_of(concatenate(lengths, np.int64)),
        concatenate(nodes, np.int32),
        concatenate(ranks, np.float32),
        concatenate(cutoffs, np.float32),
    )


def base_set_hashes(postings: Postings, numbers: Ints | None = None) -> Hashes:
    """A hash of each word's posting list, whose nodes may first be given other `numbers`."""
    offsets, sums = postings.offsets, np.empty(len(postings.words), np.uint64)
    by_node = mix(np.arange(len(postings.lengths)) if numbers is None else numbers, 1)
    for first, end in row_blocks(offsets):
        hashes = by_node.take(postings.nodes[offsets[first] : offsets[end]])
        sums[first:end] = np.add.reduceat(hashes, offsets[first:end] - offsets[first])
    return sums


def distinct_base_sets(postings: Postings) -> tuple[Longs, Longs]:
    """One word for each distinct posting list, the longest first; and for each word, the index of its list."""
    _, words, same = np.unique(base_set_hashes(postings), return_index=True, return_inverse=True)
    # Base sets that start at nearby nodes tend to reach the same rows, so they are batched together.
    order = np.argsort(words)
    keys = postings.nodes[postings.offsets[words]] - (np.diff(postings.offsets)[words] << 32)
    order = order[np.argsort(keys[order], kind="stable")]
    return words[order], np.argsort(order)[same]


def _list_lengths(matches: Array) -> Array:
    lengths: Array = np.minimum(_MIN_LENGTH + matches // 2, _MAX_LENGTH)
    return lengths


def _run_batches(
    shared: Sequence[Any], tasks: Sequence[Array], fitting: int, job: Job, title: str
) -> Iterator[_ListBatch]:
    """Run the tasks. If memory has room for fewer batches than there are cores, run only `fitting` at a time."""
    window = max(fitting, 1) if fitting < CORES and job.executor is None else max(len(tasks), 1)
    for first in range(0, len(tasks), window):

        def progress(title: str, done: int, _: int, first: int = first) -> None:
            job.progress(title, first + done, len(tasks))

        yield from replace(job, progress=progress).map(title, _build_batch, shared, tasks[first : first + window])


def _build_batch(
    solver: ApproximateSolver, offsets: Longs, postings: Ints, threshold: float, width: int, words: Array
) -> _ListBatch:
    base_sets = [BaseSet.of(postings[offsets[word] : offsets[word + 1]], None, solver.damping) for word in words]
    sizes = offsets[words + 1] - offsets[words]
    lengths = _list_lengths(sizes)
    # If a word's matches alone can fill its list, the list holds no rank below what starts at each match.
    thresholds = np.where(sizes > lengths, _COMMON_THRESHOLD * (1 - solver.damping) / sizes, threshold)
    estimates = solver.estimate(base_sets, thresholds.tolist(), width)

    heaps = np.zeros((width, lengths.max() + 1), np.int64)  # one more than a list holds, which gives its cutoff
    bounds, bound_table = scratch("bounds", 1, width)
    rank_bits, bound_bits = estimates.table.view(np.int32), bound_table.view(np.int32)
    _top_k_by_lane(estimates.vectors, rank_bits, solver.system.order, bounds, bound_bits, heaps)
    keys = np.sort(heaps[: len(words)])[:, ::-1]
    nodes, ranks = LOW_HALF - (keys & LOW_HALF), (keys >> 32).astype(np.int32).view(np.float32)
    nodes, ranks = merge_ties(nodes, ranks, APPROXIMATE_NOISE)

    kept = (np.arange(keys.shape[1]) < lengths[:, None]) & (ranks > 0) & (ranks >= thresholds[:, None])
    lengths = kept.sum(axis=1)
    first_omitted = ranks[np.arange(len(words)), lengths]
    cutoffs = np.where(first_omitted > 0, np.maximum(first_omitted, thresholds), 0)
    return _ListBatch(lengths, nodes[kept], ranks[kept], cutoffs, estimates.steps)


@kernel
def _top_k_by_lane(
    ranks: Vectors, rank_bits: Array, order: Ints, bounds: Vectors, bound_bits: Array, heaps: Array
) -> None:
    """Fill each lane's min-heap with its highest keys. A key is a rank's bits, which sort as ranks do, then the node.

    `rank_bits` and `bound_bits` are `ranks` and `bounds` viewed as int32. A lane's bound is just below the lowest rank
    in its heap, so one SIMD comparison rejects most rows.
    """
    keys, size, no_item = heaps.reshape(-1), heaps.shape[1], as_int64(0)
    for row in range(len(order) - 1, -1, -1):  # the core first, which raises the bounds soonest
        if not any_greater(load(ranks, row), load(bounds, 0)):
            continue
        for lane in range(len(heaps)):
            key = (np.int64(rank_bits[row, lane]) << 32) | (LOW_HALF - order[row])
            top = lane * size
            if rank_bits[row, lane] > 0 and key > keys[top]:
                replace_top(keys, None, size, key, no_item, top)
                bound_bits[0, lane] = max((keys[top] >> 32) - 1, 0)
