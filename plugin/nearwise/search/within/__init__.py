"""Search among the nodes that a start reaches: Clifton and Garcia-Molina, "Indexing in a Hypertext Database"."""
