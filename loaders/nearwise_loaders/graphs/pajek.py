"""Reads a Pajek network: vertices, then arcs or edges as pairs, as lists or as a matrix.

`networkx.parse_pajek` merges the vertices that share a label, passes over `*Arcslist`, and reads a second section of
links as more of the first, so it would give a wrong graph without saying so.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import files
from ..batches import SourceError
from .attributes import AttributeGraph

_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_DRAWING = frozenset({"ic", "bc", "bw", "lc", "la", "lr", "lphi", "fos", "font", "x_fact", "y_fact", "s_size", "phi"})
_DRAWING |= {"c", "p", "w", "s", "a", "ap", "lp", "h1", "h2", "a1", "a2", "k1", "k2"}
_UNLISTED_VERTICES = 10_000_000


def read(path: Path, encoding: str | None, warnings: list[str]) -> AttributeGraph:
    reader = _Reader()
    for number, line in enumerate(files.read_text(path, encoding, warnings).split("\n"), 1):
        if (fields := ["".join(each) for each in _FIELD.findall(line)]) and not fields[0].startswith(("%", "#")):
            try:
                reader.read_line(fields)
            except ValueError as error:
                raise SourceError(f"{path}, line {number}: not readable as Pajek ({error}); repair it") from None
    if reader.left_out:
        warnings.append(f"{path}: left out its {', '.join(reader.left_out)}; only the first network is read")
    return reader.graph


class _Reader:
    def __init__(self) -> None:
        self.graph, self.left_out = AttributeGraph(), dict[str, None]()
        self._section, self._relation = "", dict[str, str]()
        self._first_mode = self._row = 0  # In a two-mode network, the first vertices are of one kind.

    def read_line(self, fields: list[str]) -> None:
        if fields[0].startswith("*"):
            self._begin(fields[0].lower(), fields[1:])
        elif self._section == "*vertices":
            if (vertex := int(fields[0])) not in self.graph.nodes:
                raise ValueError(f"there is no vertex {vertex}")
            self.graph.nodes[vertex] = ({"label": fields[1]} if fields[1:] else {}) | _options(fields[2:], vertex=True)
        elif self._section in _LINKS:
            self.graph.edges += [(start, end, self._relation | rest) for start, end, rest in self._links(fields)]

    def _begin(self, section: str, fields: list[str]) -> None:
        is_another = section in ("*network", "*vertices") and self.graph.nodes
        if self.left_out or is_another or section not in ("*network", "*vertices", *_LINKS):
            if section not in ("*vertices", *_LINKS) or not self.left_out:
                self.left_out[f"{section[1:]} {' '.join(fields)}".strip()[:60]] = None
            section = ""
        elif section == "*vertices":
            count, self._first_mode, *_ = map(int, [*fields, "0"])
            if count > _UNLISTED_VERTICES:
                raise ValueError(f"it has over {_UNLISTED_VERTICES:,} vertices")
            self.graph.nodes = {vertex: {} for vertex in range(1, count + 1)}
        self._section, self._row = section, 0
        self._relation = {"type": fields[-1]} if len(fields) > 1 and fields[0].startswith(":") else {}

    def _links(self, fields: list[str]) -> Iterator[tuple[int, int, dict[str, Any]]]:
        if self._section == "*matrix":
            self._row += 1
            cells = enumerate(map(float, fields), self._first_mode + 1)
            yield from ((self._row, column, {"weight": weight}) for column, weight in cells if weight)
        elif self._section.endswith("list"):
            yield from ((int(fields[0]), abs(int(end)), {}) for end in fields[1:])
        else:
            start, end, *rest = fields[fields[0].endswith(":") :]
            weight = {"weight": float(rest[0])} if rest and _NUMBER.fullmatch(rest[0]) else {}
            yield int(start), int(end), weight | _options(rest, vertex=False)


def _options(fields: list[str], *, vertex: bool) -> dict[str, Any]:
    """The pairs of a name and a value that follow a line's numbers and a vertex's shape, less those for drawing."""
    fields = fields[next((at for at, field in enumerate(fields) if not _NUMBER.fullmatch(field)), len(fields)) :]
    fields = [field for field in fields if not field.startswith("[")]  # the times at which it exists
    pairs = zip(*[iter(fields[len(fields) % 2 if vertex else 0 :])] * 2, strict=False)
    return {"label" if name == "l" else name: value for name, value in pairs if name not in _DRAWING}
