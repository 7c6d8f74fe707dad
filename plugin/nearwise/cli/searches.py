"""The search verbs. Under `nearwise cypher` the same verbs print a statement instead of running."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..engine.node_lookup import id_or_keywords, one_node
from ..errors import QueryError
from .arguments import keywords
from .options import DatabaseName, Db, Json, SettingsFile, opened
from .search_flags import with_options
from .statements import ids_for, is_plain, print_pattern, print_statement, sets_for
from .terminal import complain, print_json, say

if TYPE_CHECKING:
    from ..database import Database
    from ..engine.results.sequence import Results

Words = Annotated[list[str], typer.Argument(metavar="KEYWORDS...", show_default=False)]
AnyWords = Annotated[list[str] | None, typer.Argument(metavar="[KEYWORDS]...", show_default=False)]
OneNode = Annotated[str, typer.Argument(help="An id, or keywords that pick one node.")]
Explain = Annotated[bool, typer.Option("--explain", help="Show a shortest path for each hit.")]


@with_options("ask")
def ask(
    context: typer.Context,
    words: Annotated[list[str], typer.Argument(metavar="QUESTION...", show_default=False)],
    *,
    options: dict[str, Any],
    explain: Annotated[bool, typer.Option("--explain", help="Show the path that leads to each hit.")] = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Answer a question, as you would put it to a person.

    Example: nearwise ask "Who directed Face/Off?"
    """
    question = keywords(*words)
    with opened(db, database, settings) as store:
        hits = store.ask(question, **options)
        if is_plain(context):
            return print_pattern(hits, as_json)
        from ..web.highlight import subject_words

        return _show(store, hits, as_json, explain, subject_words(question, hits) if hits.method == "text" else "")


@with_options("near")
def near(
    context: typer.Context,
    find: Annotated[str, typer.Argument(help="Keywords for what to find.")],
    near: Annotated[list[str], typer.Argument(help="Keywords for what it should be near, or an id.")],
    *,
    options: dict[str, Any],
    explain: Explain = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Find what is near these things.

    Example: nearwise near movie "Travolta Cage" --limit 5
    """
    sought, close = keywords(find), keywords(*near)
    if is_plain(context):
        return print_statement("near", options, as_json, **sets_for(db, database, settings, find=sought, near=close))
    with opened(db, database, settings) as store:
        return _show(
            store, store.near(id_or_keywords(store, sought), id_or_keywords(store, close), **options), as_json, explain
        )


@with_options("within")
def within(
    context: typer.Context,
    start: OneNode,
    words: AnyWords = None,
    *,
    options: dict[str, Any],
    explain: Explain = False,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Search among all that a node reaches. With no keywords, list it all.

    Example: nearwise within Middle-earth dragon --via CONTAINS
    """
    query = keywords(*words or ())
    if is_plain(context):
        return print_statement("within", options, as_json, start=ids_for(db, database, settings, start), query=query)
    with opened(db, database, settings) as store:
        origin = one_node(store, keywords(start)).id
        hits = store.within(origin, query, **options)
        _show(store, hits, as_json, explain, query)
        if len(hits) < 2 and options["direction"] == "out" and _leads_nowhere(store, origin, options["via"]):
            complain("note", f"no relationship leads out of {origin}; try --direction in")
        return None


@with_options("rank")
def rank(
    context: typer.Context,
    words: AnyWords = None,
    *,
    options: dict[str, Any],
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Rank the authorities on a topic. With no keywords, give the global rank.

    Example: nearwise rank "science fiction" --label Person
    """
    query = keywords(*words or ())
    if is_plain(context):
        return print_statement("rank", options, as_json, **sets_for(db, database, settings, query=query))
    with opened(db, database, settings) as store:
        return _show(store, store.rank(id_or_keywords(store, query), **options), as_json)


@with_options("connect")
def connect(
    context: typer.Context,
    words: Words,
    *,
    options: dict[str, Any],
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
    with opened(db, database, settings) as store:
        trees = store.connect(query := keywords(*words), **options)
        return _show(store, trees, as_json, query=query)


@with_options("match")
def match(
    context: typer.Context,
    words: Words,
    *,
    options: dict[str, Any],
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
        return print_statement("match", options, as_json, query=query)
    with opened(db, database, settings) as store:
        return _show(store, store.match(query, **options), as_json, query=query)


@with_options("distance")
def distance(
    context: typer.Context,
    a: OneNode,
    b: OneNode,
    *,
    options: dict[str, Any],
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Measure the distance between two nodes.

    Example: nearwise distance travolta cage
    """
    if is_plain(context):
        a, b = ids_for(db, database, settings, a, b)
        return print_statement("distance", options, as_json, a=a, b=b)
    with opened(db, database, settings) as store:
        a, b = one_node(store, keywords(a)).id, one_node(store, keywords(b)).id
        found = store.distance(a, b, **options)
    if as_json:
        return print_json({"a": a, "b": b, "distance": found if math.isfinite(found) else None})
    if math.isinf(found) and options["metric"] == "shortest" and options["max_distance"] is None:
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
    step = partial(store.within, start, via=via, max_depth=1, limit=2)
    return len(step(direction="out")) == 1 < len(step(direction="in"))
