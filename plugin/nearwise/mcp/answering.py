"""From a tool's name and arguments to its reply, or to an error that says what to try."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from typing import Any

from ..database import Database, reader_of
from ..engine.node_lookup import AmbiguityError
from ..engine.reader import no_elements
from ..errors import NearwiseError, QueryError
from ..graph.omissions import Omissions
from ..search.common.view import View
from ..web import Limits
from ..web.requests import SearchRequest
from ..web.searcher import Searcher
from .fitting import Reply
from .neighbourhood import node_reply
from .schema import schema_reply
from .searches import MOST_RESULTS, distance_reply, search_reply
from .tools import NodeRequest, SchemaRequest, request_for

_log = logging.getLogger("nearwise.mcp")
_WARMED_IN_FULL = 1_000_000  # relationships; in a larger graph, a search prepares only when it is asked for
_ADVICE = {
    "no node has the id": "Find ids with match.",
    "no node has the label": "The schema tool lists the labels.",
    "no node has the property": "The schema tool lists each label's properties.",
    "no relationship has the type": "The schema tool lists the types.",
}


class Answerer:
    def __init__(self, db: Database, reply_size: int, seconds: float) -> None:
        self._db, self._size = db, reply_size
        self._catching_up = threading.Lock()
        self._searcher = Searcher(db, Limits(seconds=seconds, results=MOST_RESULTS))

    def answer(self, tool: str, arguments: dict[str, Any]) -> Reply:
        request, reader = request_for(tool, arguments), reader_of(self._db)
        # A search that meets another thread's read of the graph answers from the old copy, so calls catch up in turn.
        with self._catching_up:
            reader.run(None, lambda view: None, no_elements)
        omissions = Omissions(tuple(reader.settings(reader.store.state()).text.exclude))
        if isinstance(request, SchemaRequest):
            return schema_reply(self._db, request, omissions, self._size)
        if isinstance(request, NodeRequest):
            return node_reply(self._db, request, omissions, self._size)
        assert isinstance(request, SearchRequest)
        return (distance_reply if tool == "distance" else search_reply)(self._searcher, request, omissions, self._size)

    def warm_up_calls(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Calls that compile and prepare what an agent's first calls will need, the likeliest first."""
        yield "schema", {}
        (ids, relationships), _, _ = reader_of(self._db).run(None, _two_neighbours, no_elements)
        if not ids:
            return
        start, end = map(self._db.node, ids)
        first, second = (node.caption[:100].replace('"', " ") for node in (start, end))
        yield "ask", {"question": f"Which {' '.join(start.labels)} has {second}?"}
        yield "match", {"query": first}
        yield "node", {"id": end.id}
        if relationships <= _WARMED_IN_FULL:
            yield "ask", {"question": " ".join(f"{first} {second}".split()[::-1]), "seeds": ids}
            yield "rank", {"query": ids}
            yield "near", {"find": first, "near": ids}
            yield "within", {"start": ids, "query": second}
            yield "connect", {"query": f'"{first}" "{second}"', "limit": 1, "time_limit": 1}


def explained(error: BaseException) -> str:
    """The error as an agent is told it."""
    if isinstance(error, AmbiguityError):
        return error.listed()
    if isinstance(error, QueryError):
        advice = next((advice for cause, advice in _ADVICE.items() if cause in str(error)), None)
        return f"{error}{'' if str(error).endswith('?') else '.'} {advice}" if advice else str(error)
    if isinstance(error, NearwiseError):
        return f"{error}. Other arguments will not help; tell the user."
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Narrow the search, or lower its limit."
    _log.error("a call failed", exc_info=error)
    return "The server failed, and its log has the details. Try another tool, or tell the user."


def _two_neighbours(view: View) -> tuple[list[str], int]:
    snapshot = view.snapshot
    ends = [snapshot.starts.item(0), snapshot.ends.item(0)] if len(snapshot.starts) else []
    return list(map(snapshot.id, ends)), len(snapshot.starts)
