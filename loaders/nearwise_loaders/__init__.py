"""Loaders that read databases, tables, documents and graphs as Arrow batches of nodes and relationships.

Names are imported on first use, so that reading `nearwise_loaders.settings` stays cheap.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batches import Batch, NodeBatch, RelationshipBatch, Source, SourceError
    from .builder import BatchBuilder
    from .documents.json_source import JsonSource
    from .documents.xml_source import XmlSource
    from .graphs.json_lines import write_json_lines
    from .graphs.objects import NetworkXSource, Py2neoSource
    from .inputs import sources_for
    from .settings import TableSettings
    from .sql.source import SqlSource
    from .tables.source import TableSource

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
    "write_json_lines",
]

_MODULES = {
    "batches": ("Batch", "NodeBatch", "RelationshipBatch", "Source", "SourceError"),
    "builder": ("BatchBuilder",),
    "documents.json_source": ("JsonSource",),
    "documents.xml_source": ("XmlSource",),
    "graphs.json_lines": ("write_json_lines",),
    "graphs.objects": ("NetworkXSource", "Py2neoSource"),
    "inputs": ("sources_for",),
    "settings": ("TableSettings",),
    "sql.source": ("SqlSource",),
    "tables.source": ("TableSource",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
