"""The search verbs. Under `nearwise cypher` the same verbs print a statement instead of running."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..engine.node_lookup import one_node
from ..errors import QueryError
from .arguments import keywords, nodes
from .options import DatabaseName, Db, Json, SettingsFile, opened
from .statements import ids_for, is_plain, print_statement, sets_for
from .terminal import complain, print_json, say

if TYPE_CHECKING:
    from ..database import Database
    from ..engine.results.sequence import Results

Words = Annotated[list[str], typer.Argument(metavar="KEYWORDS...", show_default=False)]
AnyWords = Annotated[list[str] | None, typer.Argument(metavar="[KEYWORDS]...", show_default=False)]
OneNode = Annotated[str, typer.Argument(help="An id, or keywords that pick one node.")]
Limit = Annotated[str, typer.Option(metavar="N|all", help="How many results.")]
MaxDistance = Annotated[
    float | None, typer.Option(help="Nodes further apart have no bond.", show_default="the setting")
]
Metric = Annotated[str, typer.Option(help="shortest, or hierarchy: steps up to a common ancestor.")]
NearMethod = Annotated[str, typer.Option(help="auto, scan, hubs or labels.")]
Explain = Annotated[bool, typer.Option("--explain", help="Show a shortest path for each hit.")]


def near(
    context: typer.Context,
    find: Annotated[str, typer.Argument(help="Keywords for what to find.")],
    near: Annotated[list[str], typer.Argument(help="Keywords for what it should be near, or an id.")],
    score: Annotated[str, typer.Option(help="How a node's bonds combine: sum, max or belief.")] = "sum",
    exponent: Annotated[float, typer.Option(help="A bond is 1 / distance to this power.")] = 2,
    max_distance: MaxDistance = None,
    require: Annotated[str, typer.Option(help="any, or all: within reach of every Near keyword.")] = "any",
    metric: Metric = "shortest",
    method: NearMethod = "auto",
    limit: Limit = "10",
    explain: Explain = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Find what is near these things.

    Example: nearwise near movie "Travolta Cage" --limit 5
    """
    options: dict[str, Any] = {"score": score, "exponent": exponent, "max_distance": max_distance, "require": require}
    options |= {"metric": metric, "method": method, "limit": _limit(limit)}
    sought, close = keywords(find), keywords(*near)
    if is_plain(context):
        return print_statement("near", options, as_json, **sets_for(db, database, settings, find=sought, near=close))
    with opened(db, database, settings) as store:
        return _show(store, store.near(nodes(store, sought), nodes(store, close), **options), as_json, explain)


def within(
    context: typer.Context,
    start: OneNode,
    words: AnyWords = None,
    via: Annotated[list[str] | None, typer.Option(help="A type to follow; repeat it.", show_default="all")] = None,
    direction: Annotated[str, typer.Option(help="out, in or both.")] = "out",
    max_depth: Annotated[int | None, typer.Option(help="The most steps from the start.")] = None,
    method: Annotated[str, typer.Option(help="auto, scan or index.")] = "auto",
    limit: Limit = "10",
    explain: Explain = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Search among all that a node reaches. With no keywords, list it all.

    Example: nearwise within Middle-earth dragon --via CONTAINS
    """
    options: dict[str, Any] = {"via": via or None, "direction": direction, "max_depth": max_depth, "method": method}
    options["limit"], query = _limit(limit), keywords(*words or ())
    if is_plain(context):
        return print_statement("within", options, as_json, start=ids_for(db, database, settings, start), query=query)
    with opened(db, database, settings) as store:
        origin = one_node(store, keywords(start)).id
        hits = store.within(origin, query, **options)
        _show(store, hits, as_json, explain, query)
        if len(hits) < 2 and direction == "out" and _leads_nowhere(store, origin, via):
            complain("note", f"no relationship leads out of {origin}; try --direction in")
        return None


def rank(
    context: typer.Context,
    words: AnyWords = None,
    label: Annotated[str | None, typer.Option(help="Show only nodes with this label.")] = None,
    require: Annotated[str, typer.Option(help="all multiplies the keywords' ranks; any does not.")] = "all",
    global_weight: Annotated[float, typer.Option(help="Multiply by the global rank to this power.")] = 0,
    normalize: Annotated[bool, typer.Option("--normalize", help="Keep common words from drowning rare ones.")] = False,
    profile: Annotated[str | None, typer.Option(help="A named set of rates from the settings.")] = None,
    method: Annotated[str, typer.Option(help="auto, solve or index.")] = "auto",
    limit: Limit = "10",
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Rank the authorities on a topic. With no keywords, give the global rank.

    Example: nearwise rank "science fiction" --label Person
    """
    options: dict[str, Any] = {"label": label, "require": require, "global_weight": global_weight}
    options |= {"normalize": normalize, "profile": profile, "method": method, "limit": _limit(limit)}
    query = keywords(*words or ())
    if is_plain(context):
        return print_statement("rank", options, as_json, **sets_for(db, database, settings, query=query))
    with opened(db, database, settings) as store:
        return _show(store, store.rank(nodes(store, query), **options), as_json)


def connect(
    context: typer.Context,
    words: Words,
    ranking: Annotated[str, typer.Option(help="relevance, size or banks.")] = "relevance",
    method: Annotated[str, typer.Option(help="auto, backward, bidirectional or clusters.")] = "auto",
    limit: Limit = "10",
    time_limit: Annotated[float | None, typer.Option(help="Seconds.", show_default="the setting")] = None,
    work_limit: Annotated[int | None, typer.Option(help="Steps of search.", show_default="the setting")] = None,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Show how things are connected, as small trees.

    Example: nearwise connect "bacon hanks"
    """
    if is_plain(context):
        raise QueryError("plain Cypher has no connect; use CALL nearwise.connect, or `nearwise connect`")
    options: dict[str, Any] = {"ranking": ranking, "method": method, "limit": _limit(limit)}
    with opened(db, database, settings) as store:
        trees = store.connect(query := keywords(*words), time_limit=time_limit, work_limit=work_limit, **options)
        return _show(store, trees, as_json, query=query)


def match(
    context: typer.Context,
    words: Words,
    limit: Limit = "10",
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Find the nodes that hold every keyword.

    Example: nearwise match '"loan shark" -miami'
    """
    query = keywords(*words)
    if is_plain(context):
        return print_statement("match", {"limit": _limit(limit)}, as_json, query=query)
    with opened(db, database, settings) as store:
        return _show(store, store.match(query, limit=_limit(limit)), as_json, query=query)


def distance(
    context: typer.Context,
    a: OneNode,
    b: OneNode,
    max_distance: MaxDistance = None,
    metric: Metric = "shortest",
    method: NearMethod = "auto",
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Measure the distance between two nodes.

    Example: nearwise distance travolta cage
    """
    options: dict[str, Any] = {"max_distance": max_distance, "metric": metric, "method": method}
    if is_plain(context):
        a, b = ids_for(db, database, settings, a, b)
        return print_statement("distance", options, as_json, a=a, b=b)
    with opened(db, database, settings) as store:
        a, b = one_node(store, keywords(a)).id, one_node(store, keywords(b)).id
        found = store.distance(a, b, **options)
    if as_json:
        return print_json({"a": a, "b": b, "distance": found if math.isfinite(found) else None})
    if math.isinf(found) and metric == "shortest" and max_distance is None:
        complain("note", "there is no path within [near] max_distance; try --max-distance inf")
    return say(f"{found:.15g}")


def _show(store: Database, results: Results[Any], as_json: bool, explain: bool = False, query: str = "") -> None:
    from ..engine.results.formats import results_json
    from .results import show_results

    print_json(results_json(results, paths=explain)) if as_json else show_results(results, query, explain)
    if (
        not results
        and results.unmatched
        and not any(results.unmatched.values())
        and not (found := store.status()).nodes
    ):
        complain("note", f"{found.location} is empty; run `nearwise load`")


def _leads_nowhere(store: Database, start: str, via: list[str] | None) -> bool:
    out, back = (store.within(start, via=via or None, direction=way, max_depth=1, limit=2) for way in ("out", "in"))
    return len(out) == 1 < len(back)


def _limit(text: str) -> int | None:
    if text.lower() in ("all", "none"):
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise typer.BadParameter(f"{text!r} is neither a whole number from 0 up nor 'all'", param_hint="--limit")
    return int(text)
