"""Validation of labels, relationship types and property names, by rules that both stores can meet."""

from __future__ import annotations

RESERVED = "_nw"
_MAX_LENGTH = 16_000


def name_error(name: object) -> str | None:
    """Why this cannot be a label, a type or a property's name; None if it can."""
    if not isinstance(name, str):
        return f"{name!r} is not a string"
    if name.startswith(RESERVED):
        return f"{name!r} starts with {RESERVED}, which nearwise keeps for its own names"
    if not name or "\0" in name or len(name) > _MAX_LENGTH or name.encode(errors="replace").decode() != name:
        return f"{name[:40]!r} is empty, longer than {_MAX_LENGTH:,} characters, or not text that Neo4j accepts"
    return None
