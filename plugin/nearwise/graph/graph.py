"""A property graph in columnar form: a table of nodes and an edge list, in the order that the store gave them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..core.arrays import NO_INTS, Array, Hashes, Ints, Longs
from ..core.bundle import Bundle
from ..core.caching import cached_property
from ..core.spilling import chunks, spooled
from ..core.strings import StringTable, hash_all
from .hashing import hash_row_group, hash_rows, mix
from .table import PropertyTable

if TYPE_CHECKING:
    from nearwise_loaders.batches import Batch

NO_KEYS: Longs = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Graph:
    """Row i of `nodes` has the id ids[i]. Row r of `relationships` leads from node row starts[r] to ends[r].

    The keys are Neo4j's own ids of the rows. They are empty for a graph that does not come from Neo4j.
    """

    ids: StringTable = field(default_factory=StringTable.of)
    nodes: PropertyTable = field(default_factory=PropertyTable)
    starts: Ints = field(default_factory=NO_INTS.copy)
    ends: Ints = field(default_factory=NO_INTS.copy)
    relationships: PropertyTable = field(default_factory=PropertyTable)
    node_keys: Longs = field(default_factory=NO_KEYS.copy)
    relationship_keys: Longs = field(default_factory=NO_KEYS.copy)

    @cached_property
    def id_hashes(self) -> Hashes:
        return hash_all(*self.ids.packed())

    @cached_property
    def node_hashes(self) -> Hashes:
        return mix(hash_rows(self.nodes) + mix(self.id_hashes))

    @cached_property
    def relationship_hashes(self) -> Hashes:
        starts, ends = mix(self.id_hashes, 1), mix(self.id_hashes, 2)
        spans = self.relationships.spans()
        return spooled(
            (mix(hash_row_group(group) + starts[self.starts[at]] + ends[self.ends[at]]) for at, group in spans),
            np.uint64,
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the whole content, which does not depend on the order of the rows."""
        nodes = keyed(self.node_hashes, self.node_keys)
        relationships = keyed(self.relationship_hashes, self.relationship_keys)
        return f"{int(nodes.sum()):016x}{int(relationships.sum()):016x}"

    def batches(self) -> Iterator[Batch]:
        """The graph as the loaders' batches, one for each row group."""
        from nearwise_loaders.batches import NodeBatch, RelationshipBatch

        ids = self.ids.to_arrow()
        for at, group in self.nodes.spans():
            yield NodeBatch(group.names, ids.take(np.arange(at.start, at.stop)).cast(pa.string()), group.properties)
        for at, group in self.relationships.spans():
            starts, ends = (ids.take(side[at]).cast(pa.string()) for side in (self.starts, self.ends))
            yield RelationshipBatch(group.names[0], starts, ends, group.properties)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Graph:
        return cls(
            StringTable.from_arrays(bundle.arrays, "ids"),
            PropertyTable.from_bundle(bundle, "nodes"),
            bundle["starts"],
            bundle["ends"],
            PropertyTable.from_bundle(bundle, "relationships"),
            bundle["node_keys"],
            bundle["relationship_keys"],
        )

    def to_bundle(self) -> Bundle:
        nodes, relationships = self.nodes.to_bundle("nodes"), self.relationships.to_bundle("relationships")
        columns: dict[str, Array] = {
            "starts": self.starts,
            "ends": self.ends,
            "node_keys": self.node_keys,
            "relationship_keys": self.relationship_keys,
        }
        return Bundle(
            {**self.ids.to_arrays("ids"), **nodes.arrays, **relationships.arrays, **columns},
            {**nodes.metadata, **relationships.metadata},
        )


def keyed(hashes: Hashes, keys: Longs) -> Hashes:
    """Hashes that also change when Neo4j's id does, since published properties name nodes by it."""
    if not len(keys):
        return hashes
    return spooled((mix(hashes[at] + mix(keys[at])) for at in chunks(len(keys))), np.uint64)
