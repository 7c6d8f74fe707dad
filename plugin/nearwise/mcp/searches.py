"""Runs a search for an agent, and writes its hits or trees with their evidence."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..engine.node_lookup import id_or_keywords
from ..engine.results.elements import Hit, Tree
from ..engine.results.formats import as_json, remarks
from ..engine.results.sequence import Results
from ..graph.omissions import Omissions
from ..web.requests import SearchRequest
from ..web.searcher import Searcher
from .describing import Describer, rounded, shortened
from .fitting import Detail, Reply, cut_notice, fitted

MOST_RESULTS = 10_000
_MOST_REASONS, _MOST_READINGS, _MOST_NOTES, _NOTE_LENGTH = 3, 3, 8, 300
_FEW = 10  # hits
_SETS = {"near": ("find", "near"), "rank": ("query",)}
_STALE = "The graph has changed since it was indexed, or is changing."
_IF_EMPTY = {
    "ask": "Check the reading against schema, or look the names up with match.",
    "match": "A hit must hold every keyword as it is spelled. Try fewer words, a prefix*, or ask.",
    "near": 'Nothing to find lies within reach. Try a larger max_distance, or require "any".',
    "within": "Try another direction or via; the node tool shows which relationships the start has.",
    "rank": 'Try require "any", fewer keywords, or no label.',
    "connect": "Every keyword must match some node. Check each with match, or try fewer.",
    "where": "No hit passes where. Text must match exactly, except with $ilike. Search without it to see the values.",
}


def search_reply(searcher: Searcher, request: SearchRequest, omissions: Omissions, size: int) -> Reply:
    given = dict(request)
    limit = MOST_RESULTS if given["limit"] is None else min(given["limit"], MOST_RESULTS)
    sets = {name: given[name] for name in _SETS.get(request.name, ()) if isinstance(given[name], str)}
    request.replace(limit=limit, **{name: id_or_keywords(searcher.db, text) for name, text in sets.items()})
    results = searcher.ask(request).results if request.name == "ask" else searcher.search(request)
    head = _reading(results, size) | _other_readings(searcher, request, size) if results.reading else {}
    if isinstance(given.get("start"), str):
        head["start"] = request.arguments()["start"][0]
    notes = [shortened(note, _NOTE_LENGTH) for note in _notes(request, results, limit)][
        : min(_MOST_NOTES, size // 1000)
    ]
    asked = [results.reading.property] if results.reading and results.reading.property else []

    def write(detail: Detail) -> Reply:
        describer, shown = Describer(omissions, detail.length), results[: detail.items]
        items = [
            _tree(describer, each)
            if isinstance(each, Tree)
            else _hit(describer, each, request, None if at < detail.in_full else asked)
            for at, each in enumerate(shown)
        ]
        for item in items:
            describer.names.pop(item.get("id", ""), None)
        cuts = {
            f"only the first {len(shown)} results are shown": len(shown) < len(results),
            f"only the first {detail.in_full} have their properties": 0 < detail.in_full < len(shown),
            "properties are left out": detail.in_full == 0 < len(shown),
            "long values are shortened": describer.has_shortened,
        }
        cut = cut_notice(size, cuts, _advice_on_cuts(request))
        rest = {"names": describer.names, "notes": notes}
        return {**head, "count": len(results), "results": items, **{k: v for k, v in rest.items() if v}, **cut}

    return fitted(write, len(results), size)


def distance_reply(searcher: Searcher, request: SearchRequest, omissions: Omissions, size: int) -> Reply:
    a, b, found, stale = searcher.distance(request)
    describer, is_reached = Describer(omissions, size), math.isfinite(found)
    notes = [_STALE] * stale + ["There is no path within max_distance. Try a larger one, such as 12."] * (
        not is_reached
    )
    reply = {"a": describer.brief(a), "b": describer.brief(b), "distance": found if is_reached else None}
    return fitted(lambda _: reply | {"notes": notes} if notes else reply, 0, size)


def _reading(results: Results[Any], size: int) -> Reply:
    reading = {name: value for name, value in as_json(results.reading).items() if value}
    if len(reading.get("cypher", "")) > size // 8:  # half a statement is of no use
        del reading["cypher"]
    if "unused" in reading:
        reading["unused"] = reading["unused"][:20]
    return {"reading": {"method": results.method, **reading}}


def _other_readings(searcher: Searcher, request: SearchRequest, size: int) -> Reply:
    """By their numbers. They are sought in a call of their own, so that they use none of the answer's work limit."""
    readings = searcher.ask(request.model_copy(update={"choice": 0, "limit": 0, "where": None})).readings
    chosen = dict(request)["choice"] or 0
    others = [(str(at), text) for at, text in enumerate(readings) if at != chosen and len(text) <= size // 16]
    return {"other_readings": dict(others[:_MOST_READINGS])} if others else {}


def _notes(request: SearchRequest, results: Results[Any], limit: int) -> Iterator[str]:
    if results.stale:
        yield _STALE
    if limit and len(results) == limit and request.name not in ("rank", "connect"):  # these nearly always have more
        yield f"The limit of {limit:,} was reached, so there may be more."
    yield from (said := remarks(results))
    if limit and not results and not said:
        yield _IF_EMPTY["where" if request.options().get("where") else request.name]
    if request.name == "near" and 0 < len(results) < min(limit, _FEW) and all(map(_is_near_node, results)):
        yield 'The only hits are the Near nodes themselves. Try metric "specific", or a larger max_distance.'


def _is_near_node(hit: Hit) -> bool:
    return any(reason.distance == 0 for reason in hit.reasons)


def _advice_on_cuts(request: SearchRequest) -> str:
    evidence = " and ".join(name for name in ("paths", "reasons") if request.wants(name))
    return f"Narrow the search{f', set {evidence} to false,' if evidence else ''} or read one result with node."


def _hit(describer: Describer, hit: Hit, request: SearchRequest, properties: list[str] | None) -> Reply:
    described = describer.node(hit, properties) | {"score": rounded(hit.score)}
    if request.wants("paths") and hit.path and hit.path.relationships:
        described["path"] = describer.path(hit.path)
    if request.wants("reasons") and hit.reasons:
        described["reasons"] = [
            {"id": describer.mention(each.node)}
            | ({"distance": rounded(each.distance or 0)} if each.share is None else {"share": round(each.share, 2)})
            for each in hit.reasons[:_MOST_REASONS]
        ]
    return described


def _tree(describer: Describer, tree: Tree) -> Reply:
    links = [[link.start, describer.arrow(link), link.end] for link in tree.relationships]
    return {"nodes": list(map(describer.mention, tree.nodes)), "relationships": links, "score": rounded(tree.score)}
