"""Ten small edits of every kind to a benchmark graph, and the checks of the indexes that were updated after them."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from nearwise import QueryError

from ..bench import Bench
from ..graphs import Graph

ROUNDS = 5
_WORDS = 100  # for which `rank` is compared with `solve`


class Edit(NamedTuple):
    """One transaction. Each call is the name of an `Editor`'s method, and its arguments."""

    calls: list[tuple[Any, ...]]

    @property
    def ids(self) -> list[str]:
        """The nodes that it names."""
        return [id for method, *rest in self.calls for id in (rest[::2] if "relationship" in method else rest[:1])]

    def apply(self, editor: Any) -> None:
        for method, *arguments in self.calls:
            getattr(editor, method)(*arguments)


class Stranger:
    """Makes an `Editor`'s changes in plain Cypher, as another program would."""

    def __init__(self, transaction: Any) -> None:
        self._run = transaction.run

    def add_node(self, id: str, labels: Sequence[str], properties: dict[str, Any]) -> None:
        self._run(f"CREATE (:{':'.join(labels)} $values)", values={**properties, "_nw_id": id})

    def update_node(self, id: str, properties: dict[str, Any]) -> None:
        self._run(f"MATCH {_node('a', id)} SET a += $values", a=id, values=properties)

    def remove_node(self, id: str) -> None:
        self._run(f"MATCH {_node('a', id)} DETACH DELETE a", a=id)

    def add_relationship(self, a: str, type: str, b: str) -> None:
        self._run(f"MATCH {_node('a', a)} WITH a MATCH {_node('b', b)} CREATE (a)-[:{type}]->(b)", a=a, b=b)

    def remove_relationship(self, a: str, type: str, b: str) -> None:
        self._run(f"MATCH {_node('a', a)}-[r:{type}]->{_node('b', b)} DELETE r", a=a, b=b)


def ten_edits(graph: Graph, seed: int) -> Iterator[Edit]:
    """Ends are those of random relationships, so a node is drawn in proportion to its degree."""
    random = np.random.default_rng(seed)
    picks = iter(random.choice(len(graph.starts), 40, replace=False).tolist())

    def link() -> tuple[str, str, str]:
        at = next(picks)
        return graph.ids[graph.starts[at]], graph.type_names[graph.types[at]], graph.ids[graph.ends[at]]

    def some_text() -> dict[str, str]:
        node = graph.position[link()[0]]
        return {name: graph.nodes[name][node].as_py() for name in graph.text_properties}

    for number in range(2):
        (start, type, end), (_, other_type, other) = link(), link()
        id, label = f"{start} {seed}.{number}", graph.label_names[graph.labels[graph.position[start]]]
        links = ("add_relationship", id, type, end), ("add_relationship", id, other_type, other)
        yield Edit([("add_node", id, [label], some_text()), *links])
    for _ in range(2):
        yield Edit([("update_node", link()[0], some_text())])
    for _ in range(3):
        _, type, end = link()
        yield Edit([("add_relationship", graph.ids[random.choice(graph.edges([type])[0])], type, end)])
    for _ in range(2):
        yield Edit([("remove_relationship", *link())])
    yield Edit([("remove_node", graph.ids[random.integers(len(graph))])])


def check_exact(
    bench: Bench,
    db: Any,
    ids: Sequence[str],
    near: Callable[..., Any] | None = None,
    within: Callable[..., Any] | None = None,
) -> None:
    """The indexes agree with `scan` from each of these nodes. `near` and `within` stand in for Python's, if given."""
    near = near or (lambda find, id: _scores(db.near(find, [id], method="labels", limit=None)))
    within = within or (
        lambda id, query, via, way: _scores(db.within(id, query, via=via, direction=way, method="index", limit=None))
    )
    scopes = [scope["types"][0] for scope in db.status().indexes["within"].settings["scopes"]]
    for id in _present(db, ids):
        bench.agree(near("small", id), _scores(db.near("small", [id], method="scan", limit=None)))
        types = {relationship.type for relationship, _ in db.neighbours(id)}
        for via, way in itertools.product(types.intersection(scopes), ("out", "in")):
            scanned = db.within(id, "for", via=via, direction=way, method="scan", limit=None)
            bench.agree(within(id, "for", via, way), _scores(scanned))


def precision(db: Any, ids: Sequence[str], random: np.random.Generator) -> float:
    """The share of `rank`'s top 10 that `solve` ranks as high as its own tenth, for words at and around these nodes."""
    nodes = [node for id in _present(db, ids) for node in (db.node(id), *(n for _, n in db.neighbours(id, limit=5)))]
    words = sorted(
        {word for node in nodes for word in re.findall("[a-z]+", " ".join(node.properties.values()).lower())}
    )
    right = []
    for word in random.choice(words, min(_WORDS, len(words)), replace=False).tolist():
        exact, hits = db.rank(f'"{word}"', method="solve", limit=100), db.rank(f'"{word}"')
        scores = _scores(exact)
        right += [scores.get(hit.id, 0) >= exact[len(hits) - 1].score * (1 - 1e-6) for hit in hits]
    return float(np.mean(right))


def _node(name: str, id: str) -> str:
    """An id starts with its node's label, under which `_nw_id` has an index."""
    return f"({name}:{id.partition(':')[0]} {{_nw_id: ${name}}})"


def _present(db: Any, ids: Sequence[str]) -> list[str]:
    found = []
    for id in dict.fromkeys(ids):
        with suppress(QueryError):
            found.append(db.node(id).id)
    return found


def _scores(hits: Any) -> dict[str, float]:
    return {hit.id: hit.score for hit in hits}
