"""Publishing the posting lists, the labels and a directory of ids, from which plain Cypher finds its first nodes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import Longs, concatenate, offsets_of
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...graph.publication import Publication, lists
from ...settings import Settings
from ...text.matching import K1, B
from ...text.postings import Postings
from ...text.words import name_forms
from ..common.view import View

_MAX_KEY_BYTES = 2_000  # bytes; Neo4j cannot index much longer text
_IDS_PER_PAGE = 64
_TABLE_BYTES = 64  # the most that a word's frequency table may take for each node that holds the word


def depends_on(settings: Settings) -> Any:
    return None


def build(view: View, job: Job) -> Bundle:
    """The posting lists are derived from the graph on first use, so building only makes that happen now."""
    job.progress("Splitting text into words", 0, 0)
    return Bundle(metadata={"summary": {"words": len(view.text.postings.words)}})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    return Publication(
        nodes={"_nw_length": pa.array(view.text.lengths)},
        records={
            "_nw_Word": _word_records(view, keys),
            "_nw_Label": _label_records(view, keys),
            "_nw_Ids": _id_records(view, keys),
        },
        facts={
            "_nw_population": view.snapshot.size,
            "_nw_mean_length": view.text.mean_length,
            "_nw_label_forms": sorted({form for label in view.snapshot.labels for form in name_forms(label)}),
        },
    )


def _word_records(view: View, keys: Longs) -> dict[str, pa.Array]:
    """A record for each word. Its posting list is in descending BM25 order, so that a script can stop at its limit."""
    postings = view.text.postings
    length_norms = K1 * (1 - B + B * view.text.lengths / view.text.mean_length)
    words = np.repeat(np.arange(len(postings.words), dtype=np.int32), np.diff(postings.offsets))
    order = np.lexsort((length_norms[postings.nodes] / postings.counts, words))
    short = pa.array(np.diff(postings.words.packed()[0]) <= _MAX_KEY_BYTES)
    return {
        "_nw_key": postings.words.to_arrow().filter(short),
        "_nw_nodes": lists(postings.offsets, keys[postings.nodes[order]]).filter(short),
        "_nw_counts": lists(postings.offsets, postings.counts[order]).filter(short),
        "_nw_size": pa.array(np.diff(postings.offsets), pa.int64()).filter(short),
        "_nw_table": _frequency_tables(postings, keys).filter(short),
    }


def _frequency_tables(postings: Postings, keys: Longs) -> pa.Array:
    """For each frequent word, a byte array indexed by node key, which holds the term frequency minus 128.

    Java's bytes are signed. Bytes are used because Neo4j copies them whole, but unpacks a list of integers bit by bit.
    """
    node_keys, offsets = keys[postings.nodes], postings.offsets
    tables: list[bytes | None] = [None] * len(postings.words)
    lengths = np.maximum.reduceat(node_keys, offsets[:-1]) + 1
    for word in np.flatnonzero(lengths <= _TABLE_BYTES * np.diff(offsets)):
        own, table = slice(offsets[word], offsets[word + 1]), np.zeros(lengths[word], np.uint8)
        table[node_keys[own]] = postings.counts[own]
        tables[word] = (table ^ 128).tobytes()
    return pa.array(tables, pa.large_binary())


def _label_records(view: View, keys: Longs) -> dict[str, pa.Array]:
    labels = [label for label in view.snapshot.labels if len(label.encode()) <= _MAX_KEY_BYTES]
    members = [keys[view.snapshot.labelled(label)] for label in labels]
    return {
        "_nw_key": pa.array(labels, pa.string()),
        "_nw_forms": pa.array([sorted(name_forms(label)) for label in labels], pa.list_(pa.string())),
        "_nw_size": pa.array([len(nodes) for nodes in members], pa.int64()),
        "_nw_nodes": lists(offsets_of([len(nodes) for nodes in members]), concatenate(members, np.int64)),
    }


def _id_records(view: View, keys: Longs) -> dict[str, pa.Array]:
    """Sorted pages of ids, each keyed by its last id. Hashes choose the page breaks, so a new id changes one page."""
    import pyarrow.compute as pc

    graph = view.snapshot.graph
    ids = graph.ids.to_arrow()
    order = pc.sort_indices(ids).to_numpy()
    is_last = graph.id_hashes[order] % _IDS_PER_PAGE == 0
    is_last[-1:] = True
    lasts = np.flatnonzero(is_last)
    offsets = np.insert(lasts + 1, 0, 0)
    return {
        "_nw_key": ids.take(order[lasts]),
        "_nw_ids": pa.LargeListArray.from_arrays(pa.array(offsets), ids.take(order)),
        "_nw_nodes": lists(offsets, keys[view.snapshot.node_of_row[order]]),
    }
