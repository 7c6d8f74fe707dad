"""Turns a search's node and relationship numbers into hits, trees and paths."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import NO_INTS, Ints, concatenate, sorted_unique
from ...core.files import release_file
from ...graph.table import Row
from ...search.common.answer import Answer, Contribution, Forest, Walk
from ...stores.state import State
from ...stores.store import ElementRows, Store, rows_of
from .elements import Hit, Node, Path, Reason, Relationship, Tree
from .sequence import Results

_Elements = tuple[dict[int, Node], dict[int, Relationship]]


class Confirmed(NamedTuple):
    """An answer's nodes and relationships, which the store has checked."""

    nodes: Ints
    relationships: Ints
    live_rows: ElementRows | None  # None: the snapshot's rows are right
    stale: bool


def elements_of_hits(answer: Answer) -> tuple[Ints, Ints]:
    return answer.nodes, NO_INTS


def elements_of_trees(forest: Forest) -> tuple[Ints, Ints]:
    nodes = concatenate((np.asarray(tree.nodes) for tree in forest.trees), np.int32)
    relationships = concatenate((np.asarray(tree.relationships) for tree in forest.trees), np.int32)
    return sorted_unique(nodes), sorted_unique(relationships)


class Assembler:
    def __init__(self, store: Store, state: State) -> None:
        self._store, self._state, self._snapshot = store, state, state.snapshot

    def hits(self, answer: Answer, confirmed: Confirmed) -> Results[Hit]:
        nodes, hits, new, explain = answer.nodes.tolist(), [], Hit.__new__, partial(self._explain, answer)
        ids, element_ids = self._snapshot.ids(answer.nodes), self._store.element_ids(self._state, answer.nodes, True)
        for node, id, element_id, score, row in zip(
            nodes, ids, element_ids, answer.scores.tolist(), self._rows(confirmed).nodes, strict=False
        ):
            if row is not None:
                # A frozen dataclass's own constructor would take as long as a small search.
                hits.append(hit := new(Hit))
                own = hit.__dict__
                own["id"], own["element_id"], own["score"] = id, element_id, score
                own["labels"], own["properties"] = row
                own["_explain"], own["_number"] = explain, node
        return Results(
            tuple(hits),
            answer.method,
            answer.unmatched,
            tuple(answer.notes),
            confirmed.stale,
            answer.complete,
            answer.counters,
            answer.reading,
        )

    def trees(self, forest: Forest, confirmed: Confirmed) -> Results[Tree]:
        # A search by clusters is for graphs that outgrow memory, so its rows are read without keeping pages mapped.
        read = self._elements_one_by_one if forest.method == "clusters" else self._elements
        nodes, links = read(confirmed)
        trees = tuple(
            Tree(nodes[root], tuple(nodes[n] for n in members), tuple(links[n] for n in joins), float(score))
            for root, members, joins, score in forest.trees
            if all(n in nodes for n in members) and all(n in links for n in joins)
        )
        notes = tuple(forest.notes)
        return Results(trees, forest.method, forest.unmatched, notes, confirmed.stale, forest.complete, forest.counters)

    def neighbours(self, confirmed: Confirmed) -> list[tuple[Relationship, Node]]:
        """Each relationship, with the node that stands at the same position."""
        nodes, links = self._elements(confirmed)
        pairs = zip(confirmed.relationships.tolist(), confirmed.nodes.tolist(), strict=True)
        return [(links[link], nodes[node]) for link, node in pairs if link in links and node in nodes]

    def nodes(self, confirmed: Confirmed) -> list[Node]:
        """The nodes that still exist."""
        return list(self._elements(confirmed)[0].values())

    def node(self, number: int) -> Node:
        """A node as the snapshot has it."""
        return self._path_of(Walk([number], ())).nodes[0]

    def _rows(self, confirmed: Confirmed) -> ElementRows:
        return confirmed.live_rows or rows_of(self._snapshot, confirmed.nodes, confirmed.relationships)

    def _elements(self, confirmed: Confirmed) -> _Elements:
        """The nodes and relationships that still exist, by number."""
        rows = self._rows(confirmed)
        nodes = zip(confirmed.nodes.tolist(), rows.nodes, strict=True)
        links = zip(confirmed.relationships.tolist(), rows.relationships, strict=True)
        return (
            {number: self._node(number, row) for number, row in nodes if row},
            {number: self._relationship(number, row) for number, row in links if row},
        )

    def _elements_one_by_one(self, confirmed: Confirmed) -> _Elements:
        """`_elements`, releasing the mapped pages after each, since one read may map megabytes."""
        if confirmed.live_rows:
            return self._elements(confirmed)
        snapshot, nodes, links = self._snapshot, dict[int, Node](), dict[int, Relationship]()
        singles = [(node, NO_INTS) for node in confirmed.nodes[:, None]]
        for one_node, one_link in singles + [(NO_INTS, link) for link in confirmed.relationships[:, None]]:
            node, link = self._elements(Confirmed(one_node, one_link, None, False))
            nodes |= node
            links |= link
            for array in (snapshot.graph.starts, snapshot.node_rows, snapshot.relationship_rows):  # one from each file
                release_file(array)
        return nodes, links

    def _node(self, number: int, row: Row) -> Node:
        return Node(self._snapshot.id(number), row.names, row.properties, self._element_id(number, True))

    def _relationship(self, number: int, row: Row) -> Relationship:
        start, end = (self._snapshot.id(side.item(number)) for side in (self._snapshot.starts, self._snapshot.ends))
        return Relationship(start, end, row.names[0], row.properties, self._element_id(number, False))

    def _element_id(self, number: int, is_node: bool) -> str | None:
        return next(iter(self._store.element_ids(self._state, np.array([number], np.int32), is_node)))

    def _explain(self, answer: Answer, node: int, part: str) -> Any:
        if part == "reasons":
            return self._reasons(answer.contributions, node) if answer.contributions else ()
        return self._path(answer.walk, node) if answer.walk else None

    def _reasons(self, contributions: Callable[[int], Sequence[Contribution]], node: int) -> tuple[Reason, ...]:
        found = contributions(node)
        nodes = self._path_of(Walk([each.node for each in found], ())).nodes
        return tuple(Reason(each, _real(c.distance), _real(c.share)) for each, c in zip(nodes, found, strict=True))

    def _path(self, walk: Callable[[int], Walk | None], node: int) -> Path | None:
        return None if (found := walk(node)) is None else self._path_of(found)

    def _path_of(self, walk: Walk) -> Path:
        node_numbers, link_numbers = np.array(walk.nodes, np.int32), np.array(walk.relationships, np.int32)
        rows = self._store.rows(self._state, node_numbers, link_numbers)
        nodes, links = self._elements(Confirmed(node_numbers, link_numbers, rows, False))
        return Path(tuple(nodes[n] for n in node_numbers.tolist()), tuple(links[n] for n in link_numbers.tolist()))


def _real(value: float | None) -> float | None:
    return None if value is None else float(value)
