"""Chooses the loader for each input, by its Python type or the format of its file."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .archives import Archive, with_archive_paths
from .batches import NodeBatch, Source, SourceError
from .file_names import partitioned_tables
from .folders import FileFinder
from .settings import LoadSettings, TableSettings

# The files of a zip must last as long as a source that reads them.
_archives_of: weakref.WeakKeyDictionary[Source, list[Archive]] = weakref.WeakKeyDictionary()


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

    References are inferred among all the CSV files, workbooks, tables and JSON and XML files that are given together.

    Args:
        inputs: A path, a folder, a zip file, a glob, a SQLAlchemy URL or engine, a NetworkX graph, a py2neo subgraph,
            a pandas or Arrow table, a dict from name to table, a `Source`, or a list of these.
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
    options: dict[str, Any] = {
        "schemas": schemas,
        "tables": tables,
        "skip_bad_rows": skip_bad_rows,
        "encoding": encoding,
    }
    return open_inputs(inputs, settings, **options)[0]


def open_inputs(
    inputs: Any,
    settings: LoadSettings | None,
    *,
    schemas: Sequence[str] | None,
    tables: Sequence[str] | None,
    skip_bad_rows: bool,
    encoding: str | None,
) -> tuple[list[Source], list[str]]:
    """The sources that `sources_for` gives, and warnings about the data in folders that is left out."""
    entries = {name: _table_settings(name, entry) for name, entry in (settings or {}).items()}
    finder, sources, tabular, notes = FileFinder(), list[Source](), list[Any](), list[Any]()
    documents, together = dict[str, Any](), list[Any]()
    try:
        for format, item in _classified(inputs, finder):
            if format == "table":
                tabular.append(item)
            elif format == "duckdb":
                from .tables.source import DuckDbFile

                tabular.append(DuckDbFile(item, [schemas] if isinstance(schemas, str) else schemas or ()))
            elif format in ("note", "notes"):
                notes.append(item)
            elif format in ("sql", "sqlite"):
                from .sql.source import SqlSource

                sources.append(source := SqlSource(item, entries, schemas=schemas, tables=tables))
                source.name = source.name and with_archive_paths(source.name)
            elif format in ("json", "xml"):
                document: Any = _source(format, item, entries, encoding)
                if documents.setdefault(document.name, document) is document:
                    sources.append(document)
            else:
                sources.append(_source(format, item, entries, encoding))
        if notes:
            from .notes.source import note_sources

            sources += note_sources(notes, entries, encoding)
        if tabular:
            from .tables.source import TableSource

            options: dict[str, Any] = {"tables": tables, "skip_bad_rows": skip_bad_rows, "encoding": encoding}
            together = TableSource.together(partitioned_tables(tabular), entries, **options)
        if documents:
            from .documents.source import share_references

            share_references(list(documents.values()), together[0]._group if together else None)
        sources += together
    except SourceError as error:
        raise SourceError(with_archive_paths(str(error))) from error.__cause__
    if any(entry.mentions for entry in entries.values()):
        from .mentions.source import share_titles

        share_titles(sources)
    for each in sources if finder.archives else ():
        _archives_of[each] = finder.archives
    return sources, finder.warnings


def refer_to_stored(sources: Sequence[Source], stored: Callable[[str], Iterable[NodeBatch]]) -> None:
    """Let references lead to the nodes of earlier loads, which `stored` gives by label, by any of their fields."""
    for source in sources:
        if group := getattr(source, "_group", None):
            group.stored = stored


def _source(format: str, item: Any, settings: LoadSettings, encoding: str | None) -> Source:
    """The source of one document or graph. A loader is imported only when an input needs it."""
    if isinstance(item, Source):
        return item
    if format in ("networkx", "py2neo"):
        from .graphs.objects import NetworkXSource, Py2neoSource

        return NetworkXSource(item) if format == "networkx" else Py2neoSource(item)
    if format in ("json", "xml"):
        from .documents.json_source import JsonSource
        from .documents.xml_source import XmlSource

        return (JsonSource if format == "json" else XmlSource)(item, settings, encoding=encoding)
    from .graphs.source import GraphFileSource

    return GraphFileSource(item, format, settings, encoding=encoding)


def _table_settings(name: str, entry: TableSettings | Mapping[str, Any]) -> TableSettings:
    if isinstance(entry, TableSettings):
        return entry
    known = TableSettings.__match_args__
    if unknown := sorted(set(entry) - set(known)):
        raise SourceError(f"[load.{name}]: unknown setting {', '.join(unknown)}; the settings are {', '.join(known)}")
    return TableSettings(**entry)


def _classified(item: Any, finder: FileFinder) -> Iterator[tuple[str, Any]]:
    # Libraries are recognised by name, so that none is imported for an input that is not its own.
    libraries = {kind.__module__.partition(".")[0] for kind in type(item).__mro__}
    if isinstance(item, Source):
        yield "source", item
    elif isinstance(item, str) and item.startswith("duckdb:///"):
        yield from finder.find(Path(item.removeprefix("duckdb:///")).expanduser())
    elif "sqlalchemy" in libraries or (isinstance(item, str) and "://" in item):
        yield "sql", item
    elif isinstance(item, str | os.PathLike):
        yield from finder.find(Path(item).expanduser())
    elif graphs := libraries & {"networkx", "py2neo"}:
        yield graphs.pop(), item
    elif isinstance(item, Mapping) or "pandas" in libraries or hasattr(item, "__arrow_c_stream__"):
        yield "table", item
    elif isinstance(item, list | tuple | Iterator) and not hasattr(item, "read"):  # an open file iterates too
        for each in item:
            yield from _classified(each, finder)
    else:
        raise SourceError(
            f"cannot load a {type(item).__name__}; give a path, a database URL, a graph, a table or a Source"
        )
