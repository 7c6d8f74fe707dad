"""Turns a search's numbers, and the rows fetched for them, into results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import NO_INTS, Ints, concatenate, sorted_unique
from ...graph.table import Row
from ...search.common.answer import Answer, Contribution, Forest, Walk
from ...stores.state import State
from ...stores.store import Fetched, Store, rows_of
from .elements import Hit, Node, Path, Reason, Relationship, Tree
from .sequence import Results


def needed_by(answer: Answer | Forest) -> tuple[Ints, Ints, bool]:
    """The nodes and relationships to fetch, and whether memory is too short to leave their pages mapped."""
    if isinstance(answer, Answer):
        return answer.nodes, NO_INTS, False
    nodes = sorted_unique(concatenate((np.asarray(tree.nodes) for tree in answer.trees), np.int32))
    relationships = sorted_unique(concatenate((np.asarray(tree.relationships) for tree in answer.trees), np.int32))
    return nodes, relationships, answer.method == "clusters"


class Assembler:
    def __init__(self, store: Store, state: State) -> None:
        self._store, self._state, self._snapshot = store, state, state.snapshot

    def hits(self, answer: Answer, fetched: Fetched, stale: bool) -> Results[Hit]:
        nodes, hits, new, explain = answer.nodes.tolist(), [], Hit.__new__, partial(self._explain, answer)
        ids, element_ids = self._snapshot.ids(answer.nodes), self._store.element_ids(self._state, answer.nodes, True)
        for node, id, element_id, score, row in zip(
            nodes, ids, element_ids, answer.scores.tolist(), fetched.nodes, strict=False
        ):
            if row is not None:
                # A frozen dataclass's own constructor would take as long as a small search.
                hits.append(hit := new(Hit))
                own = hit.__dict__
                own["id"], own["element_id"], own["score"] = id, element_id, score
                own["labels"], own["properties"] = row
                own["_explain"], own["_number"] = explain, node
        return Results(tuple(hits), answer.method, answer.unmatched, tuple(answer.notes), stale, True, answer.counters)

    def trees(self, forest: Forest, fetched: Fetched, stale: bool) -> Results[Tree]:
        *numbers, sparingly = needed_by(forest)
        node_numbers, link_numbers = (self._snapshot.sparingly(n) if sparingly else n.tolist() for n in numbers)
        nodes = {n: self.node(n, row) for n, row in zip(node_numbers, fetched.nodes, strict=True) if row}
        links = {
            n: self.relationship(n, row) for n, row in zip(link_numbers, fetched.relationships, strict=True) if row
        }
        trees = tuple(
            Tree(nodes[root], tuple(nodes[n] for n in members), tuple(links[n] for n in joins), float(score))
            for root, members, joins, score in forest.trees
            if all(n in nodes for n in members) and all(n in links for n in joins)
        )
        notes = tuple(forest.notes)
        return Results(trees, forest.method, forest.unmatched, notes, stale, forest.complete, forest.counters)

    def neighbours(self, nodes: Ints, links: Ints, fetched: Fetched) -> list[tuple[Relationship, Node]]:
        rows = zip(links.tolist(), fetched.relationships, nodes.tolist(), fetched.nodes, strict=True)
        return [(self.relationship(r, link), self.node(n, node)) for r, link, n, node in rows if link and node]

    def node(self, number: int, row: Row) -> Node:
        return Node(self._snapshot.id(number), row.names, row.properties, self._element_id(number, True))

    def relationship(self, number: int, row: Row) -> Relationship:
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
        nodes = self._elements([cause.node for cause in found], ()).nodes
        return tuple(Reason(each, _real(c.distance), _real(c.share)) for each, c in zip(nodes, found, strict=True))

    def _path(self, walk: Callable[[int], Walk | None], node: int) -> Path | None:
        return None if (found := walk(node)) is None else self._elements(found.nodes, found.relationships)

    def _elements(self, nodes: Sequence[int], relationships: Sequence[int]) -> Path:
        numbers = np.array(nodes, np.int32), np.array(relationships, np.int32)
        rows = rows_of(self._state, *numbers)
        return Path(
            tuple(self.node(n, row) for n, row in zip(numbers[0].tolist(), rows.nodes, strict=True) if row),
            tuple(self.relationship(n, r) for n, r in zip(numbers[1].tolist(), rows.relationships, strict=True) if r),
        )


def _real(value: float | None) -> float | None:
    return None if value is None else float(value)
