"""From command-line text to keywords or ids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from ..errors import QueryError

if TYPE_CHECKING:
    from ..database import Database

_CANDIDATES = 8


def keywords(*words: str) -> str:
    """Unknown options reach a search as words, so that `-word` can; a mistyped `--option` is refused here."""
    if wrong := next((word for word in words if word.startswith("--") and word[2:3].isalpha()), None):
        raise typer.BadParameter(f"there is no option {wrong}")
    return " ".join(words)


def nodes(db: Database, text: str) -> str | Sequence[str]:
    """Keywords, unless the text is a node's id of the form `Label:key`."""
    return [text] if ":" in text[1:] and _has(db, text) else text


def one_node(db: Database, text: str) -> str:
    """The id that the text is, or that of the one node which it picks as keywords."""
    from ..text.words import words

    try:
        return db.node(text).id
    except QueryError as error:
        unknown = error
    hits = db.match(text, limit=200)
    named = [hit for hit in hits if hit.caption == text] or [hit for hit in hits if words(hit.caption) == words(text)]
    if len(fitting := named or list(hits)) == 1:
        return fitting[0].id
    if not fitting:
        close = " or ".join(repr(each) for spellings in hits.unmatched.values() for each in spellings)
        if close and "did you mean" not in str(unknown):
            raise QueryError(f"{text!r} is no node's id and matches no node; did you mean {close}?")
        raise QueryError(f"{text!r} matches no node, and {unknown}")
    listed = ", ".join(f"{hit.id!r} ({hit.caption[:40]})" for hit in fitting[:_CANDIDATES])
    raise QueryError(f"{text!r} fits several nodes; give one's id: {listed}{', …' * (len(fitting) > _CANDIDATES)}")


def _has(db: Database, id: str) -> bool:
    try:
        db.node(id)
    except QueryError:
        return False
    return True
