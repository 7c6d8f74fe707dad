"""A search as Cypher to copy: the procedure call, and the plain statement."""

from __future__ import annotations

from typing import Any

from nearwise_cypher import _literal

from ..engine.plain_cypher import plain_statement
from ..errors import QueryError
from .requests import SearchRequest


def equivalent_cypher(request: SearchRequest, reading: dict[str, Any] | None, level: str) -> dict[str, Any]:
    if reading is not None:
        lacking = "a pattern with this where" if "pattern" in reading else "a search by text"
        caveats = [] if "cypher" in reading else [f"{lacking} has no plain statement"]
        return {"call": _call(request), "plain": reading.get("cypher"), "caveats": caveats}
    if request.name == "connect":
        return {"call": _call(request), "plain": None, "caveats": ["plain Cypher has no connect"]}
    if level != "all":
        return {"call": _call(request), "plain": None, "caveats": ["plain Cypher needs `nearwise index --publish all`"]}
    try:
        plain, caveats = plain_statement(request.name, request.arguments(), request.options())
    except QueryError as error:
        return {"call": _call(request), "plain": None, "caveats": [str(error)]}
    return {"call": _call(request), "plain": plain, "caveats": caveats}


def _call(request: SearchRequest) -> str:
    arguments = [_nodes(value) for value in request.arguments().values()]
    if options := request.options() | ({"choice": choice} if (choice := dict(request).get("choice")) else {}):
        written = (f"{name}: {_where(value) if name == 'where' else _nodes(value)}" for name, value in options.items())
        arguments.append("{" + ", ".join(written) + "}")
    call = f"nearwise.{request.name}({', '.join(arguments)})"
    if request.name == "distance":
        return f"RETURN {call} AS distance"
    columns = "nodes, relationships, score" if request.name == "connect" else "node, score"
    return f"CALL {call}\nYIELD {columns}\nRETURN {columns}"


def _where(condition: Any) -> str:
    """A parameter stands in for a condition on a property whose name cannot be written as the key of a map."""
    try:
        return _literal(condition)
    except ValueError:
        return "$where"


def _nodes(chosen: Any) -> str:
    """Ranked ids become a list, since not every id can be written as the key of a map."""
    if isinstance(chosen, dict):
        return "[" + ", ".join(f"{{node: {_literal(id)}, score: {_literal(r)}}}" for id, r in chosen.items()) + "]"
    return _literal(chosen)
