"""Tells a file's format by its suffix and its first bytes, and refuses by name the formats that are not read."""

from __future__ import annotations

import codecs
import re
from importlib.util import find_spec
from pathlib import Path

from . import files
from .batches import SourceError

NOTE_SUFFIXES = (".md", ".markdown")
_HEAD_BYTES = 8192
_EDGE_SUFFIXES = (".edges", ".edgelist")
_SUFFIXES = {
    "table": (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", *_EDGE_SUFFIXES),
    "json": (".json", ".jsonl", ".ndjson"),
    "xml": (".xml", ".graphml"),
    "sqlite": (".sqlite", ".sqlite3"),
    "duckdb": (".duckdb", ".ddb"),
    "gexf": (".gexf",),
    "cytoscape": (".cyjs",),
    "pajek": (".paj",),
    "rdf": (".ttl", ".nt", ".nq", ".trig", ".n3", ".jsonld", ".rdf", ".owl"),
    "note": NOTE_SUFFIXES,
    "zip": (".zip",),
}
# Many programs use these suffixes for formats of their own, so the content must agree.
_SHARED_SUFFIXES = {".db": ("sqlite", "duckdb"), ".gml": ("gml",), ".net": ("pajek",)}
_EXTRAS = {"duckdb": ("DuckDB", "duckdb", "duckdb"), "rdf": ("RDF", "pyoxigraph", "rdf")}
_COMMENTS = r"(?:\s++|[#%][^\n]*+|//[^\n]*+|/\*.*?\*/)*+"
_OPENINGS = {
    "gml": rf'{_COMMENTS}(?:\w++\s++(?:"[^"]*+"|[\d.]++){_COMMENTS})*graph\s*\[',
    "pajek": rf"{_COMMENTS}\*(?:network|vertices)\s",
    "rdf": rf"{_COMMENTS}(?:(?:@?prefix\s+[\w.-]*:|@?base)\s*<|(?:<\w+:[^\s<>]*>|_:\S+)[ \t]+<\w+:[^\s<>]*>[ \t]+\S)",
    "dot": rf'{_COMMENTS}(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"]*"))?\s*\{{',
    "gexf": r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+<gexf[\s>]",
}
_AS_GRAPH, _AS_TABLE = "save it as GraphML, GEXF or GML", "export it as CSV or Parquet"
_DATA_NOT_READ = {
    (".dot", ".gv"): ("Graphviz DOT", "convert it to GML with Graphviz's gv2gml"),
    (".gdf",): ("GUESS GDF", _AS_GRAPH),
    (".xgmml",): ("XGMML", _AS_GRAPH),
    (".sif",): ("Cytoscape SIF", "export it as Cytoscape JSON"),
    (".cys", ".gephi"): ("a graph editor's session", _AS_GRAPH),
    (".tgf",): ("Trivial Graph Format", _AS_GRAPH),
    (".tlp",): ("Tulip TLP", _AS_GRAPH),
    (".dl", ".vna"): ("UCINET's format", _AS_GRAPH),
    (".mtx",): ("Matrix Market", "save it as a CSV list of edges"),
    (".hdt", ".trix", ".owx"): ("this form of RDF", "convert it to Turtle or N-Triples"),
    (".avro",): ("Avro", _AS_TABLE),
    (".orc",): ("ORC", _AS_TABLE),
    (".arrow", ".feather"): ("Arrow IPC", _AS_TABLE),
    (".h5", ".hdf5"): ("HDF5", _AS_TABLE),
    (".sav", ".dta", ".sas7bdat", ".rds", ".rdata"): ("a statistics package's own format", _AS_TABLE),
    (".mdb", ".accdb"): ("Microsoft Access", _AS_TABLE),
    (".dbf",): ("dBASE", _AS_TABLE),
    (".numbers",): ("Apple Numbers", "export it as Excel or CSV"),
    (".bson",): ("BSON", "export it as JSON with mongoexport or bsondump"),
}
# These would pass for a table of one column, or fail as one with a misleading message. A folder is often full of them.
_OTHERS_NOT_READ = {
    (".sql", ".cypher"): "a script is not data; run it in its database, then use that database's URL",
    (".tar", ".tgz", ".bz2", ".xz", ".zst", ".7z", ".rar"): "only gzip and zip files are unpacked; unpack it first",
    (".toml",): "TOML is not read as data; if these are settings, name them with --settings",
    (".yaml", ".yml"): "YAML is not read; convert it to JSON",
    (".pdf",): "PDF is not read; save its text as Markdown or CSV",
    (".doc", ".docx"): "Word's format is not read; save its text as Markdown",
    (".pkl", ".pickle", ".gpickle"): "a Python pickle is not read, since it can run code; pass its object to db.load",
}


def format_of(path: Path) -> str:
    """The format of a file that the user named. A file of no known format is taken for a table.

    Raises:
        SourceError: The file is not a regular one, or its format is not read or needs a package that is missing.
    """
    if not path.is_file():
        raise SourceError(f"{path}: not a regular file, so it cannot be read twice; save the data to a file first")
    found = format_by_suffix(path)
    if reason := why_not_read(path, found):
        raise SourceError(f"{path}: {reason}")
    if found:
        return found
    for suffixes, reason in _OTHERS_NOT_READ.items():
        if files.suffix(path) in suffixes:
            raise SourceError(f"{path}: {reason}")
    found = _format_by_content(path)
    if reason := why_not_read(path, found):
        raise SourceError(f"{path}: {reason}")
    return found


def format_by_suffix(path: Path) -> str | None:
    """The format that the suffix names, or None. The content decides where a suffix is used for several."""
    suffix = files.suffix(path)
    if suffix in _SHARED_SUFFIXES:
        found = _format_by_content(path)
        return found if found in _SHARED_SUFFIXES[suffix] else None
    named = next((name for name, suffixes in _SUFFIXES.items() if suffix in suffixes), None)
    if suffix in (".json", ".xml") and (found := _format_by_content(path)) in ("gexf", "cytoscape", "rdf"):
        return named if why_not_read(path, found) else found
    return named


def is_data_suffix(path: Path) -> bool:
    """Whether the suffix is that of a format other than JSON."""
    return any(files.suffix(path) in suffixes for name, suffixes in _SUFFIXES.items() if name != "json")


def why_not_read(path: Path, format: str | None) -> str | None:
    """The cause and the remedy, if the file holds data in a known format that cannot be read."""
    if format in _EXTRAS and not find_spec((extra := _EXTRAS[format])[1]):
        return f"{extra[0]} needs the extra {extra[2]!r}; run pip install {extra[1]}"
    for suffixes, (name, remedy) in _DATA_NOT_READ.items():
        if (".dot" if format == "dot" else files.suffix(path)) in suffixes:
            return f"{name} is not read; {remedy}"
    return None


def _format_by_content(path: Path) -> str:
    with files.open_binary(path) as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"SQLite format 3\0"):
        return "sqlite"
    if head[8:12] == b"DUCK" and b"\0" in head[12:20]:
        return "duckdb"
    text = head.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\0").replace(b"\0", b"").decode("latin-1")
    for format, opening in _OPENINGS.items():
        if re.match(opening, text, re.IGNORECASE | re.DOTALL):
            return format
    format = {"{": "json", "[": "json", "<": "xml"}.get(text.lstrip()[:1], "table")
    if format == "json":
        from .graphs.json_formats import json_format

        return json_format(text) or format
    return format
