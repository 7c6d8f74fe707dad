"""Secondary indexes: each common word's posting list sorted by position, so that an interval's matches are a slice.

They are the secondary indexes of Clifton and Garcia-Molina, "Indexing in a Hypertext Database", section 4. An entry is
an index into the word's own posting list, and isolated nodes are left out. Building costs one sort for each word.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array, Ints, Longs, offsets_of
from ...core.parallel import Job
from ...core.spilling import spooled
from ...text.postings import Postings

_MIN_POSTINGS = 64  # a shorter posting list is as quick to test entry by entry
_BATCH_SIZE = 2_000_000  # postings


def secondary_indexes(
    postings: Postings, positions: Ints, connected: int, max_bytes: int, job: Job
) -> dict[str, Array]:
    """The arrays for the commonest words that fit in `max_bytes`. Positions from `connected` on are isolated nodes."""
    lengths = np.diff(postings.offsets)
    words = np.flatnonzero(lengths >= _MIN_POSTINGS)
    words = words[np.argsort(-lengths[words], kind="stable")]
    batches = np.split(words, np.flatnonzero(np.diff(np.cumsum(lengths[words]) // _BATCH_SIZE)) + 1)
    shared = (postings.offsets, postings.nodes, positions, connected)
    kept: list[Ints] = []
    for batch in job.map("Ordering postings by reachability", _in_preorder, shared, batches):
        sizes = np.cumsum([indices.nbytes + 12 for indices in batch])
        fitting = int(sizes.searchsorted(max_bytes, "right"))
        kept += batch[:fitting]
        if fitting < len(batch):
            break
        max_bytes -= int(sizes.max(initial=0))
    return {
        "words": words[: len(kept)].astype(np.int32),
        "word_offsets": offsets_of([len(indices) for indices in kept]),
        "postings": spooled(kept, np.int32),
    }


def _in_preorder(offsets: Longs, nodes: Ints, positions: Ints, connected: int, words: Longs) -> list[Ints]:
    ordered = []
    for word in words.tolist():
        at = positions.take(nodes[offsets[word] : offsets[word + 1]])
        indices = np.flatnonzero(at < connected)
        ordered.append(np.sort(at[indices].astype(np.int64) << 32 | indices).astype(np.int32))
    return ordered
