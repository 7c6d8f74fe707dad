"""States as folders of immutable files, switched by renaming one manifest."""

from __future__ import annotations

import json
import os
import re
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..core.bundle import Bundle
from ..core.files import (
    FORMAT,
    DamagedFileError,
    EncodedBundle,
    check_format,
    checksum,
    damaged,
    map_bundle,
    sync_folder,
    verify,
    write_file,
)
from ..core.parallel import in_parallel
from ..errors import StoreError
from ..graph.change import Change
from ..graph.graph import Graph
from ..graph.snapshot import Snapshot
from .folder_writer import FolderWriter, derived_path
from .state import State, StoredIndex
from .sync import SyncState

_OURS = re.compile(r"(?:[a-z]+-[0-9a-f]{16}(?:-[0-9a-f]{16})?\.nw|manifest\.json(?=\.))(\.[0-9a-f]{8}\.tmp)?")
_HARMLESS = ("lock", "lost+found", "desktop.ini", "Thumbs.db")
_REBUILD = "run `nearwise index` to make it again"


class Folder:
    """A file is named by what it holds and its checksum. Arrays derived from a graph are named after the graph's."""

    def __init__(self, path: Path, remedy: str) -> None:
        self.path, self._remedy = path, remedy  # for damage to what cannot be made again
        self._manifest = os.fspath(path / "manifest.json")
        self._current: tuple[object, State] = (None, State())
        self._opened: dict[str, Any] = {}  # by file name, what the current state holds
        self._stamps: dict[str, object] = {}
        self._mutex = threading.Lock()
        self._writer: FolderWriter | None = None

    def exists(self) -> bool:
        return self._stamp() is not None

    def foreign_file(self) -> str | None:
        """The name of one of the user's files, if the folder has some and no store has been written in it."""
        with suppress(OSError):
            names = sorted(path.name for path in self.path.iterdir() if not path.name.startswith("."))
            if not any(map(_OURS.fullmatch, names)) and not self._has_own_manifest():
                return next((name for name in names if name not in _HARMLESS), None)
        return None

    def state(self) -> State:
        stamp, state = self._current
        if stamp == self._stamp():
            return state
        with self._mutex, self._reporting("read"):
            while self._current[0] != (stamp := self._stamp()):
                try:
                    self._current = self._read() if stamp else (None, State())
                except (FileNotFoundError, DamagedFileError) as error:
                    # A writer may have just replaced the manifest, and removed the files of the one that was read.
                    if stamp == self._stamp():
                        raise (self._missing(error, self._remedy)) from None
            return self._current[1]

    @contextmanager
    def locked(self, wait: float, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """The lock is the operating system's, so it ends with its process."""
        import filelock

        lock = filelock.FileLock(self.path / "lock")
        with self._reporting("write"):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                try:
                    lock.acquire(timeout=0)
                except filelock.Timeout:
                    on_wait()
                    lock.acquire(timeout=wait)
            except (filelock.Timeout, RuntimeError):  # the latter if the holder is this very thread
                raise StoreError(f"another writer is changing {self.path}; try again when it has finished") from None
        try:
            yield
        finally:
            try:
                if self._writer:  # what was written ahead has not been committed
                    self._collect_garbage()
            finally:
                lock.release()

    def write_ahead(self, base: Snapshot, indexes: Mapping[str, Bundle]) -> None:
        """Start writing files that the next commit will need. The caller holds the lock."""
        self._next_files().add(base, indexes)

    def commit(self, state: State) -> State:
        """Make a state the current one, and return it as it reads back. The caller holds the lock."""
        with self._reporting("write"):
            try:
                manifest = self._write_files(state)
                manifest["checksum"] = checksum(json.dumps(manifest).encode())
                sync_folder(self.path)
                write_file(Path(self._manifest), [json.dumps(manifest, indent=1).encode()])
                sync_folder(self.path)
            finally:
                self._collect_garbage()
        return self.state()

    def repair(self, *, everything: bool = False) -> None:
        """Delete the derived files that are damaged, or `everything` if any file is. The caller holds the lock."""
        self._collect_garbage()
        files = [path for path in self._files() if path.suffix == ".nw"]
        checked = [path for path in files if everything or path.name.startswith("derived-")]
        broken = [path for path, is_sound in zip(checked, in_parallel(_is_sound, checked), strict=True) if not is_sound]
        with self._reporting("write"), self._mutex:
            for path in [Path(self._manifest), *files] if broken and everything else broken:
                path.unlink(missing_ok=True)
            if broken:
                self._current, self._opened = (None, State()), {}
            if broken and not everything and self.exists():  # so that other readers let go of them too
                for path in [*self.path.glob("graph-*.nw"), Path(self._manifest)]:
                    path.touch()

    def clear(self) -> None:
        with self._reporting("write"):
            Path(self._manifest).unlink(missing_ok=True)
            for path in self._files():
                path.unlink(missing_ok=True)

    def _has_own_manifest(self) -> bool:
        """Many programs write a manifest.json, and a store with a damaged one still has its lock."""
        return self.exists() and ((self.path / "lock").exists() or b'"graph-' in Path(self._manifest).read_bytes())

    def _stamp(self) -> object:
        try:
            status = os.stat(self._manifest)  # noqa: PTH116  # every search pays for this call
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise StoreError(f"cannot read {self.path}: {error.strerror}") from None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _read(self) -> tuple[object, State]:
        with Path(self._manifest).open("rb") as file:
            status, manifest = os.fstat(file.fileno()), self._parsed(file.read())
            opened, stamps = dict[str, Any](), dict[str, object]()

            def held(name: str | None, remedy: str, decode: Callable[[Bundle], Any] = lambda bundle: bundle) -> Any:
                if name is not None and name not in opened:
                    found = (self.path / name).stat()  # a file that was repaired has its old name
                    stamps[name] = found.st_ino, found.st_mtime_ns
                    known = self._opened.get(name) if self._stamps.get(name) == stamps[name] else None
                    opened[name] = (
                        decode(map_bundle(self.path / name, name[-19:-3], remedy)) if known is None else known
                    )
                return name and opened[name]

            indexes = {}
            for name, entry in manifest["indexes"].items():
                index = partial(StoredIndex, entry["basis"], entry["summary"], entry["size"])
                try:
                    indexes[name] = index(held(entry["file"], _REBUILD), entry["error"])
                except (FileNotFoundError, DamagedFileError) as error:
                    if (status.st_ino, status.st_mtime_ns, status.st_size) != self._stamp():
                        raise
                    indexes[name] = index(error=str(self._missing(error, _REBUILD)))
            cache = partial(_cached_on_disk, self.path, manifest["graph"])
            state = State(
                held(manifest["graph"], self._remedy, lambda bundle: Snapshot(Graph.from_bundle(bundle), cache)),
                held(manifest["change"], self._remedy, Change.from_bundle),
                indexes,
                manifest["settings"],
                held(manifest["ledger"], self._remedy),
                SyncState.from_json(manifest["remarks"]),
            )
            if os.name == "posix":  # while the file is open, no later manifest can have its inode, and so its stamp
                weakref.finalize(state, os.close, os.dup(file.fileno()))
        self._opened, self._stamps = opened, stamps
        return (status.st_ino, status.st_mtime_ns, status.st_size), state

    def _parsed(self, content: bytes) -> dict[str, Any]:
        try:
            manifest: dict[str, Any] = json.loads(content)
            version, written = manifest["format"], manifest.pop("checksum", None)
        except (ValueError, KeyError, TypeError):
            raise damaged(self._manifest, "it is not a manifest of nearwise's", self._remedy) from None
        check_format(self._manifest, version)
        if written != checksum(json.dumps(manifest).encode()):
            raise damaged(self._manifest, "it fails its checksum", self._remedy)
        return manifest

    def _next_files(self) -> FolderWriter:
        with self._mutex:
            if self._writer is None:
                present = {name: held for name, held in self._opened.items() if (self.path / name).exists()}
                self._writer = FolderWriter(self.path, present)
            return self._writer

    def _write_files(self, state: State) -> dict[str, Any]:
        writer, change = self._next_files(), state.change or None
        writer.add(state.base, {"change": change, "ledger": state.ledger})
        writer.add(state.base, {name: index.bundle for name, index in state.indexes.items()})
        names = writer.finish()
        return {
            "format": FORMAT,
            "graph": names[id(state.base)],
            "change": names.get(id(change)),
            "ledger": names.get(id(state.ledger)),
            "indexes": {
                name: {
                    "file": names.get(id(it.bundle)),
                    "basis": it.basis,
                    "summary": it.summary,
                    "size": it.size,
                    "error": it.error,
                }
                for name, it in state.indexes.items()
            },
            "settings": state.settings,
            "remarks": state.sync.to_json(),
        }

    def _collect_garbage(self) -> None:
        """Delete the files of earlier generations and of writers that died. Readers keep what they have mapped."""
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
        with suppress(OSError, StoreError):
            manifest = self._parsed(Path(self._manifest).read_bytes()) if self.exists() else {}
            listed = {manifest.get(part) for part in ("graph", "change", "ledger")}
            listed |= {entry["file"] for entry in manifest.get("indexes", {}).values()}
            derived = f"derived-{manifest.get('graph', '')[-19:-3]}-"
            for path in self._files():
                with suppress(OSError):
                    # A reader that is writing a derived file at this moment keeps it in memory instead.
                    if path.name not in listed and not (path.name.startswith(derived) and path.suffix == ".nw"):
                        path.unlink()

    def _files(self) -> list[Path]:
        return [path for path in self.path.glob("*") if _OURS.fullmatch(path.name)]

    def _missing(self, error: Exception, remedy: str) -> Exception:
        return damaged(error.filename, "it is missing", remedy) if isinstance(error, FileNotFoundError) else error

    @contextmanager
    def _reporting(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            outcome = "; the store is as it was" if verb == "write" else ""
            if os.name == "nt" and isinstance(error, PermissionError):
                outcome += "; if another program has the store open, close it"
            raise StoreError(f"cannot {verb} {self.path}: {error.strerror or error}{outcome}") from None


def _cached_on_disk(folder: Path, graph: str, name: str, make: Callable[[], Bundle]) -> Bundle:
    path = derived_path(folder, graph, name)
    with suppress(OSError):
        return map_bundle(path, None, _REBUILD)
    bundle = make()
    with suppress(OSError):  # a folder that cannot be written can still be searched
        if (folder / graph).exists():
            write_file(path, EncodedBundle(bundle))
            return map_bundle(path, None, _REBUILD)
    return bundle


def _is_sound(path: Path) -> bool:
    try:
        verify(map_bundle(path, None, ""))
    except DamagedFileError:
        return False
    except FileNotFoundError:
        pass
    return True
