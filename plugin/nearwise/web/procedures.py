"""The route that the Java procedures call.

Its answers name nodes and relationships and hold none of their data, so a caller learns only what Neo4j lets it read.
A node is named by `[element id, id]`, in both directions.
"""

from __future__ import annotations

import math
from typing import Any

from pydantic import BaseModel, ValidationError
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..engine.results.elements import Hit, Node, Path, Tree
from ..engine.results.formats import as_json
from ..errors import QueryError
from . import requests
from .errors import HttpError, invalid
from .searcher import Searcher
from .workers import Workers


class _NodeList(BaseModel):
    nodes: list[tuple[str, str]]
    ranks: list[float]  # one for each node, or none


class _Call(BaseModel):
    database: str
    commit: int | None = None  # the number of the database's latest, if the plugin can tell
    arguments: dict[str, str | _NodeList | None]
    config: dict[str, Any]


def procedure_route(searcher: Searcher, workers: Workers) -> Route:
    async def call(request: Request) -> Response:
        name, body = request.path_params["name"], await request.body()
        return await (workers.write if name == "index" else workers.answer)(lambda: _answer(searcher, name, body))

    return Route("/procedures/{name}", call, methods=["POST"])


def _answer(searcher: Searcher, name: str, body: bytes) -> Any:
    try:
        call = _Call.model_validate_json(body)
    except ValidationError:
        raise QueryError("the plugin and the service differ; write the JAR again: `nearwise neo4j plugin`") from None
    _check_database(searcher, call.database)
    for argument in call.arguments.keys() & call.config.keys():
        raise QueryError(f"{argument} is an argument of nearwise.{name}, and no option")
    try:
        arguments = {argument: _chosen(searcher, value, argument) for argument, value in call.arguments.items()}
        with searcher.store.after_commit(call.commit):
            return _run(searcher, name, arguments | call.config)
    except ValidationError as error:
        raise invalid(error.errors()) from None
    except QueryError as error:
        if str(error).startswith("no node has the id"):  # its near spellings could be of nodes that are hidden
            raise QueryError(str(error).partition("; did you mean")[0].partition("; the choices are")[0]) from None
        raise


def _run(searcher: Searcher, name: str, given: dict[str, Any]) -> Any:
    if name == "status":
        status = searcher.db.status()
        return {"indexes": as_json(status.indexes), "stale": status.stale}
    if name == "index":
        return as_json(searcher.index(requests.IndexRequest.model_validate(given)))
    if name not in requests.SEARCH_REQUESTS:
        raise HttpError(404, f"the service has no procedure {name!r}; upgrade nearwise")
    request = requests.SEARCH_REQUESTS[name].model_validate(given)
    if name == "distance":
        a, b, found, _ = searcher.distance(request)
        return {"nodes": [_name(a), _name(b)], "distance": found if math.isfinite(found) else None}
    if name == "ask":
        results, _, quoted = searcher.ask(request)
        # The plugin shows the reading only to a caller who may read the values that it quotes.
        more = {"reading": as_json(results.reading), "quoted": [[_name(node), key] for node, key in quoted]}
        more["notes"] = results.notes
    else:
        results, more = searcher.search(request), {}
    rows = [_tree(each) if isinstance(each, Tree) else _hit(each, given) for each in results]
    return {"rows": rows, "method": results.method, "stale": results.stale, "complete": results.complete, **more}


def _check_database(searcher: Searcher, database: str) -> None:
    if database != searcher.store.database_id:
        serves = searcher.store.location if searcher.store.database_id else "a folder"
        raise HttpError(421, f"the service serves {serves}, and this call came from another database")


def _chosen(searcher: Searcher, value: str | _NodeList | None, argument: str) -> Any:
    """Keywords as they are; nodes as ids, or as ids with ranks."""
    if not isinstance(value, _NodeList):
        return value
    # A copy of a node has its original's `_nw_id`, and is known by its element id.
    snapshot = searcher.store.state().snapshot
    known = snapshot.find([element for element, _ in value.nodes]) >= 0
    ids = [pair[not by_element] for pair, by_element in zip(value.nodes, known.tolist(), strict=True)]
    if argument in ("a", "b") and len(ids) == 1:
        # An unknown id must be refused here, or it would be read as keywords.
        return ids[0] if snapshot.find(ids)[0] >= 0 else searcher.db.node(ids[0]).id
    return dict(zip(ids, value.ranks, strict=False)) if value.ranks else ids


def _hit(hit: Hit, given: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"node": _name(hit), "score": as_json(hit.score)}
    if given.get("reasons"):
        row["reasons"] = [{"node": _name(r.node), "distance": r.distance, "share": r.share} for r in hit.reasons]
    if given.get("paths") and hit.path:
        row["path"] = _subgraph(hit.path)
    return row


def _tree(tree: Tree) -> dict[str, Any]:
    return {**_subgraph(tree), "score": as_json(tree.score)}


def _subgraph(part: Path | Tree) -> dict[str, Any]:
    links = [[link.element_id, link.type] for link in part.relationships]
    return {"nodes": [_name(node) for node in part.nodes], "relationships": links}


def _name(node: Node) -> list[str | None]:
    return [node.element_id, node.id]
