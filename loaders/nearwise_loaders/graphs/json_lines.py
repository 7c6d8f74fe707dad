"""Exports a graph as JSON Lines, in the shape of APOC's export."""

from __future__ import annotations

import gzip
import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pyarrow as pa

from .. import files
from ..batches import Batch, NodeBatch
from ..formats import is_data_suffix
from .tagged import tagged

_STARTS = (b'{"type":"node","id":', b'{"type":"relationship","id":')
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), check_circular=False).encode


def write_json_lines(batches: Iterable[Batch], path: str | os.PathLike[str]) -> tuple[int, int]:
    """Write a graph as JSON Lines, with a line for each node and relationship.

    `JsonSource` reads the file back as the same graph. The file is written beside `path` and then renamed, so a failure
    leaves what was there.

    Args:
        batches: The graph, such as a source's `batches()`.
        path: The file to write, which is gzipped if its name ends in `.gz`. An existing file is replaced only if it is
            empty or an earlier export.

    Returns:
        The numbers of nodes and of relationships that were written.

    Raises:
        FileExistsError: The file exists and is not an earlier export.
        OSError: The path has another format's suffix, is not a regular file, or cannot be written.
        SourceError: The existing file, or the source of the batches, cannot be read.
    """
    path = Path(path).resolve()
    _check_target(path)
    temporary = path.with_name(f".{secrets.token_hex(8)}.partial")
    nodes = relationships = 0
    try:
        with temporary.open("xb") as file:
            zipped = path.suffix.lower() == ".gz"
            with gzip.GzipFile("", "wb", 6, file, mtime=0) if zipped else nullcontext(file) as out:
                for batch in batches:
                    out.write("".join(_lines(batch, relationships)).encode())
                    if isinstance(batch, NodeBatch):
                        nodes += len(batch)
                    else:
                        relationships += len(batch)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(path.stat().st_mode & 0o777)
        temporary.replace(path)
    except OSError as error:
        if error.filename == str(temporary):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        temporary.unlink(missing_ok=True)
    return nodes, relationships


def _check_target(path: Path) -> None:
    """Refuse to overwrite anything but an export, since a source file is easily named by mistake."""
    if is_data_suffix(path):
        raise OSError("a graph is written as JSON Lines; give the file the suffix .jsonl or .jsonl.gz")
    if path.is_file():
        with files.open_binary(path) as file:
            start = file.read(64)
        if start and not start.startswith(_STARTS):
            raise FileExistsError("the file exists and is not an earlier export; delete it, or name another")
    elif path.exists():
        raise OSError("it is not a regular file; name a file to write")


def _lines(batch: Batch, relationships_before: int) -> Iterator[str]:
    rows = _rows(batch.properties, len(batch))
    if isinstance(batch, NodeBatch):
        labels = _json(batch.labels)
        for id, row in zip(batch.ids.to_pylist(), rows, strict=True):
            yield f'{{"type":"node","id":{_json(id)},"labels":{labels},"properties":{row}}}\n'
        return
    type, ends = _json(batch.type), zip(batch.starts.to_pylist(), batch.ends.to_pylist(), rows, strict=True)
    for number, (start, end, row) in enumerate(ends, relationships_before):
        yield (
            f'{{"type":"relationship","id":"{number}","label":{type},"properties":{row},'
            f'"start":{{"id":{_json(start)}}},"end":{{"id":{_json(end)}}}}}\n'
        )


def _rows(properties: pa.RecordBatch, count: int) -> list[str]:
    if not properties.num_columns:
        return ["{}"] * count
    names = properties.schema.names
    return [
        _json({name: value for name, value in zip(names, row, strict=True) if value is not None})
        for row in zip(*map(_values, properties.columns), strict=True)
    ]


def _values(column: pa.Array) -> list[Any]:
    values: list[Any] = column.to_pylist()
    plain = column.type in (pa.string(), pa.int64(), pa.bool_(), pa.list_(pa.string()))
    return values if plain else [tagged(value) for value in values]
