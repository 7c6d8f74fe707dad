"""Other clients that change a graph of papers at random, and a check that a copy is equal to that graph."""

import json
import random
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import neo4j

_A = "MATCH (a:Paper) WHERE id(a) = $a "
_B = "MATCH (b:Paper) WHERE id(b) = $b "
_LINK = _A + "MATCH (a)-[r]->() WITH r LIMIT 1 "
CHANGES = [
    _A + "SET a.title = $word",
    _A + "SET a.year = $number",
    _A + "REMOVE a.year",
    _A + "SET a:Survey",
    _A + "REMOVE a:Survey",
    _A + "DETACH DELETE a",
    _A + "CREATE (a)<-[:CITES]-(:Paper {title: $word})",
    _A + "CREATE (a)-[:CITES {page: $number}]->(:Paper:Survey {title: $word, year: $number})",
    _A + _B + "CREATE (a)-[:EXTENDS]->(b)",
    _LINK + "SET r.page = $number",
    _LINK + "REMOVE r.page",
    _LINK + "DELETE r",
]


def write_at_random(session: neo4j.Session, keys: Sequence[int], draw: random.Random) -> None:
    """One transaction of up to three changes to nodes with these ids. One in ten is rolled back."""
    with session.begin_transaction() as transaction:
        for statement in draw.choices(CHANGES, k=draw.randint(1, 3)):
            number = draw.randrange(50)
            transaction.run(statement, a=draw.choice(keys), b=draw.choice(keys), word=f"w{number}", number=number)
        if draw.random() < 0.1:
            transaction.rollback()


@contextmanager
def writing(driver: neo4j.Driver, keys: Sequence[int], writers: int = 8, pause: float = 0) -> Iterator[list[int]]:
    """Write until the block ends, across a restart too. Yields how many transactions each has made."""
    done, counts = threading.Event(), [0] * writers

    def write(writer: int) -> None:
        draw = random.Random(writer)
        while not done.wait(0.2):
            # Writers deadlock, delete one another's nodes, and lose the server when it restarts.
            with suppress(neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError), driver.session() as session:
                while not done.wait(pause):
                    write_at_random(session, keys, draw)
                    counts[writer] += 1

    with ThreadPoolExecutor(writers) as pool:
        running = pool.map(write, range(writers))
        try:
            yield counts
        finally:
            done.set()
        list(running)


def graph_in_neo4j(driver: neo4j.Driver) -> list[str]:
    """A line for each of the user's nodes and relationships, in order."""
    own = "_nw"
    nodes = f"MATCH (n) WHERE none(l IN labels(n) WHERE l STARTS WITH '{own}') RETURN {_id('n')}, labels(n), n {{.*}}"
    links = f"MATCH (a)-[r]->(b) RETURN {_id('a')}, {_id('b')}, [type(r)], r {{.*}}"
    with driver.session(fetch_size=-1) as session:
        return sorted(
            _line(ids, names, {name: value for name, value in properties.items() if not name.startswith(own)})
            for query in (nodes, links)
            for *ids, names, properties in session.run(query)
        )


def graph_in_copy(db: Any, scratch: Path) -> list[str]:
    """The same lines, from what a client exports."""
    db.export(scratch / "copy.jsonl")
    with (scratch / "copy.jsonl").open(encoding="utf-8") as lines:
        return sorted(
            _line([it["id"]], it["labels"], it["properties"])
            if it["type"] == "node"
            else _line([it["start"]["id"], it["end"]["id"]], [it["label"]], it["properties"])
            for it in map(json.loads, lines)
        )


def _id(node: str) -> str:
    return f"coalesce({node}._nw_id, elementId({node}))"


def _line(ids: list[str], names: list[str], properties: dict[str, Any]) -> str:
    return repr((ids, sorted(names), sorted(properties.items())))
