"""Tables with keys as a graph, whether they come from a database, a file or memory."""
