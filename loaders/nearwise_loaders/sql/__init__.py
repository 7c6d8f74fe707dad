"""SQL databases, read by reflection."""

from .source import SqlSource

__all__ = ["SqlSource"]
