"""Graphs that are already graphs: NetworkX and py2neo in, JSON Lines out."""

from .json_lines import write_json_lines
from .objects import NetworkXSource, Py2neoSource

__all__ = ["NetworkXSource", "Py2neoSource", "write_json_lines"]
