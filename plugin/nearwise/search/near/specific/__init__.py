"""The metric "specific" of `near`: shortest paths in a graph where a step to or from a hub is long.

`graph` weighs the arcs, and `search` answers a query. `top_k` stops early: it grows `balls` around the Near nodes by
`partial_search`, takes `bounds` on all scores from them, and measures the contenders' distances by `meeting` the balls.
"""
