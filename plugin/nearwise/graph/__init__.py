"""The graph as columns, and the numbered snapshot that searches read."""
