"""From command-line text to keywords or ids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from ..errors import QueryError

if TYPE_CHECKING:
    from ..database import Database


def keywords(*words: str) -> str:
    """Unknown options reach a search as words, so that `-word` can; a mistyped `--option` is refused here."""
    if wrong := next((word for word in words if word.startswith("--") and word[2:3].isalpha()), None):
        raise typer.BadParameter(f"there is no option {wrong}")
    return " ".join(words)


def nodes(db: Database, text: str) -> str | Sequence[str]:
    """Keywords, unless the text is a node's id of the form `Label:key`."""
    return [text] if ":" in text[1:] and _has(db, text) else text


def _has(db: Database, id: str) -> bool:
    try:
        db.node(id)
    except QueryError:
        return False
    return True
