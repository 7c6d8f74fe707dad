"""The routes under /api, for the search page and for programs."""

import math
import time
from typing import Any

from fastapi import APIRouter, Depends, Response
from fastapi.security import HTTPBearer

from ..engine.node_lookup import AmbiguityError
from ..engine.results.elements import Hit, Node, Path, Tree
from ..engine.results.formats import as_json
from ..engine.results.reports import IndexReport, Status
from . import requests, responses
from .cypher import equivalent_cypher
from .errors import HttpError
from .highlight import matching_words
from .searcher import Searcher
from .workers import Workers

_SHOWN = 20  # of candidates, and of starts


def api_routes(searcher: Searcher, workers: Workers) -> APIRouter:
    router = APIRouter(
        prefix="/api",
        dependencies=[Depends(HTTPBearer(auto_error=False))],  # the guard checks the token; this documents it
        responses={status: {"model": responses.Refusal, "description": "Refused"} for status in ("4XX", "5XX")},
        generate_unique_id_function=lambda route: route.name,
    )

    async def search(question: requests.Search) -> Response:
        return await workers.answer(lambda: _answer(searcher, question))

    @router.post("/near", response_model=responses.Hits)
    async def near(question: requests.Near) -> Response:
        """The Find nodes, ranked by how close they are to the Near nodes."""
        return await search(question)

    @router.post("/within", response_model=responses.Hits)
    async def within(question: requests.Within) -> Response:
        """The nodes that match every keyword and can be reached from the start."""
        return await search(question)

    @router.post("/rank", response_model=responses.Hits)
    async def rank(question: requests.Rank) -> Response:
        """The authorities on the keywords, whether or not they hold them."""
        return await search(question)

    @router.post("/connect", response_model=responses.Trees)
    async def connect(question: requests.Connect) -> Response:
        """Minimal trees that hold a match for every keyword."""
        return await search(question)

    @router.post("/match", response_model=responses.Hits)
    async def match(question: requests.Match) -> Response:
        """The nodes that match every keyword, by text relevance."""
        return await search(question)

    @router.post("/distance", response_model=responses.Distance)
    async def distance(question: requests.Distance) -> Response:
        """The distance between two nodes."""
        return await search(question)

    @router.post("/node", response_model=responses.Neighbourhood)
    async def node(question: requests.Browse) -> Response:
        """A node, and its relationships with the nodes at their other ends."""
        return await workers.answer(lambda: _neighbourhood(searcher, question))

    @router.get("/status", response_model=Status)
    async def status() -> Response:
        """Counts by label and type, the indexes, and whether they are stale."""
        return await workers.answer(lambda: as_json(searcher.db.status()))

    @router.post("/index", response_model=IndexReport)
    async def index(question: requests.Index) -> Response:
        """Build the indexes that are not current. Searches go on meanwhile, and no time limit applies."""
        return await workers.write(lambda: as_json(searcher.db.index(*question.kinds)))

    return router


def _answer(searcher: Searcher, question: requests.Search) -> dict[str, Any]:
    try:
        if isinstance(question, requests.Listing):
            answer = _results(searcher, question)
        else:
            assert isinstance(question, requests.Distance)
            a, b, found, stale = searcher.distance(question)
            answer = {"a": _node(a), "b": _node(b), "distance": found if math.isfinite(found) else None, "stale": stale}
    except AmbiguityError as error:
        raise HttpError(409, str(error), candidates=[_node(each) for each in error.candidates[:_SHOWN]]) from None
    return answer | {"cypher": equivalent_cypher(question)} if question.cypher else answer


def _results(searcher: Searcher, question: requests.Listing) -> dict[str, Any]:
    began = time.perf_counter()
    results = searcher.search(question)
    answer = {**as_json(results), "milliseconds": round(1000 * (time.perf_counter() - began), 3)}
    shown: list[Node] = []
    answer["results"] = [_tree(it, shown) if isinstance(it, Tree) else _hit(it, question, shown) for it in results]
    if isinstance(question, requests.Within):
        answer["start"] = [_node(searcher.db.node(id)) for id in question.start[:_SHOWN]]
    queries = [value for value in question.arguments().values() if isinstance(value, str)]
    return answer | {"highlight": matching_words(queries, {node.id: node for node in shown}.values())}


def _hit(hit: Hit, question: requests.Listing, shown: list[Node]) -> dict[str, Any]:
    shown.append(hit)
    described = _node(hit) | {"score": as_json(hit.score)}
    if getattr(question, "reasons", False):
        shown += [reason.node for reason in hit.reasons]
        described["reasons"] = [as_json(reason) | {"node": _node(reason.node)} for reason in hit.reasons]
    if getattr(question, "paths", False):
        described["path"] = hit.path and _subgraph(hit.path, shown)
    return described


def _tree(tree: Tree, shown: list[Node]) -> dict[str, Any]:
    return {"root": _node(tree.root), **_subgraph(tree, shown), "score": as_json(tree.score)}


def _subgraph(part: Path | Tree, shown: list[Node]) -> dict[str, Any]:
    shown += part.nodes
    return {"nodes": [_node(node) for node in part.nodes], "relationships": as_json(part.relationships)}


def _neighbourhood(searcher: Searcher, question: requests.Browse) -> dict[str, Any]:
    node, pairs, degree = searcher.browse(question)
    neighbours = [{"relationship": as_json(link), "node": _node(other)} for link, other in pairs]
    return {"node": _node(node), "neighbours": neighbours, "degree": degree}


def _node(node: Node) -> dict[str, Any]:
    described = {"id": node.id, "caption": node.caption, "labels": node.labels, "properties": as_json(node.properties)}
    return described | {"element_id": node.element_id} if node.element_id else described
