"""Reads GML, the Graph Modelling Language, with NetworkX, and also what igraph, Gephi and yEd write beyond it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import networkx as nx

from .. import files
from ..batches import SourceError
from .attributes import AttributeGraph

_DRAWING = ("graphics", "LabelGraphics", "edgeAnchor", "isGroup")
_TO_REWRITE = re.compile(
    r"""(?P<text>"[^"]*+") | (?P<comment>\#.*) | (?P<graph>\bgraph\s*\[) | (?P<power>(?<![\w.])\d+(?=[eE][-+]?\d))
    | (?<=[\s+-])(?P<word>NaN|Inf|true|false)(?=[ \t]*[\n\]])""",
    re.VERBOSE,
)


def read(path: Path, encoding: str | None, warnings: list[str]) -> AttributeGraph:
    text = _TO_REWRITE.sub(_rewritten, files.read_text(path, encoding, warnings))
    try:
        graph = nx.parse_gml(text, label=None)
    except (nx.NetworkXError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise SourceError(f"{path}: not readable as GML ({cause}); repair it, or export it again") from None
    return AttributeGraph(
        {node: _kept(attributes) for node, attributes in graph.nodes(data=True)},
        [(start, end, _kept(attributes)) for start, end, attributes in graph.edges(data=True)],
        [(parent, node) for node, parent in graph.nodes(data="gid") if parent is not None],  # yEd's groups
    )


def _rewritten(found: re.Match[str]) -> str:
    match found.lastgroup:
        case "text":
            return found[0].replace("\n", "&#10;").encode("ascii", "xmlcharrefreplace").decode()
        case "graph":  # Every edge is then kept, in the direction in which it is written.
            return f"{found[0]} directed 1 multigraph 1 "
        case "power":  # NetworkX would read 1e-05 as 1, and an attribute e of -5.
            return f"{found[0]}."
        case "word":
            return found[0].upper() if found[0][0].isupper() else f'"{found[0]}"'
    return ""


def _kept(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in (*_DRAWING, "gid") and value != ""}
