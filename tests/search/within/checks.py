"""Holding a store's answers to the oracle."""

from tests.oracles.within import depths
from tests.search.within.graphs import QUERIES


def ids(hits):
    return [hit.id for hit in hits]


def check(db, graph, start, query, *, limit=None, methods=("scan", "index"), **options):
    """Each method gives the hits of `match` that are in the scope, with the same scores. Gives the methods that ran."""
    scope = depths(graph, start, **options)
    everything = db.match(query or "-nowhere", limit=None)
    expected = [(hit.id, hit.score) for hit in everything if hit.id in scope][:limit]
    ran = []
    for method in methods:
        hits = db.within(start, query, method=method, limit=limit, **options)
        assert [(hit.id, hit.score) for hit in hits] == expected, (method, start, query, options)
        ran.append(hits.method)
    return ran


def check_indexed(db, graph, rng, scopes, times):
    """Random searches over these scopes are right, and the index answers them."""
    for _ in range(times):
        starts = rng.sample(sorted(graph), rng.choice([1, 1, 1, 3]))
        options = {"via": rng.choice(scopes), "direction": rng.choice(["out", "out", "in", "in", "both"])}
        query = rng.choice(["", rng.choice(QUERIES)])
        limit = rng.choice([None, 5]) if query else None
        assert check(db, graph, starts, query, limit=limit, **options) == ["scan", "index"]
