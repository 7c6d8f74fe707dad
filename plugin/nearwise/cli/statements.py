"""`nearwise cypher`: a search printed as a plain statement."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import typer

from ..engine.node_lookup import id_or_keywords, one_node
from ..errors import QueryError, StoreError
from .arguments import keywords
from .options import opened
from .terminal import complain, print_json

if TYPE_CHECKING:
    from ..engine.results.elements import Hit
    from ..engine.results.sequence import Results


def is_plain(context: typer.Context) -> bool:
    return context.parent is not None and context.parent.info_name == "cypher"


def print_statement(search: str, options: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    from ..engine.plain_cypher import plain_statement

    statement, caveats = plain_statement(search, arguments, options)
    print_json({"statement": statement, "caveats": caveats}) if as_json else print(statement)
    for caveat in caveats:
        complain("warning", caveat)


def print_pattern(hits: Results[Hit], as_json: bool) -> None:
    if hits.reading and hits.reading.pattern and hits.reading.cypher is None:
        raise QueryError("plain Cypher compares these values of where differently; use CALL nearwise.ask")
    if not hits.reading or hits.reading.cypher is None:
        raise QueryError("no pattern accounts for this question, and a search by text has no plain statement")
    print_json({"statement": hits.reading.cypher, "caveats": hits.notes}) if as_json else print(hits.reading.cypher)
    for note in hits.notes:
        complain("warning", note)


def ids_for(db: str | None, database: str | None, settings: str | None, *texts: str) -> list[str]:
    """Keywords pick a node where there is a store to ask. Printing a statement needs none, so else they are ids."""
    try:
        with opened(db, database, settings) as store:
            return [one_node(store, keywords(text)).id for text in texts]
    except StoreError as error:
        complain("warning", f"{' and '.join(map(repr, texts))} taken for an id, since {error}")
        return list(texts)


def sets_for(db: str | None, database: str | None, settings: str | None, **texts: str) -> dict[str, Any]:
    """Keywords, or an id where the store has one that is written so."""
    if any(":" in text[1:] for text in texts.values()):
        with suppress(StoreError), opened(db, database, settings) as store:
            return {name: id_or_keywords(store, text) for name, text in texts.items()}
    return dict(texts)
