"""Results as text, HTML, JSON, a data frame or a NetworkX graph."""

from __future__ import annotations

import base64
import datetime as dt
import html
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from ...errors import NearwiseError
from .elements import Hit, Node, Relationship, Tree

if TYPE_CHECKING:
    from .sequence import Results

_SHOWN = 50


def as_text(results: Results[Any]) -> str:
    lines = [f"<Results: {len(results):,} by {results.method}>", *_reading(results)]
    lines += [f"{item.score:10.4g}  {_describe(item)!r}" for item in results[:_SHOWN]]
    return "\n".join(lines + ["…"] * (len(results) > _SHOWN) + remarks(results))


def as_html(results: Results[Any]) -> str:
    def row(tag: str, *cells: object) -> str:
        return (
            "<tr>" + "".join(f"<{tag} style='text-align:left'>{html.escape(str(c))}</{tag}>" for c in cells) + "</tr>"
        )

    rows = [row("th", "score", "result", "labels", "id")]
    for item in results[:_SHOWN]:
        node = item.root if isinstance(item, Tree) else item
        rows.append(row("td", f"{item.score:.4g}", _describe(item), ", ".join(node.labels), node.id))
    footer = [f"{len(results):,} by {results.method}.", *_reading(results), *remarks(results)]
    return f"<table>{''.join(rows)}</table><p>{html.escape(' '.join(footer))}</p>"


def remarks(results: Results[Any]) -> list[str]:
    """The sentences that go with the results."""
    unmatched = [
        f"Nothing matches {keyword!r}" + (f"; did you mean {' or '.join(map(repr, close))}?" if close else ".")
        for keyword, close in results.unmatched.items()
    ]
    return [*unmatched, *results.notes]


def as_frame(results: Results[Any]) -> Any:
    try:
        import pandas
    except ImportError:
        raise NearwiseError("to_pandas needs pandas: pip install pandas") from None

    rows = []
    for item in results:
        if isinstance(item, Tree):
            links = [(each.start, each.type, each.end) for each in item.relationships]
            nodes = [node.id for node in item.nodes]
            rows.append({"root": item.root.id, "score": item.score, "nodes": nodes, "relationships": links})
        else:
            rows.append(_beside({"id": item.id, "labels": item.labels, "score": item.score}, item.properties))
    return pandas.DataFrame(rows, columns=None if rows else ["id", "labels", "score"])


def as_networkx(results: Results[Any]) -> Any:
    import networkx

    graph, seen = networkx.MultiDiGraph(), list[Relationship]()
    for part in (item if isinstance(item, Tree) else item.path for item in results):
        for node in part.nodes if part else ():
            graph.add_nodes_from([(node.id, _beside({"labels": list(node.labels)}, node.properties))])
        seen += part.relationships if part else ()
    for link in dict.fromkeys(seen):
        key = graph.add_edge(link.start, link.end)
        graph.edges[link.start, link.end, key].update(_beside({"type": link.type}, link.properties))
    for hit in (item for item in results if isinstance(item, Hit)):
        graph.add_nodes_from([(hit.id, _beside({"labels": list(hit.labels), "score": hit.score}, hit.properties))])
    return graph


def results_json(results: Results[Any], *, reasons: bool = True, paths: bool = False) -> dict[str, Any]:
    items = []
    for item in results:
        items.append(as_json(item))
        if isinstance(item, Hit):
            items[-1] |= {"reasons": as_json(item.reasons)} if reasons else {}
            items[-1] |= {"path": as_json(item.path)} if paths else {}
    return {"results": items, **as_json(results)}


def as_json(value: Any) -> Any:
    """Anything that the database returns, in the types of strict JSON."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {math.inf: "Infinity", -math.inf: "-Infinity"}.get(value, "NaN")
    if is_dataclass(value):
        shown = {each.name: getattr(value, each.name) for each in fields(value) if not each.name.startswith("_")}
        return {name: as_json(item) for name, item in shown.items() if item is not None}
    if isinstance(value, Mapping):
        return {str(name): as_json(item) for name, item in value.items()}
    if hasattr(value, "iso_format"):  # the driver's temporal types, some of which are tuples
        return value.iso_format()
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, dt.timedelta):
        return f"PT{value.total_seconds():f}".rstrip("0").rstrip(".") + "S"
    return base64.b64encode(value).decode() if isinstance(value, bytes | bytearray) else str(value)


def _reading(results: Results[Any]) -> list[str]:
    return [f"Read as {results.reading}"] if results.reading else []


def _describe(item: Node | Tree) -> str:
    return " – ".join(node.caption for node in item.nodes) if isinstance(item, Tree) else item.caption


def _beside(own: dict[str, Any], properties: Mapping[str, Any]) -> dict[str, Any]:
    """Our fields and then the properties, of which one with a field's name is renamed."""
    return own | {f"properties.{name}" if name in own else name: value for name, value in properties.items()}
