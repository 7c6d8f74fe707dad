"""The store that keeps the graph in Neo4j, and its indexes there as properties."""
