"""`rank`: authority-based keyword search.

It follows Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in Databases". A
keyword's ranks r are a personalized PageRank, the solution of r = d·A·r + (1 − d)·s (their Equation 6). Here d is the
damping, A is the transition matrix, and s spreads 1 over the keyword's base set, which is the nodes that match it.

The equations: `rates` and `transfer` give each relationship its rates, `matrix` holds d·A, and `base_set` (1 − d)·s.
The solvers: `exact`, and `approximate`, which runs the SIMD kernels of `sweeps` on the system that `elimination` makes.
For the top k alone, `local_push` and `leaders` serve one base set. `core_push` serves one or two, by `hubs` or `pairs`
and then `pruning`. `re_elimination` follows an edit.
The index: `building` stores each word's best nodes as `lists`, and `threshold_algorithm` combines those lists.
"""
