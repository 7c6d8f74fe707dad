"""Finds the files to load among paths, globs, folders and zip files."""

from __future__ import annotations

import glob
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import files
from .archives import Archive
from .batches import SourceError
from .formats import NOTE_SUFFIXES, format_by_suffix, format_of, why_not_read

_VAULT_MARKS = (".obsidian", "logseq/config.edn", ".foam", "dendron.yml")
_ABOUT_THE_FOLDER = ("readme", "license", "licence", "changelog", "contributing", "notice")
_LISTED = 3
_HEAD_BYTES = 1 << 16


class FileFinder:
    """Keeps the `archives` that it unpacks, and `warnings` about the data that it leaves out."""

    def __init__(self) -> None:
        self.archives: list[Archive] = []
        self.warnings: list[str] = []

    def find(self, path: Path) -> Iterator[tuple[str, Any]]:
        """The format and the path of each file that `path` stands for. Notes come as their folder and their paths."""
        if _is_store(path):
            raise SourceError(
                f"{path}: a store is not a source; name it with --db, or `nearwise export` it and load that"
            )
        if path.is_dir():
            yield from self._in_folder(path)
        elif path.exists():
            yield from self._file(format_of(path), path)
        elif matched := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207 (the pattern may be absolute)
            for each in matched:
                yield from self.find(Path(each))
        else:
            raise SourceError(f"{path}: no such file or folder; check the path")

    def _file(self, format: str, path: Path) -> Iterator[tuple[str, Any]]:
        if format != "zip":
            yield format, path
            return
        if any(path.is_relative_to(each.folder) for each in self.archives):
            raise SourceError(f"{path}: a zip file within another is not unpacked; unpack the outer one first")
        self.archives.append(archive := Archive.of(path))
        members = list(_walk(archive.folder))
        is_lone = len(members) == 1 and not format_by_suffix(members[0])
        yield from self.find(members[0] if is_lone else archive.folder)

    def _in_folder(self, folder: Path) -> Iterator[tuple[str, Any]]:
        found: dict[str, list[tuple[str, Path]]] = {"data": [], "note": [], "zip": []}
        left_out = []
        for path in _walk(folder):
            format = format_by_suffix(path) or ("table" if _is_edge_list(path) else None)
            if reason := why_not_read(path, format):
                left_out.append((path, reason))
            elif format:
                found[format if format in found else "data"].append((format, path))
        data, notes = found["data"], [path for _, path in found["note"]]
        prose = [path for path in notes if not path.stem.casefold().startswith(_ABOUT_THE_FOLDER)]
        # A folder of data often has a few pages about it, and a zipped copy of it.
        if notes and (_is_vault(folder) or len(prose) > max(len(data), 1) or (prose and not data and not found["zip"])):
            yield "notes", (folder, notes)
        elif not data and found["zip"]:
            data, found["zip"] = found["zip"], []
        elif not data:
            cause = "".join(f" ({path.name}: {reason})" for path, reason in left_out[:1])
            raise SourceError(
                f"{folder}: the folder has no CSV, Excel, JSON, XML or other file that is read{cause}; "
                "name the files to load"
            )
        elif len(prose) > 1:
            left_out.append(
                (prose[0], f"the folder has more data files than notes; name the {len(prose)} notes to load them")
            )
        left_out += [(path, "a zip file among other data is read only if it is named") for _, path in found["zip"]]
        self.warnings += [f"{path}: left out, as {reason}" for path, reason in left_out[:_LISTED]]
        if len(left_out) > _LISTED:
            self.warnings.append(f"{folder}: left out {len(left_out) - _LISTED:,} more files that are not read")
        for format, path in data:
            yield from self._file(format, path)


def notes_in(folder: Path) -> list[Path]:
    """The notes under a folder."""
    return [path for path in _walk(folder) if files.suffix(path) in NOTE_SUFFIXES]


def vault_of(folder: Path) -> Path:
    """The nearest folder at or above this one that a note editor has marked as its own, or else this one."""
    return next((each for each in (folder, *folder.parents) if _is_vault(each)), folder)


def _is_edge_list(path: Path) -> bool:
    """Whether a `.txt` file is named and written as a list of edges or triples is. Other text is left alone."""
    if files.suffix(path) != ".txt":
        return False
    from .tables.edge_lists import find_edge_list, is_named_as_edges

    if not is_named_as_edges(path.name):
        return False
    with files.open_binary(path) as file:
        head = file.read(_HEAD_BYTES)
    text = head.decode("utf-8-sig", "replace") + "\n" * (len(head) < _HEAD_BYTES)
    return find_edge_list(text, path.name) is not None


def _is_vault(folder: Path) -> bool:
    return any((folder / mark).exists() for mark in _VAULT_MARKS)


def _walk(folder: Path) -> Iterator[Path]:
    """The files under a folder, less hidden ones, Excel's lock files, installed packages and nearwise's own stores."""
    if format := _table_format(folder):
        raise SourceError(
            f"{folder}: {format} is not read, and its files may hold deleted rows; export the table as Parquet"
        )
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
    is_backup = path.parent.name == "logseq" and path.name in ("bak", "version-files")
    return path.name in ("node_modules", "_temporary") or is_backup or (path / "pyvenv.cfg").exists()


def _table_format(folder: Path) -> str | None:
    """The name of a format that keeps a log of which Parquet files are current."""
    if (folder / "_delta_log").is_dir():
        return "Delta Lake"
    if (folder / ".hoodie").is_dir():
        return "Apache Hudi"
    return "Apache Iceberg" if any(folder.glob("metadata/*.metadata.json")) and (folder / "data").is_dir() else None
