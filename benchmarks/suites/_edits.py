"""Ten small edits of every kind to a benchmark graph, as calls on anything that has an `Editor`'s methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..graphs import Graph

Edit = list[tuple[Any, ...]]  # one transaction: each item is a method's name and its arguments


def ten_edits(graph: Graph, seed: int) -> Iterator[Edit]:
    """Two new nodes with two relationships each, two new texts, three new relationships, two removed, one removed node.

    Ends are those of random relationships, so a node is chosen in proportion to its degree, and hubs are among them.
    """
    random = np.random.default_rng(seed)
    picks = iter(random.choice(len(graph.starts), 40, replace=False).tolist())

    def link() -> tuple[str, str, str]:
        at = next(picks)
        return graph.ids[graph.starts[at]], graph.type_names[graph.types[at]], graph.ids[graph.ends[at]]

    def text_of(id: str) -> dict[str, str]:
        return {name: graph.nodes[name][graph.position[id]].as_py() for name in graph.text_properties}

    def like(type: str) -> str:
        """The start of another relationship of this type."""
        return graph.ids[random.choice(graph.edges([type])[0])]

    for number in range(2):
        (start, type, end), (_, other_type, other) = link(), link()
        label = graph.label_names[graph.labels[graph.position[start]]]
        id = f"{start} {seed}.{number}"
        links = ("add_relationship", id, type, end), ("add_relationship", id, other_type, other)
        yield [("add_node", id, [label], text_of(link()[0])), *links]
    for _ in range(2):
        yield [("update_node", link()[0], text_of(link()[0]))]
    for _ in range(3):
        _, type, end = link()
        yield [("add_relationship", like(type), type, end)]
    for _ in range(2):
        yield [("remove_relationship", *link())]
    yield [("remove_node", graph.ids[random.integers(len(graph))])]
