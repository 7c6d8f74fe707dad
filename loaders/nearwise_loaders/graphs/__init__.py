"""Graphs that are already graphs: NetworkX and py2neo in, JSON Lines out."""
