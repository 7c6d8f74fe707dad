"""`match`: plain keyword search, and the posting lists that every plain Cypher script starts from."""
