"""`within`: the matches of some keywords among the nodes that a start reaches."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.arrays import Ints
from ...errors import QueryError, did_you_mean
from ...graph.snapshot import Snapshot
from ..common.answer import Answer
from ..common.filtering import node_filter
from ..common.options import WithinOptions
from ..common.view import View
from .bfs import BfsTree, ShortestWalks
from .hits import best_hits
from .scope_index import ScopeIndex, find_scope
from .subgraph import FollowedSubgraph


def within(view: View, start: str | Iterable[str], query: str, options: WithinOptions) -> Answer:
    """The nodes that match every keyword and that `start` reaches, itself included, by text relevance.

    Both methods are exact. `scan` costs the relationships in the scope, and `index` about the matches in it.
    """
    via, direction, max_depth, method, limit, condition = options
    types = None if via is None else frozenset(_strings("via", via, "a relationship type"))
    subgraph, scope = view.memo(("within", types, direction), lambda: _plan(view, types, direction))
    starts = _starts(view.snapshot, start)
    selection, where = view.select(query), node_filter(view, condition)
    notes = where.notes if where else []
    if scope and method != "scan" and max_depth is None:
        nodes, scores = best_hits(view.text, selection, scope.reachable(starts), limit, where)
        return Answer(nodes, scores, "index", selection.unmatched, notes, walk=ShortestWalks(subgraph, starts))
    notes += [_why_scan(view, subgraph, scope)] if method == "index" else []
    nodes, scores = best_hits(view.text, selection, BfsTree(subgraph, starts, max_depth), limit, where)
    return Answer(nodes, scores, "scan", selection.unmatched, notes, walk=ShortestWalks(subgraph, starts, max_depth))


def _plan(view: View, types: frozenset[str] | None, direction: str) -> tuple[FollowedSubgraph, ScopeIndex | None]:
    snapshot = view.snapshot
    for name in sorted(types or ()):
        if name not in snapshot.types:
            raise QueryError(f"via: no relationship has the type {name!r}{did_you_mean(name, snapshot.types)}")
    subgraph = FollowedSubgraph(snapshot, snapshot.types if types is None else types, direction)
    index = view.index("within")
    return subgraph, None if index is None else find_scope(index, subgraph)


def _starts(snapshot: Snapshot, start: str | Iterable[str]) -> Ints:
    if isinstance(start, str):
        return snapshot.resolve((start,))
    given = start if isinstance(start, Iterable) else [start]
    return snapshot.resolve(_strings("start", [getattr(each, "id", each) for each in given], "a node's id"))


def _strings(name: str, given: Any, meaning: str) -> tuple[str, ...]:
    if isinstance(given, str):
        return (given,)
    strings = tuple(given) if isinstance(given, Iterable) else (given,)
    for each in strings:
        if not isinstance(each, str):
            raise QueryError(f"{name} must be {meaning}, as a string, or a list of them, not {each!r}")
    return strings


def _why_scan(view: View, subgraph: FollowedSubgraph, scope: ScopeIndex | None) -> str:
    if view.index("within") is None:
        return view.without_index("within", "index", "scan")
    if scope:
        return "The index does not know depths, so scan ran in place of index."
    types = " and ".join(subgraph.types) or "no type"
    return f"No indexed scope follows just {types}, so scan ran in place of index; see [within] scopes."
