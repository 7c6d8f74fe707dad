"""One node, from its id or from keywords that a person typed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from ..errors import QueryError

if TYPE_CHECKING:
    from ..database import Database
    from .results.elements import Node

_CONSIDERED = 200
_LISTED = 8


class AmbiguityError(QueryError):
    """The message names no candidate, since a procedure's caller may not be allowed to read them."""

    def __init__(self, text: str, candidates: Sequence[Node]) -> None:
        super().__init__(f"{text!r} fits several nodes; pass the one that you mean")
        self.candidates = candidates

    def listed(self) -> str:
        shown = ", ".join(f"{node.id!r} ({node.caption[:40]})" for node in self.candidates[:_LISTED])
        return f"{self}: {shown}{', …' * (len(self.candidates) > _LISTED)}"


def one_node(db: Database, text: str) -> Node:
    """The node whose id the text is, or else the only one that it names or matches."""
    from ..text.words import words

    try:
        return db.node(text)
    except QueryError as error:
        _, guess, ids = str(error).partition("; did you mean")
    hits = db.match(text, limit=_CONSIDERED)
    named = [hit for hit in hits if hit.caption == text] or [hit for hit in hits if words(hit.caption) == words(text)]
    if len(fitting := named or list(hits)) > 1:
        raise AmbiguityError(text, fitting)
    if not fitting:
        close = " or ".join(repr(each) for spellings in hits.unmatched.values() for each in spellings)
        hint = f"; did you mean {close}?" if close and not (guess and ":" in text) else guess + ids
        raise QueryError(f"no node has the id or the words {text!r}{hint}")
    return fitting[0]


def id_or_keywords(db: Database, text: str) -> str | list[str]:
    """Keywords, unless the text is a node's id of the form `Label:key`."""
    if ":" in text[1:]:
        with suppress(QueryError):
            return [db.node(text).id]
    return text
