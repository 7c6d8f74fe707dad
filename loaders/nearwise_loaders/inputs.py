"""Chooses the loader for each input, by its Python type, its file suffix or its first bytes."""

from __future__ import annotations

import codecs
import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from . import files
from .batches import Source, SourceError
from .settings import LoadSettings, TableSettings

# These would pass for a table of one column, or fail as one with a misleading message.
_NOT_READ = {
    (".sql", ".cypher"): "a script is not data; run it in its database, then use that database's URL",
    (".zip", ".tar", ".tgz", ".bz2", ".xz", ".zst", ".7z", ".rar"): "only gzipped files are unpacked; unpack it first",
    (".toml",): "TOML is not read as data; if these are settings, name them with --settings",
    (".yaml", ".yml", ".md", ".pdf", ".doc", ".docx", ".pkl", ".mdb", ".accdb", ".duckdb", ".gml", ".ttl"): (
        "this format is not read; export it as CSV, Excel, JSON, XML or SQLite"
    ),
}


def sources_for(
    inputs: Any,
    settings: LoadSettings | None = None,
    *,
    schemas: Sequence[str] | None = None,
    tables: Sequence[str] | None = None,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
) -> list[Source]:
    """Make the sources for one input or a list of them, as `Database.load` does.

    References are inferred among all the CSV files, workbooks and tables that are given together.

    Args:
        inputs: A path, a folder, a glob, a SQLAlchemy URL or engine, a NetworkX graph, a py2neo subgraph, a pandas or
            Arrow table, a dict from name to table, a `Source`, or a list of these.
        settings: The `[load]` settings: a `TableSettings`, or a dict of its fields, for each table's name or glob.
        schemas: The schemas to read from each database.
        tables: The names or globs of the tables or sheets to read. The default is all of them.
        skip_bad_rows: Whether to skip a CSV file's malformed rows and list them in `warnings`, and not refuse the file.
        encoding: The encoding of text files, which is detected by default. A byte-order mark or an `encoding` in the
            settings overrides it.

    Returns:
        A source for each file, database, graph or table. Their rows are read only when they are asked for.

    Raises:
        SourceError: An input does not exist or is of a kind that is not read, a setting is unknown, or `tables` matches
            no sheet or file.
    """
    entries = {name: _table_settings(name, entry) for name, entry in (settings or {}).items()}
    sources: list[Source] = []
    tabular: list[Any] = []
    for kind, item in _classified(inputs):
        if kind == "table":
            tabular.append(item)
        elif kind in ("sql", "sqlite"):
            from .sql.source import SqlSource

            sources.append(SqlSource(item, entries, schemas=schemas, tables=tables))
        elif kind in ("json", "xml"):
            from .documents.json_source import JsonSource
            from .documents.xml_source import XmlSource

            sources.append((JsonSource if kind == "json" else XmlSource)(item, entries, encoding=encoding))
        elif kind in ("networkx", "py2neo"):
            from .graphs.objects import NetworkXSource, Py2neoSource

            sources.append(NetworkXSource(item) if kind == "networkx" else Py2neoSource(item))
        else:
            sources.append(item)
    if tabular:
        from .tables.source import TableSource

        sources += TableSource.together(tabular, entries, tables=tables, skip_bad_rows=skip_bad_rows, encoding=encoding)
    if any(entry.mentions for entry in entries.values()):
        from .mentions.source import share_titles

        share_titles(sources)
    return sources


def _table_settings(name: str, entry: TableSettings | Mapping[str, Any]) -> TableSettings:
    if isinstance(entry, TableSettings):
        return entry
    known = TableSettings.__match_args__
    if unknown := sorted(set(entry) - set(known)):
        raise SourceError(f"[load.{name}]: unknown setting {', '.join(unknown)}; the settings are {', '.join(known)}")
    return TableSettings(**entry)


def _classified(item: Any) -> Iterator[tuple[str, Any]]:
    # Libraries are recognised by name, so that none is imported for an input that is not its own.
    libraries = {kind.__module__.partition(".")[0] for kind in type(item).__mro__}
    if isinstance(item, Source):
        yield "source", item
    elif "sqlalchemy" in libraries or (isinstance(item, str) and "://" in item):
        yield "sql", item
    elif isinstance(item, str | os.PathLike):
        yield from _files(Path(item).expanduser())
    elif graphs := libraries & {"networkx", "py2neo"}:
        yield graphs.pop(), item
    elif isinstance(item, Mapping) or "pandas" in libraries or hasattr(item, "__arrow_c_stream__"):
        yield "table", item
    elif isinstance(item, list | tuple | Iterator) and not hasattr(item, "read"):  # an open file iterates too
        for each in item:
            yield from _classified(each)
    else:
        raise SourceError(
            f"cannot load a {type(item).__name__}; give a path, a database URL, a graph, a table or a Source"
        )


def _files(path: Path) -> Iterator[tuple[str, Path]]:
    if _is_store(path):
        raise SourceError(f"{path}: a store is not a source; name it with --db, or `nearwise export` it and load that")
    if path.is_dir():
        found = [(kind, file) for file in _walk(path) if (kind := _kind_by_suffix(file))]
        if not found:
            raise SourceError(f"{path}: the folder has no CSV, Excel, JSON, XML or SQLite file; name the files to load")
        yield from found
    elif path.exists():
        yield _kind_by_suffix(path) or _kind_by_content(path), path
    elif matched := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207 (the pattern may be absolute)
        for each in matched:
            yield from _files(Path(each))
    else:
        raise SourceError(f"{path}: no such file or folder; check the path")


def _walk(folder: Path) -> Iterator[Path]:
    """The files under a folder, less hidden ones, Excel's lock files, installed packages and nearwise's own stores."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")) or _is_store(path) or _is_tooling(path):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)


def _is_store(path: Path) -> bool:
    is_marked = path.suffix == ".nearwise" or ((path / "manifest.json").exists() and any(path.glob("graph-*.nw")))
    return is_marked and path.is_dir()


def _is_tooling(path: Path) -> bool:
    return path.name == "node_modules" or (path / "pyvenv.cfg").exists()


def _kind_by_suffix(path: Path) -> str | None:
    if files.suffix(path) == ".db":  # Many programs use this suffix for formats of their own.
        return "sqlite" if path.is_file() and _kind_by_content(path) == "sqlite" else None
    return files.kind(path)


def _kind_by_content(path: Path) -> str:
    if not path.is_file():
        raise SourceError(f"{path}: not a regular file, so it cannot be read twice; save the data to a file first")
    with files.open_binary(path) as file:
        head = file.read(4096)
    if head.startswith(b"SQLite format 3\0"):
        return "sqlite"
    start = head.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\0 \t\r\n")[:1]
    for suffixes, reason in _NOT_READ.items():
        if files.suffix(path) in suffixes and start != b"<":  # .gml is also an XML format
            raise SourceError(f"{path}: {reason}")
    return {b"{": "json", b"[": "json", b"<": "xml"}.get(start, "table")
