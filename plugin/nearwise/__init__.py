"""Keyword search that follows relationships, for Neo4j.

The names in `__all__` are the public ones. Modules are imported on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import LoadError, NearwiseError, QueryError, ServerError, SettingsError, StaleIndexWarning, StoreError

if TYPE_CHECKING:
    from .database import Database, open
    from .engine.results.elements import Hit, Node, Path, Reason, Relationship, Tree
    from .engine.results.reports import IndexReport, IndexStatus, LoadReport, Status
    from .engine.results.sequence import Results
    from .graph.updates.editor import Editor
    from .search.common.reading import Reading

__version__ = "0.1.0"
__all__ = [
    "Database",
    "Editor",
    "Hit",
    "IndexReport",
    "IndexStatus",
    "LoadError",
    "LoadReport",
    "NearwiseError",
    "Node",
    "Path",
    "QueryError",
    "Reading",
    "Reason",
    "Relationship",
    "Results",
    "ServerError",
    "SettingsError",
    "StaleIndexWarning",
    "Status",
    "StoreError",
    "Tree",
    "open",
]

_MODULES = {
    "database": ("Database", "open"),
    "engine.results.elements": ("Hit", "Node", "Path", "Reason", "Relationship", "Tree"),
    "engine.results.reports": ("IndexReport", "IndexStatus", "LoadReport", "Status"),
    "engine.results.sequence": ("Results",),
    "search.common.reading": ("Reading",),
    "graph.updates.editor": ("Editor",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
