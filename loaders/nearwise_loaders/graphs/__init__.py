"""Data that is already a graph: NetworkX and py2neo objects as sources, and the export to JSON Lines."""
