"""The paper's secondary indexes: each common word's postings, in preorder, so that a range of nodes is a slice."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs, offsets_of
from ...core.parallel import Job
from ...core.spilling import spooled
from ...text.postings import Postings

_COMMON = 64  # testing fewer postings one by one is as quick
_BATCH = 2_000_000


def ordered_postings(postings: Postings, positions: Ints, linked: int, room: int, job: Job) -> dict[str, Array]:
    """For the commonest words that fit in `room` bytes: the places of their postings that stand before `linked`."""
    lengths = np.diff(postings.offsets)
    words = np.flatnonzero(lengths >= _COMMON)
    words = words[np.argsort(-lengths[words], kind="stable")]
    batches = np.split(words, np.flatnonzero(np.diff(np.cumsum(lengths[words]) // _BATCH)) + 1)
    shared = (postings.offsets, postings.nodes, positions, linked)
    kept: list[Ints] = []
    for batch in job.map("Ordering postings by reachability", _in_preorder, shared, batches):
        sizes = np.cumsum([places.nbytes + 12 for places in batch])
        fitting = int(sizes.searchsorted(room, "right"))
        kept += batch[:fitting]
        if fitting < len(batch):
            break
        room -= int(sizes.max(initial=0))
    return {
        "words": words[: len(kept)].astype(np.int32),
        "word_offsets": offsets_of([len(places) for places in kept]),
        "postings": spooled(kept, np.int32),
    }


def _in_preorder(offsets: Longs, nodes: Ints, positions: Ints, linked: int, words: Longs) -> list[Ints]:
    ordered = []
    for word in words.tolist():
        at = positions.take(nodes[offsets[word] : offsets[word + 1]])
        places = np.flatnonzero(at < linked)
        ordered.append(np.sort(at[places].astype(np.int64) << 32 | places).astype(np.int32))
    return ordered
