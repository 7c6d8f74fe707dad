"""The difference between two graphs: finding it by content hashes, applying it, and storing it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import NO_INTS, Hashes, Ints, concatenate
from ..core.bundle import Bundle
from ..core.spilling import gather, isin_any, nonzero, sorted_copy, spooled
from .graph import Graph, keyed
from .hashing import disambiguate


@dataclass(frozen=True, eq=False)
class Change:
    """The rows to remove from a graph, and the nodes and relationships to add to it.

    An added node replaces the old node with the same id. The ends of added relationships are numbered through the old
    graph's nodes first, and then through the added ones. A removed node's relationships are all among the removed ones.
    """

    removed_nodes: Ints = field(default_factory=NO_INTS.copy)
    removed_relationships: Ints = field(default_factory=NO_INTS.copy)
    added: Graph = field(default_factory=Graph)

    def __len__(self) -> int:
        added = len(self.added.nodes) + len(self.added.relationships)
        return added + len(self.removed_nodes) + len(self.removed_relationships)

    @classmethod
    def between(cls, old: Graph, new: Graph) -> Change:
        """The change that turns `old` into `new`. Only one array of hashes is in memory at a time, to be sorted."""
        places = old.ids.find_all(new.ids.to_arrow())
        kept = np.zeros(len(old.nodes) + 1, np.bool_)
        kept[places] = True
        nodes = _not_in(keyed(new.node_hashes, new.node_keys), keyed(old.node_hashes, old.node_keys))
        places[nodes] = len(old.nodes) + np.arange(len(nodes))
        old_hashes, new_hashes = (
            disambiguate(keyed(graph.relationship_hashes, graph.relationship_keys)) for graph in (old, new)
        )
        added = _subgraph(new, nodes, _not_in(new_hashes, old_hashes), places)
        return cls(nonzero(~kept[:-1]), _not_in(old_hashes, new_hashes), added)

    def replaced(self, old: Graph) -> Ints:
        """For each added node, the place of the old one that it replaces, or -1."""
        return old.ids.find_all(self.added.ids.to_arrow())

    def applied_to(self, old: Graph) -> Graph:
        """The changed graph: the old rows that stay, followed by the added ones."""
        if not len(old.nodes):
            return self.added
        replaced = self.replaced(old)
        nodes = _all_but(len(old.nodes), concatenate((self.removed_nodes, replaced[replaced >= 0]), np.int32))
        places = np.full(len(old.nodes) + len(replaced), -1, np.int32)
        places[nodes] = np.arange(len(nodes))
        places[len(old.nodes) :] = len(nodes) + np.arange(len(replaced))
        places[replaced[replaced >= 0]] = places[len(old.nodes) :][replaced >= 0]
        kept, added = _subgraph(old, nodes, _all_but(len(old.starts), self.removed_relationships), places), self.added
        kept.ids.add(added.ids.to_arrow())
        return Graph(
            kept.ids.spilled(),
            kept.nodes + added.nodes,
            spooled((kept.starts, gather(places, added.starts)), np.int32),
            spooled((kept.ends, gather(places, added.ends)), np.int32),
            kept.relationships + added.relationships,
            concatenate((kept.node_keys, added.node_keys), np.int64),
            concatenate((kept.relationship_keys, added.relationship_keys), np.int64),
        )

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Change:
        return cls(bundle["removed_nodes"], bundle["removed_relationships"], Graph.from_bundle(bundle))

    def to_bundle(self) -> Bundle:
        added = self.added.to_bundle()
        removed = {"removed_nodes": self.removed_nodes, "removed_relationships": self.removed_relationships}
        return Bundle({**added.arrays, **removed}, added.metadata)


def _not_in(hashes: Hashes, others: Hashes) -> Ints:
    """The places of the hashes that are not among the others."""
    return nonzero(~isin_any(hashes, [sorted_copy(others)]))


def _subgraph(graph: Graph, nodes: Ints, relationships: Ints, places: Ints) -> Graph:
    """Some of a graph's rows, with the relationships' ends renumbered by `places`."""
    return Graph(
        graph.ids.take(nodes),
        graph.nodes.take(nodes),
        gather(places, gather(graph.starts, relationships)),
        gather(places, gather(graph.ends, relationships)),
        graph.relationships.take(relationships),
        graph.node_keys[nodes] if len(graph.node_keys) else graph.node_keys,
        graph.relationship_keys[relationships] if len(graph.relationship_keys) else graph.relationship_keys,
    )


def _all_but(size: int, places: Ints) -> Ints:
    mask = np.ones(size, np.bool_)
    mask[places] = False
    return nonzero(mask)
