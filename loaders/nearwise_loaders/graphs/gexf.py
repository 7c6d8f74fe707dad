"""Reads GEXF, Gephi's format, with NetworkX.

The file first passes through `xml_parser.py`, for its encoding and its limits. On the way it is reduced to the part of
GEXF that NetworkX accepts, which has no mixed edge directions, list types or dates.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, tostring

import networkx as nx

from ..batches import SourceError
from ..documents.limits import MAX_DEPTH, TOO_DEEP
from ..documents.xml_encoding import xml_encoding
from ..documents.xml_parser import XmlParser, split_name
from .attributes import AttributeGraph

_NAMESPACE = "http://www.gexf.net/1.2draft"
_REQUIRED = {"node": ("id",), "edge": ("source", "target"), "attribute": ("id",)}
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["integer", "int", "long", "short", "byte", "biginteger"], int),
    **dict.fromkeys(["float", "double", "bigdecimal"], float),
    "boolean": lambda text: {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()],
}


def read(path: Path, encoding: str | None, warnings: list[str]) -> AttributeGraph:
    root = _plain_tree(XmlParser(path, xml_encoding(path, encoding, warnings), warnings))
    declared = _take_declarations(root)
    try:
        graph = nx.read_gexf(io.BytesIO(tostring(root)))
    except (nx.NetworkXError, ValueError) as error:
        raise SourceError(f"{path}: not readable as GEXF ({error}); export it again") from None
    found = AttributeGraph()
    for node, attributes in graph.nodes(data=True):
        if "label" in attributes:  # NetworkX also makes a node for each end that names none.
            parents = [attributes.pop("pid", None), *attributes.pop("parents", ())]
            found.nesting += [(parent, node) for parent in parents if parent is not None]
            found.nodes[node] = _decoded(attributes, declared["node"], path)
    found.edges = [(start, end, _decoded(each, declared["edge"], path)) for start, end, each in graph.edges(data=True)]
    return found


def _plain_tree(parser: XmlParser) -> Element:
    builder, depth = TreeBuilder(), [0]

    def start(name: str, attributes: dict[str, str]) -> None:
        tag, depth[0] = split_name(name)[1], depth[0] + 1
        if depth[0] > MAX_DEPTH:
            raise parser.error(TOO_DEEP)
        for required in (each for each in _REQUIRED.get(tag, ()) if each not in attributes):
            raise parser.error(f"a <{tag}> has no {required}; add it")
        parser.texts.clear()
        builder.start(
            tag, _plain_attributes(tag, {name: text for name, text in attributes.items() if name.isidentifier()})
        )

    def end(name: str) -> None:
        depth[0] -= 1
        builder.data(parser.take_text())
        builder.end(split_name(name)[1])

    for _ in parser.parse(start, end):
        pass
    return builder.close()


def _plain_attributes(tag: str, attributes: dict[str, str]) -> dict[str, str]:
    match tag:
        case "gexf":
            return {"xmlns": _NAMESPACE}
        case "graph":
            return {"defaultedgetype": "directed", "timeformat": "string"}
        case "edge":
            kept = {name: attributes[name] for name in attributes.keys() - {"id", "type"}}
            return kept | ({"label": attributes["kind"]} if "kind" in attributes and not kept.get("label") else {})
        case "attvalue":
            return {"for": attributes.get("for", attributes.get("id", "")), "value": attributes.get("value", "")}
        case "spell":
            return {"start": "", "end": ""} | attributes
    return attributes


def _take_declarations(root: Element) -> dict[str, dict[str, Element]]:
    """The declared attributes of nodes and of edges. NetworkX is told that each is text, under a title of ours."""
    declared: dict[str, dict[str, Element]] = {"node": {}, "edge": {}}
    for group in root.iter("attributes"):
        group.set("class", "edge" if group.get("class") == "edge" else "node")
        group.set("mode", "dynamic")  # so that every value is kept, where one changes over time
        for index, attribute in enumerate(group):
            id = attribute.get("id", "")
            declared[group.attrib["class"]][f"#{id}"] = attribute
            group[index] = Element("attribute", id=id, title=f"#{id}", type="string")
    return declared


def _decoded(attributes: dict[str, Any], declared: dict[str, Element], path: Path) -> dict[str, Any]:
    decoded = {name: value for name, value in attributes.items() if name not in declared and value not in (None, "")}
    for key, attribute in declared.items():
        title, type = attribute.get("title") or key[1:], attribute.get("type", "string").lower()
        given = attributes.get(key, [(attribute.findtext("default", ""),)])
        texts = [str(each[0]) for each in given] if isinstance(given, list) else [str(given)]
        if type.startswith("list"):
            texts = [item for text in texts for item in _items(text)]
        try:
            values = [_PARSERS.get(type.removeprefix("list"), str)(text) for text in texts if text.strip()]
        except (ValueError, KeyError):
            raise SourceError(f"{path}: {title} is declared as {type} but is {texts!r:.60}; repair it") from None
        if values and title != "networkx_key":
            decoded[title] = values if type.startswith("list") or len(values) > 1 else values[0]
    return decoded


def _items(text: str) -> list[str]:
    """GEXF 1.3 writes a list as `[a, "b, c"]`, and earlier versions as `a|b`."""
    if not (text.startswith("[") and text.endswith("]")):
        return [item.strip() for item in text.split("|" if "|" in text else ";" if ";" in text else ",")]
    return ["".join(item).strip() for item in re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""", text[1:-1])]
