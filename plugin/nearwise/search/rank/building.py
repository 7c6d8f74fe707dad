"""The lists of one profile, up to sixteen base sets at a time (Figure 7)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import LOW_HALF, Array, Ints, Longs, concatenate, offsets_of
from ...core.kernel import kernel
from ...core.parallel import CORES, Job
from ...core.spilling import row_blocks
from ...graph.hashing import mix
from ...text.postings import Postings
from .lanes import Lanes, any_above, load, zeros
from .lists import Lists
from .pushing import Pusher
from .scoring import PUSHED_NOISE, tied
from .solving import Base

_WIDTHS = 16, 8, 4, 2  # base sets at a time: the most for which two cores have room
_LANE_BYTES = 8  # of scratch, for each node
_SHORTEST, _LONGEST = 16, 256  # a list has one more entry for every two matches
_ENTRY_BYTES, _LIST_BYTES, _WORD_BYTES = 8, 12, 4
_COMMON_FLOOR = 0.05  # of the authority that each match starts with


class _Batch(NamedTuple):
    """Finished lists."""

    lengths: Array
    nodes: Array
    ranks: Array
    cuts: Array
    steps: int


def build_lists(
    pusher: Pusher, postings: Postings, threshold: float, most_words: int, most_steps: float, job: Job, title: str
) -> Lists | None:
    """Lists for the commonest words, until the words, the steps or the budget run out. None if not one fits."""
    sizes = np.diff(postings.offsets)
    words, set_of_word = _distinct_base_sets(postings)
    spent = _WORD_BYTES * len(sizes) + 8 + np.cumsum(_LIST_BYTES + _ENTRY_BYTES * _length(sizes[words]))
    covered = np.cumsum(np.bincount(set_of_word))
    count = min(spent.searchsorted(job.budget, "right"), covered.searchsorted(most_words) + (most_words > 0))
    lanes = job.scratch_bytes // (_LANE_BYTES * len(pusher.reduction.order) + 1)
    width = next((width for width in _WIDTHS if 2 * width <= lanes), _WIDTHS[-1])
    tasks = [words[at : min(at + width, count)] for at in range(0, count, width)]
    batches, steps = [], 0
    for batch in _run((pusher, postings.offsets, postings.nodes, threshold, width), tasks, lanes // width, job, title):
        batches.append(batch)
        if (steps := steps + batch.steps) > most_steps:
            job.progress(title, len(tasks), len(tasks))
            break
    if not batches:
        return None
    lengths, nodes, ranks, cuts, _ = zip(*batches, strict=True)
    offsets = offsets_of(concatenate(lengths, np.int64))
    of_word = np.where(set_of_word < len(offsets) - 1, set_of_word, -1).astype(np.int32)
    return Lists(
        of_word, offsets, concatenate(nodes, np.int32), concatenate(ranks, np.float32), concatenate(cuts, np.float32)
    )


def _distinct_base_sets(postings: Postings) -> tuple[Longs, Longs]:
    """A word for each base set, the largest first; and each word's place among those."""
    offsets, sums = postings.offsets, np.empty(len(postings.words), np.uint64)
    for first, end in row_blocks(offsets):
        hashes = mix(postings.nodes[offsets[first] : offsets[end]], 1)
        sums[first:end] = np.add.reduceat(hashes, offsets[first:end] - offsets[first])
    _, words, same = np.unique(sums, return_index=True, return_inverse=True)
    # Sets that start at nearby nodes tend to share their pushes.
    order = np.lexsort((words, postings.nodes[postings.offsets[words]], -np.diff(postings.offsets)[words]))
    return words[order], np.argsort(order)[same]


def _length(matches: Array) -> Array:
    lengths: Array = np.minimum(_SHORTEST + matches // 2, _LONGEST)
    return lengths


def _run(shared: Sequence[Any], tasks: Sequence[Array], fitting: int, job: Job, title: str) -> Iterator[_Batch]:
    """Run the tasks; only a few at a time if there is no room for the scratch arrays of one on every core."""
    window = max(fitting, 1) if fitting < CORES and job.executor is None else max(len(tasks), 1)
    for first in range(0, len(tasks), window):

        def progress(title: str, done: int, _: int, first: int = first) -> None:
            job.progress(title, first + done, len(tasks))

        yield from replace(job, progress=progress).map(title, _lists_of, shared, tasks[first : first + window])


def _lists_of(pusher: Pusher, offsets: Longs, holders: Ints, threshold: float, width: int, words: Array) -> _Batch:
    bases = [Base.of(holders[offsets[word] : offsets[word + 1]], None, pusher.damping) for word in words]
    sizes = offsets[words + 1] - offsets[words]
    lengths = _length(sizes)
    # Where the matches alone fill the list, it holds nothing below what each of them starts with.
    floors = np.where(sizes > lengths, _COMMON_FLOOR * (1 - pusher.damping) / sizes, threshold)
    estimates = pusher.push(bases, floors.tolist(), width)
    heaps = np.zeros((width, lengths.max() + 1), np.int64)
    bars, bar_table = zeros("bars", 1, width)
    _select(
        estimates.lanes, estimates.table.view(np.int32), pusher.reduction.order, bars, bar_table.view(np.int32), heaps
    )
    keys = np.sort(heaps[: len(words)])[:, ::-1]
    nodes, ranks = tied(LOW_HALF - (keys & LOW_HALF), (keys >> 32).astype(np.int32).view(np.float32), PUSHED_NOISE)
    kept = (np.arange(keys.shape[1]) < lengths[:, None]) & (ranks > 0) & (ranks >= floors[:, None])
    lengths = kept.sum(axis=1)
    following = ranks[np.arange(len(words)), lengths]
    cuts = np.where(following > 0, np.maximum(following, floors), 0)
    return _Batch(lengths, nodes[kept], ranks[kept], cuts, estimates.steps)


@kernel
def _select(ranks: Lanes, bits: Array, order: Ints, bars: Lanes, bar_bits: Array, heaps: Array) -> None:
    """Fill each lane's heap with its highest keys: the bits of a rank, which sort as it does, and then the node.

    `bits` and `bar_bits` are the memory of `ranks` and `bars`. A lane's bar is just below the worst rank in its heap.
    """
    size = heaps.shape[1]
    for place in range(len(order) - 1, -1, -1):  # the core first, which raises the bars soonest
        if not any_above(load(ranks, place), load(bars, 0)):
            continue
        for lane in range(len(heaps)):
            key = (np.int64(bits[place, lane]) << 32) | (LOW_HALF - order[place])
            if bits[place, lane] <= 0 or key < heaps[lane, 0]:
                continue
            at = 0
            while 2 * at + 1 < size:
                child = 2 * at + 1
                if child + 1 < size and heaps[lane, child + 1] < heaps[lane, child]:
                    child += 1
                if heaps[lane, child] >= key:
                    break
                heaps[lane, at] = heaps[lane, child]
                at = child
            heaps[lane, at] = key
            bar_bits[0, lane] = max((heaps[lane, 0] >> 32) - 1, 0)
