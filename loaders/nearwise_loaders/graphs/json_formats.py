"""Recognises Cytoscape's JSON and JSON-LD by the names at the start of a `.json` file."""

from __future__ import annotations

import re
from collections.abc import Iterator

_TOKEN = re.compile(r'"((?:[^"\\]++|\\.)*+)"\s*(:)?|[{}]')
_ENDS = ("source", "target")
_CYTOSCAPE_HOLDERS = ((), ("nodes",), ("edges",), ("elements",), ("elements", "nodes"), ("elements", "edges"))


def json_format(head: str) -> str | None:
    """`rdf`, `cytoscape` or None, for a file that starts with this text."""
    paths = set(_paths(head))
    if len(re.findall(r"^\{.*\}\s*$", head, re.MULTILINE)) > 1:  # JSON Lines
        return None
    if ("@context",) in paths or ("@graph",) in paths or (("@id",) in paths and any(":" in each[0] for each in paths)):
        return "rdf"
    for holder in _CYTOSCAPE_HOLDERS:
        has_id, has_ends = ({(*holder, "data", name) for name in names} <= paths for names in (["id"], _ENDS))
        # Many files wrap their records in `data`, so a flat list must show an edge or a group.
        is_grouped = holder[-1:] == ("nodes",) or ((*holder, "group") in paths and re.search('"(nodes|edges)"', head))
        if (has_id and is_grouped) or (has_ends and (holder or head.lstrip().startswith("["))):
            return "cytoscape"
    return None


def _paths(head: str) -> Iterator[tuple[str, ...]]:
    """The names that lead to each member, down to the fourth level. Arrays add no name."""
    names: list[str] = []
    for token in _TOKEN.finditer(head):
        if token[0] == "{":
            names.append("")
        elif token[0] == "}":
            del names[-1:]
        elif token[2] and 0 < len(names) <= 4:
            names[-1] = token[1]
            yield tuple(names)
