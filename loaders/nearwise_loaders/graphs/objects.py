"""Sources for the in-memory graphs of NetworkX and py2neo. Neither library is imported here."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..batches import Batch, Source, SourceError
from ..builder import BatchBuilder
from ..naming import node_id
from ..values import storable_properties
from .attributes import edge_parts, graph_id, node_parts


class NetworkXSource(Source):
    """A NetworkX graph of any class. An undirected edge becomes one relationship.

    A node's id is its `str`, and its labels are its `labels` or `label` attribute (default: Node). An edge's type is
    its `type` attribute (default: RELATED). The other attributes become properties.

    Args:
        graph: The NetworkX graph.
        name: What identifies the graph from one load to the next. With a name, a later load removes what has left the
            graph. Without one, loads only add and update.
    """

    def __init__(self, graph: Any, *, name: str | None = None) -> None:
        super().__init__(name)
        self._graph = graph

    def batches(self) -> Iterator[Batch]:
        """Read the graph as it is now.

        Yields:
            Batches of nodes and relationships.

        Raises:
            SourceError: Two nodes would have the same id, as 1 and "1" would.
        """
        builder, ids = BatchBuilder(), _distinct_ids(self._graph)
        for node, attributes in self._graph.nodes(data=True):
            labels, properties = node_parts(node, attributes)
            builder.add_node(labels, ids[node], properties)
            if builder.full:
                yield from builder.drain()
        for start, end, attributes in self._graph.edges(data=True):
            type, properties = edge_parts(attributes)
            builder.add_relationship(type, ids[start], ids[end], properties)
            if builder.full:
                yield from builder.drain()
        yield from builder.drain()


class Py2neoSource(Source):
    """A graph of py2neo objects.

    A node's id is `Label:key` where it has a primary key (as py2neo's `merge` uses), else its identity in the database
    that it came from, else the UUID that py2neo gave the object.

    Args:
        subgraph: A py2neo Subgraph, Node, Relationship or Path.
        name: What identifies the graph from one load to the next. With a name, a later load removes what has left the
            graph. Without one, loads only add and update.
    """

    def __init__(self, subgraph: Any, *, name: str | None = None) -> None:
        super().__init__(name)
        self._subgraph = subgraph

    def batches(self) -> Iterator[Batch]:
        """Read the subgraph as it is now.

        Yields:
            Batches of nodes and relationships.
        """
        builder = BatchBuilder()
        for node in sorted(self._subgraph.nodes, key=_py2neo_id):
            builder.add_node(tuple(sorted(node.labels)), _py2neo_id(node), storable_properties(dict(node)))
            if builder.full:
                yield from builder.drain()
        for edge in sorted(self._subgraph.relationships, key=_py2neo_edge):
            builder.add_relationship(*_py2neo_edge(edge), storable_properties(dict(edge)))
            if builder.full:
                yield from builder.drain()
        yield from builder.drain()


def _distinct_ids(graph: Any) -> dict[Any, str]:
    nodes: dict[str, Any] = {}
    for node in graph:
        id = graph_id(node)
        if id in nodes:
            raise SourceError(
                f"the graph's nodes {nodes[id]!r} and {node!r} would share the id {id!r}; "
                "rename one with networkx.relabel_nodes"
            )
        nodes[id] = node
    return {node: id for id, node in nodes.items()}


def _py2neo_id(node: Any) -> str:
    label, key = node.__primarylabel__, node.__primarykey__
    names = [key] if isinstance(key, str) else key or []
    if label and names and all(name in node for name in names):
        return node_id(label, *(node[name] for name in names))
    return graph_id(node.__uuid__ if node.identity is None else node.identity)


def _py2neo_edge(edge: Any) -> tuple[str, str, str]:
    return type(edge).__name__, _py2neo_id(edge.start_node), _py2neo_id(edge.end_node)
