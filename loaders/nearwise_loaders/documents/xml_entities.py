"""Guards against XML external entities (XXE) and entity expansion ("billion laughs").

defusedxml can only allow or forbid entities as a whole, but real files such as DBLP's need theirs. So files are
included only from the document's own folder, and each entity's size is computed before it is expanded.
"""

from __future__ import annotations

import re
from html.entities import name2codepoint
from pathlib import Path
from urllib.parse import unquote

from .limits import MAX_ENTITY_DEPTH, MAX_ENTITY_LENGTH, MAX_NESTED_ENTITIES

PREDEFINED = frozenset({"amp", "apos", "gt", "lt", "quot"})
REFERENCE = re.compile(r"&([^#\s&;<>\"']{1,100});")
_ANY_REFERENCE = re.compile(r"[&%][^#\s&;<>\"']+;")
_INCLUDED_SUFFIXES = (".dtd", ".ent", ".mod", ".xml")


def local_file(system_id: str, base: Path, folder: Path) -> Path | None:
    """The file within `folder` that stands for `system_id`: the one at that path, else the one of that name.

    So a DTD that is named by a URL, or by a path on its author's machine, is found if a copy lies beside the document.
    Only DTDs and XML qualify, so a document cannot make its neighbours' secrets a part of the graph.
    """
    written = unquote(system_id).replace("\\", "/")
    for relative in (written, written.rpartition("/")[2]):
        try:
            path = (base / relative).resolve()
            if not path.is_relative_to(folder) or path.suffix.lower() not in _INCLUDED_SUFFIXES:
                continue
            if not any(part.startswith(".") for part in path.relative_to(folder).parts) and path.is_file():
                return path
        except (OSError, ValueError, RuntimeError):
            continue
    return None


def html_entities() -> bytes:
    """A DTD of HTML's named characters, which is what a DTD that cannot be read most often declares."""
    return "".join(f'<!ENTITY {n} "&#{code};">' for n, code in name2codepoint.items() if n not in PREDEFINED).encode()


class EntityTable:
    """The general entities that were declared. Methods raise ValueError past a limit, before anything is expanded."""

    def __init__(self) -> None:
        self.values = dict.fromkeys(PREDEFINED, "_")
        self._nested = 0
        self._measures: dict[str, tuple[int, int]] = {}

    def declare(self, name: str, is_parameter: bool, value: str | None) -> None:
        if value and _ANY_REFERENCE.search(value):
            self._nested += 1
            if self._nested > MAX_NESTED_ENTITIES:
                raise ValueError(f"more than {MAX_NESTED_ENTITIES:,} entities refer to others; write their text out")
        if not is_parameter:
            self.values.setdefault(name, value or "")

    def check(self) -> None:
        for name in self.values:
            self._measure(name, 1)

    def _measure(self, name: str, depth: int) -> tuple[int, int]:
        """The length of an entity's text, and how many levels of entities make it."""
        if name not in self._measures and depth <= MAX_ENTITY_DEPTH:
            value = self.values.get(name, "")
            parts = [self._measure(part, depth + 1) for part in REFERENCE.findall(value)]
            length = len(value) + sum(length for length, _ in parts)
            if parts and length > MAX_ENTITY_LENGTH:
                raise ValueError(f"the entity &{name}; expands past {MAX_ENTITY_LENGTH:,} characters; remove it")
            self._measures[name] = length, 1 + max((levels for _, levels in parts), default=0)
        if name not in self._measures or self._measures[name][1] > MAX_ENTITY_DEPTH:
            raise ValueError(f"the entity &{name}; holds itself or nests past {MAX_ENTITY_DEPTH} levels; remove it")
        return self._measures[name]
