"""Find/Near queries, after Goldman, Shivakumar, Venkatasubramanian and Garcia-Molina, "Proximity Search in Databases".

`search` takes a query, `planner` chooses a method, and `scorer` runs the method on batches of sources and adds up the
`bonds`. `method` says what each method computes; `scan`, `two_hop` and `hubs` are the three. `pruning` finds the best
few hits without scoring every node. `indexing` builds the indexes of the last two methods. `specific` is
the metric that makes paths through hubs long, and `hub_ties` notices when a query would gain from it.
"""
