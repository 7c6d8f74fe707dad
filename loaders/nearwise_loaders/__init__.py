"""Sources in, Arrow batches of nodes and relationships out.

Names are imported on first use, so that reading `nearwise_loaders.settings` stays cheap.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batches import Batch, NodeBatch, RelationshipBatch, Source, SourceError
    from .builder import BatchBuilder
    from .documents import JsonSource, XmlSource
    from .graphs import NetworkXSource, Py2neoSource
    from .inputs import sources_for
    from .settings import TableSettings
    from .sql import SqlSource
    from .tables import TableSource

__all__ = [
    "Batch",
    "BatchBuilder",
    "JsonSource",
    "NetworkXSource",
    "NodeBatch",
    "Py2neoSource",
    "RelationshipBatch",
    "Source",
    "SourceError",
    "SqlSource",
    "TableSettings",
    "TableSource",
    "XmlSource",
    "sources_for",
]

_MODULES = {
    "batches": ("Batch", "NodeBatch", "RelationshipBatch", "Source", "SourceError"),
    "builder": ("BatchBuilder",),
    "documents": ("JsonSource", "XmlSource"),
    "graphs": ("NetworkXSource", "Py2neoSource"),
    "inputs": ("sources_for",),
    "settings": ("TableSettings",),
    "sql": ("SqlSource",),
    "tables": ("TableSource",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
