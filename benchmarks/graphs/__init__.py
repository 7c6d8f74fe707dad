"""The benchmark's graphs, built once and kept in the user's cache."""

import os
import tempfile
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from .citations import citations, vocabulary
from .debian import debian
from .graph import Graph
from .wordnet import wordnet

__all__ = ["Graph", "cache_folder", "cached", "vocabulary"]

_FORMAT = 1  # raise it when a builder changes


def cached(name: str, scale: float, cache: Path) -> Graph:
    build = {"wordnet": wordnet, "debian": debian, "citations": lambda: citations(scale)}[name]
    if scale != 1 and name != "citations":
        raise ValueError(f"only the citations can be scaled, not {name}")
    folder = cache / f"{name}-{scale:g}-v{_FORMAT}"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            with tempfile.TemporaryDirectory(dir=cache) as draft:
                build().write(Path(draft, name))
                Path(draft, name).rename(folder)
    return Graph.read(folder)


def cache_folder() -> Path:
    return Path(os.environ.get("NEARWISE_CACHE") or user_cache_path("nearwise")) / "benchmarks"
