"""The two places where a graph and its indexes are kept: a folder, and Neo4j."""
