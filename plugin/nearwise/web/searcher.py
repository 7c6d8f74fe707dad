"""Puts a request's question to the database, within the service's limits."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from ..core.arrays import NO_INTS
from ..database import Database, reader_of
from ..engine.node_lookup import one_node
from ..engine.results.elements import Node, Relationship
from ..engine.results.sequence import Results
from ..errors import QueryError
from ..search.common.arguments import count
from ..search.common.view import View
from . import Limits
from .requests import Browse, Connect, Distance, Listing, Within

_SHARE_OF_TIME = 0.8  # connect stops this early, so that its best trees so far still arrive


class Searcher:
    def __init__(self, db: Database, limits: Limits) -> None:
        self.db, self._limits = db, limits
        self._reader = reader_of(db)
        self._reader.warns, self.store = False, self._reader.store

    def search(self, question: Listing) -> Results[Any]:
        """A start that was given by keywords is replaced, in the question, with its id."""
        if isinstance(question, Within) and isinstance(question.start, str):
            question.start = [one_node(self.db, question.start).id]
        most = self._limits.results
        limit = most + 1 if question.limit is None else min(question.limit, most + 1)
        options = question.options() | {"limit": limit}
        if isinstance(question, Connect):
            usual = self._reader.settings(self.store.state()).connect.time_limit
            options["time_limit"] = min(options.get("time_limit", usual), _SHARE_OF_TIME * self._limits.seconds)
        results: Results[Any] = getattr(self.db, question.name)(**question.arguments(), **options)
        if len(results) > most:
            raise QueryError(f"there are over {most:,} results; set a limit, or start the service with --max-results")
        return results

    def distance(self, question: Distance) -> tuple[Node, Node, float, bool]:
        """The two nodes, their distance, and whether it is stale. Their ids replace any keywords in the question."""
        a, b = one_node(self.db, question.a), one_node(self.db, question.b)
        question.a, question.b = a.id, b.id
        search = import_module("nearwise.search.near.search").distance
        options = {"max_distance": question.max_distance, "metric": question.metric, "method": question.method}
        index = "hierarchy" if question.metric == "hierarchy" else "near"
        found, outcome = self._reader.run(
            index, lambda v: search(v, a.id, b.id, **options), lambda _: (NO_INTS, NO_INTS)
        )
        return a, b, float(found), outcome.stale

    def browse(self, question: Browse) -> tuple[Node, list[tuple[Relationship, Node]], int]:
        """The node, a stretch of its neighbours, and how many it has. Only the stretch's rows are fetched."""
        offset = count("offset", question.offset) or 0
        stretch = slice(offset, offset + min(count("limit", question.limit) or 0, self._limits.results))

        def around(view: View) -> tuple[Any, Any, int]:
            nodes, links = view.snapshot.around(int(view.snapshot.resolve([question.id])[0]), None)
            return nodes[stretch], links[stretch], len(links)

        (nodes, links, degree), (assembler, fetched, _) = self._reader.run(None, around, lambda found: found[:2])
        return self.db.node(question.id), assembler.neighbours(nodes, links, fetched), degree
