"""Parses Turtle, N-Triples, N-Quads, TriG, N3, RDF/XML and JSON-LD with Oxigraph. No context is ever fetched."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pyoxigraph import RdfFormat, parse

from .. import files
from ..archives import lasting_path
from ..batches import SourceError
from ..documents.json_reader import open_json
from ..documents.xml_encoding import xml_chunks, xml_encoding
from ..documents.xml_parser import XmlParser

_BY_SUFFIX = {".nt": RdfFormat.N_TRIPLES, ".nq": RdfFormat.N_QUADS, ".n3": RdfFormat.N3}
_XML_START = re.compile(rb"\s*<(\?xml|!|[\w.-]+(:[\w.-]+)?\s+[\w:]+\s*=)")
_JSON_START = re.compile(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*$')
_VOCABULARY = "urn:nearwise:"  # for the names that a context does not define, which JSON-LD would drop
_STAND_IN = {"id": "@id", "type": "@type"}  # as nearly every published context has it


def statements(path: Path, encoding: str | None, warnings: list[str]) -> Iterator[tuple[Any, Any, Any]]:
    """The subject, predicate and object of each statement, in whichever graph of the file it is."""
    with files.open_binary(path) as file:
        head = file.read(4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    opened: Any
    if _XML_START.match(head):
        syntax, opened = RdfFormat.RDF_XML, nullcontext(_checked_xml(path, encoding, warnings))
    elif _JSON_START.match(head) or files.suffix(path) in (".json", ".jsonld"):
        syntax, opened = RdfFormat.JSON_LD, nullcontext(_self_contained_json(path, encoding, warnings))
    else:
        is_quads = files.suffix(path) == ".trig"
        syntax = _BY_SUFFIX.get(files.suffix(path), RdfFormat.TRIG if is_quads else RdfFormat.TURTLE)
        opened = files.open_utf8(path, encoding, warnings)
    with opened as content:
        try:
            for quad in parse(content, syntax, base_iri=lasting_path(path).as_uri(), lenient=True):
                yield quad.subject, quad.predicate, quad.object
        except SyntaxError as error:
            cause = " ".join(str(error.msg).split())[:300]
            raise SourceError(f"{path}: not readable as {syntax.name} ({cause}); repair it") from None


def _checked_xml(path: Path, encoding: str | None, warnings: list[str]) -> bytes:
    """The file in UTF-8, once it is known to be within the limits on entities."""
    encoding = xml_encoding(path, encoding, warnings)
    parser = XmlParser(path, encoding, warnings)
    for _ in parser.parse(lambda name, attributes: parser.texts.clear(), None):
        pass
    return re.sub(rb"\A<\?xml[^>]*>", b"", b"".join(xml_chunks(path, encoding)))


def _self_contained_json(path: Path, encoding: str | None, warnings: list[str]) -> bytes:
    contexts = _Contexts(path, encoding, warnings)
    documents = [contexts.inlined(each) for each in _json_documents(path, encoding, warnings)]
    items = [item for each in documents for item in (each if isinstance(each, list) else [each])]
    for item in (item for item in items if isinstance(item, dict)):
        item["@context"] = [{"@vocab": _VOCABULARY}, *item.get("@context", ())]
    return json.dumps(items[0] if len(items) == 1 else items, default=str).encode()


class _Contexts:
    """Replaces each context that is named by its address: by a copy beside the file, or else by a stand-in."""

    def __init__(self, path: Path, encoding: str | None, warnings: list[str]) -> None:
        self._path, self._encoding, self._warnings = path, encoding, warnings
        self._known: dict[str, list[Any]] = {}

    def inlined(self, value: Any) -> Any:
        if isinstance(value, list):
            return list(map(self.inlined, value))
        if not isinstance(value, dict):
            return value
        return {name: self._context(each) if name == "@context" else self.inlined(each) for name, each in value.items()}

    def _context(self, context: Any) -> list[Any]:
        if isinstance(context, list):
            return [part for each in context for part in self._context(each)]
        if isinstance(context, dict) and "@import" in context:
            return self._context([context.pop("@import"), context])
        if not isinstance(context, str):
            return [self.inlined(context)]
        if context not in self._known:
            self._known[context] = []  # A context may name itself.
            self._known[context] = self._named(context)
        return self._known[context]

    def _named(self, address: str) -> list[Any]:
        name = re.split(r"[/\\]", address.rstrip("/#"))[-1]
        for copy in (self._path.parent / (name + end) for end in ("", ".jsonld")):
            is_json = copy.suffix in (".json", ".jsonld") and copy.name != self._path.name
            for document in _json_documents(copy, self._encoding, self._warnings) if is_json and copy.is_file() else ():
                if isinstance(document, dict) and "@context" in document:
                    return self._context(document["@context"])
        if name != "schema.org":  # Its context adds little to the stand-in.
            wanted = name if name.endswith((".json", ".jsonld")) else f"{name}.jsonld"
            self._warnings.append(
                f"{self._path}: the context {address!r:.200} is not fetched, so names are read as they are written, "
                f"and only objects make links; save it beside the file as {wanted:.100}"
            )
        return [_STAND_IN]


def _json_documents(path: Path, encoding: str | None, warnings: list[str]) -> list[Any]:
    with open_json(path, files.detect_encoding(path, encoding, warnings)) as reader:
        return [reader.whole(document) for document in reader.documents()]
