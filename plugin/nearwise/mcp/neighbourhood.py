"""The `node` tool: a node, and a page of its neighbours for each type and direction, so that no type hides another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Ints, concatenate
from ..database import Database, reader_of
from ..engine.node_lookup import one_node
from ..engine.results.elements import Node, Relationship
from ..errors import QueryError, did_you_mean
from ..graph.omissions import Omissions
from ..search.common.view import View
from .describing import Describer
from .fitting import Detail, Reply, cut_notice, fitted
from .tools import NodeRequest

_CHARACTERS_PER_NEIGHBOUR = 10  # at least; so no more are read than a reply could hold


class _Pages(NamedTuple):
    nodes: Ints
    relationships: Ints
    counts: dict[tuple[str, str], int]  # of all the relationships, by type and direction


def node_reply(db: Database, request: NodeRequest, omissions: Omissions, size: int) -> Reply:
    node, limit = one_node(db, request.id), min(request.limit, size // _CHARACTERS_PER_NEIGHBOUR)
    pages, assembler, confirmed = reader_of(db).run(
        None, lambda view: _pages(view, node.id, request, limit), lambda found: found[:2]
    )
    listed: dict[tuple[str, str], list[tuple[Relationship, Node]]] = {key: [] for key in pages.counts}
    for link, other in assembler.neighbours(confirmed):
        listed.setdefault((link.type, "out" if link.start == node.id else "in"), []).append((link, other))
    longest = max(map(len, listed.values()), default=0)
    has_more = any(count > request.offset + limit for count in pages.counts.values())
    notes = {"notes": ["Not all neighbours are listed. For more, pass via with a limit or an offset."]}

    def write(detail: Detail) -> Reply:
        describer = Describer(omissions, detail.length)
        reply = describer.node(node)
        reply["relationships"] = [
            {"type": type, "direction": direction, "count": count}
            | {"nodes": [_neighbour(describer, *pair, at < detail.in_full) for at, pair in enumerate(page)]}
            for (type, direction), count in pages.counts.items()
            for page in [listed[type, direction][: detail.items]]
        ]
        cuts = {
            f"only {detail.items} neighbours of each type are listed": detail.items < longest,
            "some neighbours' properties are left out": detail.in_full < detail.items,
            "long values are shortened": describer.has_shortened,
        }
        advice = "Pass via and offset for other neighbours, or a limit of 0 for more of the node's own text."
        return reply | (notes if has_more else {}) | cut_notice(size, cuts, advice)

    return fitted(write, longest, size)


def _pages(view: View, id: str, request: NodeRequest, limit: int) -> _Pages:
    snapshot = view.snapshot
    if request.via is not None and request.via not in snapshot.types:
        raise QueryError(
            f"via: no relationship has the type {request.via!r}{did_you_mean(request.via, snapshot.types)}"
        )
    node = int(snapshot.resolve([id])[0])
    others, links = snapshot.around(node, None)
    groups = 2 * snapshot.type_of[links] + (snapshot.starts[links] != node)
    counts, chosen = {}, []
    for group in np.unique(groups).tolist():
        type, direction = snapshot.types[group // 2], ("out", "in")[group % 2]
        if request.via in (None, type) and request.direction in ("both", direction):
            places = np.flatnonzero(groups == group)
            counts[type, direction] = len(places)
            chosen.append(places[min(request.offset, len(places)) :][:limit])
    page = concatenate(chosen, np.int64)
    return _Pages(others[page], links[page], counts)


def _neighbour(describer: Describer, link: Relationship, other: Node, in_full: bool) -> dict[str, Any]:
    """A node without a caption, such as an order's line, is known only by its properties."""
    described = describer.brief(other)
    if in_full and "caption" not in described:
        described = describer.node(other)
    if in_full and (properties := describer.properties((link.type,), link.properties)):
        described["relationship"] = properties
    return described
