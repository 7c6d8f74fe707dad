"""The names that either store can hold."""

from __future__ import annotations

RESERVED = "_nw"
_LONGEST = 16_000


def fault_in(name: object) -> str | None:
    """Why this cannot be a label, a type or a property's name; None if it can."""
    if not isinstance(name, str):
        return f"{name!r} is not a string"
    if name.startswith(RESERVED):
        return f"{name!r} starts with {RESERVED}, which nearwise keeps for its own names"
    if not name or "\0" in name or len(name) > _LONGEST or name.encode(errors="replace").decode() != name:
        return f"{name[:40]!r} is empty, longer than {_LONGEST:,} characters, or not text that Neo4j accepts"
    return None
