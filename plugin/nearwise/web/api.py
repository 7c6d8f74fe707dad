"""The routes under /api, for the search page and for programs."""

import math
import time
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Depends, Response
from fastapi.security import HTTPBearer

from ..engine.node_lookup import AmbiguityError
from ..engine.results.elements import Hit, Node, Path, Tree
from ..engine.results.formats import as_json
from ..engine.results.reports import IndexReport, Status
from ..search.common.options import SEARCHES
from . import requests, responses
from .cypher import equivalent_cypher
from .errors import HttpError
from .highlight import matching_words, subject_words
from .searcher import Searcher
from .workers import Workers

_SHOWN = 20  # of candidates, and of starts


def api_routes(searcher: Searcher, workers: Workers) -> APIRouter:
    router = APIRouter(
        prefix="/api",
        dependencies=[Depends(HTTPBearer(auto_error=False))],  # the guard checks the token; this documents it
        responses={status: {"model": responses.Error, "description": "Refused"} for status in ("4XX", "5XX")},
        generate_unique_id_function=lambda route: route.name,
    )

    for name, model in requests.SEARCH_REQUESTS.items():
        response = {"connect": responses.Trees, "distance": responses.Distance}.get(name, responses.Hits)
        endpoint = _search_endpoint(searcher, workers, model)
        router.post(f"/{name}", name=name, description=SEARCHES[name].summary, response_model=response)(endpoint)

    @router.post("/node", response_model=responses.Neighbourhood)
    async def node(request: requests.NodeRequest) -> Response:
        """A node, and its relationships with the nodes at their other ends."""
        return await workers.answer(lambda: _neighbourhood(searcher, request))

    @router.post("/complete", response_model=responses.Completions)
    async def complete(request: requests.CompletionRequest) -> Response:
        """The names in the graph that the end of a text may be the start of."""
        return await workers.answer(lambda: {"completions": [each._asdict() for each in searcher.complete(request)]})

    @router.get("/examples", response_model=responses.Examples)
    async def examples() -> Response:
        """A few questions about this graph, each of which ask answers by a pattern."""
        return await workers.answer(lambda: {"questions": searcher.examples()})

    @router.get("/status", response_model=Status)
    async def status() -> Response:
        """Counts by label and type, the indexes, and whether they are stale."""
        return await workers.answer(lambda: as_json(searcher.db.status()))

    @router.post("/index", response_model=IndexReport)
    async def index(request: requests.IndexRequest) -> Response:
        """Build the indexes that are not current. Searches go on meanwhile, and no time limit applies."""
        return await workers.write(lambda: as_json(searcher.index(request)))

    return router


def _search_endpoint(searcher: Searcher, workers: Workers, model: type[requests.SearchRequest]) -> Callable[..., Any]:
    async def endpoint(request: requests.SearchRequest) -> Response:
        return await workers.answer(lambda: _answer(searcher, request))

    endpoint.__annotations__["request"] = model  # FastAPI reads the body's model from here
    return endpoint


def _answer(searcher: Searcher, request: requests.SearchRequest) -> dict[str, Any]:
    try:
        if request.name != "distance":
            answer = _results(searcher, request)
        else:
            a, b, found, stale = searcher.distance(request)
            answer = {"a": _node(a), "b": _node(b), "distance": found if math.isfinite(found) else None, "stale": stale}
    except AmbiguityError as error:
        raise HttpError(409, str(error), candidates=[_node(each) for each in error.candidates[:_SHOWN]]) from None
    if request.cypher:
        answer["cypher"] = equivalent_cypher(request, answer.get("reading"), searcher.level())
    return answer


def _results(searcher: Searcher, request: requests.SearchRequest) -> dict[str, Any]:
    began = time.perf_counter()
    results, readings, _ = searcher.ask(request) if request.name == "ask" else (searcher.search(request), (), ())
    answer = {**as_json(results), "milliseconds": round(1000 * (time.perf_counter() - began), 3)}
    shown: list[Node] = []
    answer["results"] = [_tree(it, shown) if isinstance(it, Tree) else _hit(it, request, shown) for it in results]
    if readings:
        answer["readings"] = readings
    if request.name == "within":
        answer["start"] = [_node(searcher.db.node(id)) for id in request.arguments()["start"][:_SHOWN]]
    queries = [value for value in request.arguments().values() if isinstance(value, str)]
    queries = [subject_words(queries[0], results)] if results.reading else queries
    return answer | {"highlight": matching_words(queries, {node.id: node for node in shown}.values())}


def _hit(hit: Hit, request: requests.SearchRequest, shown: list[Node]) -> dict[str, Any]:
    shown.append(hit)
    described = _node(hit) | {"score": as_json(hit.score)}
    if request.wants("reasons"):
        shown += [reason.node for reason in hit.reasons]
        described["reasons"] = [as_json(reason) | {"node": _node(reason.node)} for reason in hit.reasons]
    if request.wants("paths"):
        described["path"] = hit.path and _subgraph(hit.path, shown)
    return described


def _tree(tree: Tree, shown: list[Node]) -> dict[str, Any]:
    return {"root": _node(tree.root), **_subgraph(tree, shown), "score": as_json(tree.score)}


def _subgraph(part: Path | Tree, shown: list[Node]) -> dict[str, Any]:
    shown += part.nodes
    return {"nodes": [_node(node) for node in part.nodes], "relationships": as_json(part.relationships)}


def _neighbourhood(searcher: Searcher, request: requests.NodeRequest) -> dict[str, Any]:
    node, pairs, degree = searcher.browse(request)
    neighbours = [{"relationship": as_json(link), "node": _node(other)} for link, other in pairs]
    return {"node": _node(node), "neighbours": neighbours, "degree": degree}


def _node(node: Node) -> dict[str, Any]:
    described = {"id": node.id, "caption": node.caption, "labels": node.labels, "properties": as_json(node.properties)}
    return described | {"element_id": node.element_id} if node.element_id else described
