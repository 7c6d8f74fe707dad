"""A search as Cypher to copy: the procedure call, and the plain statement."""

from __future__ import annotations

from typing import Any

from nearwise_cypher import _literal

from ..engine.plain_cypher import plain_statement
from ..errors import QueryError
from .requests import Search


def equivalent_cypher(question: Search) -> dict[str, Any]:
    if question.name == "connect":
        return {"call": _call(question), "plain": None, "caveats": ["plain Cypher has no connect"]}
    try:
        plain, caveats = plain_statement(question.name, question.arguments(), question.options())
    except QueryError as error:
        return {"call": _call(question), "plain": None, "caveats": [str(error)]}
    return {"call": _call(question), "plain": plain, "caveats": caveats}


def _call(question: Search) -> str:
    arguments = [_nodes(value) for value in question.arguments().values()]
    if options := question.options():
        arguments.append("{" + ", ".join(f"{name}: {_literal(value)}" for name, value in options.items()) + "}")
    call = f"nearwise.{question.name}({', '.join(arguments)})"
    if question.name == "distance":
        return f"RETURN {call} AS distance"
    columns = "nodes, relationships, score" if question.name == "connect" else "node, score"
    return f"CALL {call}\nYIELD {columns}\nRETURN {columns}"


def _nodes(chosen: Any) -> str:
    """Ranked ids become a list, since not every id can be written as the key of a map."""
    if isinstance(chosen, dict):
        return "[" + ", ".join(f"{{node: {_literal(id)}, score: {_literal(r)}}}" for id, r in chosen.items()) + "]"
    return _literal(chosen)
