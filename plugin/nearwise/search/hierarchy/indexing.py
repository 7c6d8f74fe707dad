"""Builds the path labels, keeps them right under edits, and lays them out for Neo4j."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import Ints, Longs, expand_ranges, isin_sorted, offsets_of, sorted_unique
from ...core.bundle import Bundle
from ...core.parallel import Job
from ...errors import SettingsError, did_you_mean
from ...graph.publication import Publication, lists
from ...graph.snapshot import Snapshot
from ...settings import Settings
from ..common.view import View
from .path_label_building import decode, encode
from .path_labels import PathLabels, paths_of
from .relationships import edge_identifiers, followed_types, named_types


def depends_on(settings: Settings) -> Any:
    return {"hierarchy": settings.near.hierarchy}


def build(view: View, job: Job) -> Bundle:
    """The space is linear in the graph, whatever its shape."""
    snapshot = view.snapshot
    for name in view.settings.near.hierarchy or ():
        if name not in snapshot.types and snapshot.size:
            hint = did_you_mean(name, snapshot.types)
            raise SettingsError(f"near.hierarchy names the type {name!r}, which no relationship has{hint}")
    types = [name for name in named_types(view.settings) if name in snapshot.types]
    if not types:
        return _without_path_labels(types)
    job.progress("Labelling paths", 0, 1)
    relationships, identifiers = edge_identifiers(snapshot, followed_types(snapshot, view.settings))
    path_labels = encode(snapshot.size, snapshot.starts[relationships], snapshot.ends[relationships], identifiers)
    job.progress("Labelling paths", 1, 1)
    bundle = path_labels.to_bundle()
    if (size := sum(array.nbytes for array in bundle.arrays.values())) > job.budget:
        note = f"Path labels need {size:,} bytes, above the budget of {job.budget:,}, so hierarchy searches will scan."
        return _without_path_labels(types, note)
    summary = {"types": types, "label_bits": path_labels.width, "common_nodes": len(path_labels.first_parents)}
    return Bundle(bundle.arrays, {**bundle.metadata, "summary": summary, "notes": []})


def patch(view: View, index: Bundle) -> Bundle | None:
    """Make a head of each node that is new or whose parents changed. No stored path label is rewritten."""
    snapshot, delta = view.snapshot, view.snapshot.delta
    if delta is None or "packed" not in index:
        return index
    path_labels, base = PathLabels.from_bundle(index), delta.base
    followed = followed_types(base, view.settings)
    removed = delta.removed_relationships[followed[base.type_of[delta.removed_relationships]]]
    added = delta.added_relationships
    added = added[followed_types(snapshot, view.settings)[snapshot.type_of[added]]]
    children = sorted_unique(np.concatenate((base.ends[removed], snapshot.ends[added])))
    old, new = children[children < base.size], np.arange(base.size, snapshot.size, dtype=np.int32)
    if (path_labels.heads + len(old) + len(new)) << path_labels.bits >= 2**62:
        return None
    patched = path_labels._replace(moved=np.sort(paths_of(path_labels, old)), added_heads=len(old) + len(new))

    kept = _relationships_into(base, old)
    kept = kept[followed[base.type_of[kept]] & ~isin_sorted(kept, removed)]
    heads = paths_of(patched, np.concatenate((base.ends[kept], snapshot.ends[added]))) >> path_labels.bits
    head_edges = sorted_unique(heads << 32 | np.concatenate((base.starts[kept], snapshot.starts[added])))
    bundle = patched._replace(more_parents=np.concatenate((path_labels.more_parents, head_edges))).to_bundle()
    return Bundle(bundle.arrays, {**index.metadata, **bundle.metadata})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    """`_nw_path` is Neo4j's id of a node's head and the edge identifiers down from it; `_nw_edge` is one of those."""
    snapshot = view.snapshot
    if not index.metadata["summary"]["types"]:
        return Publication()
    relationships, identifiers = edge_identifiers(snapshot, followed_types(snapshot, view.settings))
    edges = np.zeros(len(snapshot.ends), np.int64)
    edges[relationships] = identifiers
    nodes = {"_nw_path": _path_column(PathLabels.from_bundle(index), keys)} if "packed" in index else {}
    facts = {"_nw_hierarchy": index.metadata["summary"]["types"]}
    return Publication(nodes, {"_nw_edge": pa.array(edges, mask=edges == 0)}, facts=facts)


def _without_path_labels(types: list[str], *notes: str) -> Bundle:
    return Bundle(metadata={"summary": {"types": types}, "notes": list(notes)})


def _relationships_into(snapshot: Snapshot, nodes: Ints) -> Ints:
    if not len(nodes):
        return nodes
    offsets, _, relationships = snapshot.incoming
    return relationships[expand_ranges(offsets[nodes], offsets[nodes + 1] - offsets[nodes])]


def _path_column(path_labels: PathLabels, keys: Longs) -> pa.Array:
    """A head's own path is its id alone, and is left out: that spares every node outside the hierarchy."""
    offsets, values = decode(paths_of(path_labels, np.arange(path_labels.size, dtype=np.int32)), path_labels.bits)
    starts, lengths = offsets[:-1], np.diff(offsets)
    is_head = lengths == 1
    head_keys = np.empty(path_labels.heads, np.int64)
    head_keys[values[starts[is_head]]] = keys[is_head]
    values[starts] = head_keys[values[starts]]
    return lists(offsets_of(np.where(is_head, 0, lengths)), np.delete(values, starts[is_head]))
