"""The metric "hierarchy" of `near`: distance through common ancestors.

After Wong and Barg, "Optimizing Proximity Determination for Semistructured Data". `search` takes a query, and runs
either `scan`, which needs no index, or `two_phase`, which reads the `path_labels` that `indexing` builds.
"""
