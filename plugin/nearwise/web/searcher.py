"""Runs a request on the database, within the service's limits."""

from __future__ import annotations

from typing import Any, cast

from ..database import AskDetails, Database, ask_in_detail, distance_and_staleness, reader_of
from ..engine.node_lookup import one_node
from ..engine.reader import no_elements
from ..engine.results.elements import Node, Relationship
from ..engine.results.reports import IndexReport
from ..engine.results.sequence import Results
from ..errors import QueryError
from ..search.ask.completion import Completion, complete
from ..search.ask.examples import examples
from ..search.common.arguments import count
from ..search.common.options import AskOptions, DistanceOptions, IndexKind
from ..search.common.view import View
from . import Limits
from .requests import CompletionRequest, IndexRequest, NodeRequest, SearchRequest

_SHARE_OF_TIME = 0.8  # connect stops this early, so that its best trees so far still arrive


class Searcher:
    def __init__(self, db: Database, limits: Limits) -> None:
        self.db, self._limits = db, limits
        self._reader = reader_of(db)
        self._reader.warns, self.store = False, self._reader.store

    def search(self, request: SearchRequest) -> Results[Any]:
        """A start that was given by keywords is replaced, in the request, with its id."""
        if isinstance(start := request.arguments().get("start"), str):
            request.replace(start=[one_node(self.db, start).id])
        options = self._limited(request)
        if request.name == "connect":
            usual = self._reader.settings(self.store.state()).connect.time_limit
            options["time_limit"] = min(options.get("time_limit", usual), _SHARE_OF_TIME * self._limits.seconds)
        results: Results[Any] = getattr(self.db, request.name)(**request.arguments(), **options)
        self._check_size(results)
        return results

    def ask(self, request: SearchRequest) -> AskDetails:
        given = dict(request)
        details = ask_in_detail(self.db, given["question"], AskOptions(**self._limited(request)), given["choice"])
        self._check_size(details.results)
        return details

    def complete(self, request: CompletionRequest) -> list[Completion]:
        return self._reader.run(None, lambda view: complete(view, request.text, request.limit), no_elements)[0]

    def examples(self) -> list[str]:
        return self._reader.run(None, examples, no_elements)[0]

    def distance(self, request: SearchRequest) -> tuple[Node, Node, float, bool]:
        """The two nodes, their distance, and whether it is stale. Their ids replace any keywords in the request."""
        a, b = (one_node(self.db, text) for text in request.arguments().values())
        request.replace(a=a.id, b=b.id)
        return a, b, *distance_and_staleness(self.db, a.id, b.id, DistanceOptions(**request.options()))

    def browse(self, request: NodeRequest) -> tuple[Node, list[tuple[Relationship, Node]], int]:
        """The node, a page of its neighbours, and how many it has. Only the page's rows are read."""
        offset = count("offset", request.offset) or 0
        page = slice(offset, offset + min(count("limit", request.limit) or 0, self._limits.results))

        def around(view: View) -> tuple[Any, Any, int]:
            nodes, links = view.snapshot.around(int(view.snapshot.resolve([request.id])[0]), None)
            return nodes[page], links[page], len(links)

        (*_, degree), assembler, confirmed = self._reader.run(None, around, lambda found: found[:2])
        return self.db.node(request.id), assembler.neighbours(confirmed), degree

    def level(self) -> str:
        """The level of publishing."""
        return self._reader.settings(self.store.state()).index.publish

    def index(self, request: IndexRequest) -> IndexReport:
        return self.db.index(*cast(list[IndexKind], request.kinds))  # `index` refuses other kinds, with near spellings

    def _limited(self, request: SearchRequest) -> dict[str, Any]:
        """The options, with a limit that is at most one above the service's own."""
        limit, beyond = dict(request)["limit"], self._limits.results + 1
        return request.options() | {"limit": beyond if limit is None else min(limit, beyond)}

    def _check_size(self, results: Results[Any]) -> None:
        if len(results) > (most := self._limits.results):
            raise QueryError(f"there are over {most:,} results; set a limit, or start the service with --max-results")
