"""Plain keyword search, and the word lists that every plain Cypher script starts from."""
