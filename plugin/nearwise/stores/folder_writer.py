"""Writes the files of a folder's next generation on a few threads, while the caller goes on working."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..core.bundle import Bundle
from ..core.files import EncodedBundle, checksum, write_file
from ..graph.snapshot import Snapshot

_THREADS = 4  # they mostly wait for the disk


class FolderWriter:
    """Each thing is written once, however often it is added. `present` has what the folder holds, by file name."""

    def __init__(self, folder: Path, present: Mapping[str, Any]) -> None:
        self._folder, self._mutex = folder, threading.Lock()
        self._executor = ThreadPoolExecutor(_THREADS, "nearwise-writer")
        self._present = {id(held): (held, name) for name, held in present.items()}  # holding it keeps its id unique
        self._started: dict[object, tuple[Any, Future[str]]] = {}

    def add(self, base: Snapshot, parts: Mapping[str, Any]) -> None:
        """Start on a graph, the arrays derived from it so far, and bundles or changes by kind. None is left out."""
        with self._mutex:
            if id(base) not in self._present:
                graph = self._start(id(base), base, self._write, "graph", base.graph)
                for name, bundle in list(base.made.items()):
                    self._start((id(base), name), bundle, self._write_derived, graph, name, bundle)
            for kind, held in parts.items():
                if held is not None and id(held) not in self._present:
                    self._start(id(held), held, self._write, kind, held)

    def finish(self) -> dict[int, str]:
        """Wait for all files, and give the name of each thing's file by the thing's `id`."""
        names = {id(held): future.result() for held, future in self._started.values()}
        return names | {key: name for key, (_, name) in self._present.items()}

    def close(self) -> None:
        """Nothing is being written once this returns, so what is left over can be collected."""
        self._executor.shutdown(cancel_futures=True)

    def _start(self, key: object, held: Any, write: Any, *arguments: Any) -> Future[str]:
        if key not in self._started:
            self._started[key] = held, self._executor.submit(write, *arguments)
        return self._started[key][1]

    def _write(self, kind: str, held: Any) -> str:
        content = EncodedBundle(held if isinstance(held, Bundle) else held.to_bundle())
        write_file(self._folder / (name := f"{kind}-{content.checksum}.nw"), content)
        return name

    def _write_derived(self, graph: Future[str], name: str, bundle: Bundle) -> str:
        content = EncodedBundle(bundle)
        write_file(path := derived_path(self._folder, graph.result(), name), content)
        return path.name


def derived_path(folder: Path, graph: str, name: str) -> Path:
    return folder / f"derived-{graph[-19:-3]}-{checksum(name.encode())}.nw"
