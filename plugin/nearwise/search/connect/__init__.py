"""Keyword search: the k best minimal trees that hold a match for every keyword (top-k group Steiner trees).

A search passes through these modules, in this order:

1. `search` parses the query. `terms`, `relevance` and `segmentation` turn its keywords into terms: sets of matches
   with costs. `tiers` poses a Steiner problem for them.
2. A backend supplies a `weighted_graph`: the whole graph (`backends`), or the clusters that are needed (`embanks`).
3. `deepening` raises a threshold on a tree's weight, round by round, until `top_k_trees` is full or `budget` is spent.
4. In each round, `expansion` runs the shortest-path `iterators` to find the nodes that can lie in a tree under the
   threshold, and `subgraph` extracts those nodes.
5. In that subgraph, `steiner` computes lower bounds, and `enumeration` lists the trees by `branch_and_bound`.

A tree's *weight* is the sum of its arcs' weights and its matches' costs. Its *cost*, the inverse of its score, is the
problem's base cost plus that weight, which the `banks` ranking then divides by a power of the tree's prestige.
"""
