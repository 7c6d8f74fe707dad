"""What the names of data files say: which are numbered parts of one table, and which lie in a partitioned folder."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from . import files

_SERIAL = re.compile(
    r"""(?:^|[-_. ]+) (?: (?:part|shard|chunk|batch|page|(?<=[-_. ])[a-z])?
        [-_ ]? \d+ (?:[-_ ]of[-_ ]\d+)? | \(\d+\) ) (?=$|[-_. ])
    | (?<=[^\W\d_]) \d+ $""",
    re.VERBOSE | re.IGNORECASE,
)
_RANDOM = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?<![a-z0-9])(?=[a-f]*\d)[0-9a-f]{12,}(?![a-z0-9])")
_COMPRESSION = re.compile(r"\.(snappy|gz|gzip|zstd|lz4|brotli)$")
_ANONYMOUS = ("", "part", "data", "file", "chunk", "shard", "batch", "page", "rows", "out", "output")
_JOB_OUTPUT = re.compile(r"part[-.](r-|m-)?\d+([-.].*)?")
_PARTITION = re.compile(r"([^=]+)=(.*)")


@dataclass(frozen=True)
class PartitionedTable:
    """The files of a table that is a folder, as Spark, Hive, Arrow and DuckDB write it."""

    name: str
    folder: Path
    paths: tuple[Path, ...]
    choice: str
    """Which of the folder's files these are, or nothing if they are all."""

    def partition(self, path: Path) -> dict[str, str]:
        """The columns that the folders above a file give its rows, as `city=Oslo` does."""
        found = map(_PARTITION.fullmatch, path.parent.relative_to(self.folder).parts)
        return {unquote(each[1]): unquote(each[2]) for each in found if each}


def unnumbered_name(path: Path) -> str | None:
    """The table that a numbered file may be a part of: `orders` for orders-01.csv. None if it has no number."""
    if (name := _without_numbers(path)) is None:
        return None
    return files.stem(path.resolve().parent) or None if name.casefold() in _ANONYMOUS else name


def partitioned_tables(items: Iterable[Any]) -> list[Any]:
    """The items, with the paths that make up a partitioned table replaced by that table."""
    found = []
    groups: dict[tuple[Path, str], dict[Path, None]] = defaultdict(dict)
    for path in items:
        if isinstance(path, Path) and (folder := _table_folder(path)):
            groups[folder, files.suffix(path)][path.parent.resolve() / path.name] = None
        else:
            found.append(path)
    for (folder, suffix), chosen in groups.items():
        present = {path for path in _files_below(folder) if files.suffix(path) == suffix and _table_folder(path)}
        found += _tables_in(folder, set(chosen), present | set(chosen))
    return found


def _without_numbers(path: Path) -> str | None:
    stem = _COMPRESSION.sub("", files.stem(path))
    name = _SERIAL.sub("", _RANDOM.sub("0", stem)).strip("-_. ")
    return None if name == stem.strip("-_. ") else name


def _table_folder(path: Path) -> Path | None:
    folder = own = path.parent.resolve()
    while _PARTITION.fullmatch(folder.name):
        folder = folder.parent
    is_output = bool(_JOB_OUTPUT.fullmatch(files.stem(path)))
    if files.suffix(path) == ".parquet":
        is_part = folder != own or is_output or folder.suffix == ".parquet"
    else:
        is_part = (is_output and (own / "_SUCCESS").exists()) or (folder != own and not _own_name(path))
    return folder if is_part else None


def _files_below(folder: Path) -> Iterable[Path]:
    for path in folder.iterdir():
        if path.is_file() and not path.name.startswith("."):
            yield path
        elif path.is_dir() and _PARTITION.fullmatch(path.name) and not path.is_symlink():
            yield from _files_below(path)


def _tables_in(folder: Path, chosen: set[Path], present: set[Path]) -> Iterable[PartitionedTable]:
    """One table, unless a partition holds files of several names, such as orders.parquet and stores.parquet."""
    named = {(path.parent, _own_name(path)) for path in present}
    is_one = folder.suffix == ".parquet" or len(named) == len({parent for parent, _ in named})
    names = {name for _, name in named}
    shared = names.pop() if len(names) == 1 and folder.suffix != ".parquet" else ""
    for own in sorted({"" if is_one else _own_name(path) for path in chosen}):
        whole = {path for path in present if is_one or _own_name(path) == own}
        paths = sorted(whole & chosen)
        # A choice is named by its partitions where it can be, since their files may be written again under new names.
        split = {path.parent for path in whole - chosen}
        parts = sorted(
            {(path if path.parent in split else path.parent).relative_to(folder).as_posix() for path in paths if split}
        )
        name = own or shared or files.stem(folder).removesuffix(".parquet")
        yield PartitionedTable(name, folder, tuple(paths), ",".join(filter(None, [own, *parts])))


def _own_name(path: Path) -> str:
    name = _without_numbers(path)
    name = _COMPRESSION.sub("", files.stem(path)) if name is None else name
    return "" if name.casefold() in _ANONYMOUS or _JOB_OUTPUT.fullmatch(files.stem(path)) else name
