"""Connection search

The ten best trees for two words, paired as in Table 6.1 of Gupta's "EMBANKS": a rare word matches 2 to 30 nodes, and a
frequent one 400 to 13,000. The pairs are drawn at random. SciPy runs one multi-source Dijkstra for each word, over a
ready matrix and from ready matches, and lists no tree. OpenGDS finds one Steiner tree on a ready projection, between
the two matches that nearwise has found to be closest. Both must agree with the size of our smallest tree. A node counts
as touched each time that a word's iterator reaches it.
"""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..bench import Bench
from ..graphs import Graph
from ..timing import Ratio, geometric_mean

_RARE, _FREQUENT = (2, 30), (400, 13_000)
_KINDS = {
    "rare, rare": (_RARE, _RARE),
    "rare, frequent": (_RARE, _FREQUENT),
    "frequent, frequent": (_FREQUENT, _FREQUENT),
}
_RANKINGS = ["relevance", "size", "banks"]
_STEINER = """
MATCH (source) WHERE elementId(source) = $source
MATCH (target) WHERE elementId(target) = $target
CALL gds.steinerTree.stream($graph, {sourceNode: source, targetNodes: [target]}) YIELD nodeId, parentId
RETURN nodeId, parentId
"""


def run(bench: Bench) -> None:
    leads = _suite(bench, bench.graph("wordnet")) | _suite(bench, bench.graph("debian"))
    bench.report.compare("`connect`", "One SciPy Dijkstra for each word", leads)


def word_pairs(graph_words, db, each: int, seed: int = 61):
    """Yield (kind, two words) from a map of words to their numbers of matches. Each pair is connected."""
    random = np.random.default_rng(seed)
    for kind, bands in _KINDS.items():
        pools = [[word for word, count in graph_words.items() if low <= count <= high] for low, high in bands]
        found = 0
        while found < each:
            words = [pool[random.integers(len(pool))] for pool in pools]
            if words[0] != words[1] and db.connect(" ".join(words), limit=1):
                found += 1
                yield kind, words


def _suite(bench: Bench, graph: Graph) -> dict[str, Ratio]:
    db, server, matrix = bench.store(graph), bench.neo4j(graph), graph.scipy()
    projection = server.project("connect", orientation="UNDIRECTED")
    names = {name.lower().rstrip("s") for name in (*graph.label_names, *graph.type_names, *graph.text_properties)}
    counts = {w: len(nodes) for w, nodes in graph.words.items() if w.isascii() and w.isalpha() and len(w) > 3}
    counts = {word: count for word, count in counts.items() if word.rstrip("s") not in names}
    times, touched, over_scipy, over_gds = [], [], {ranking: [] for ranking in _RANKINGS}, []
    for kind, words in word_pairs(counts, db, 1 if bench.quick else 5):
        query = " ".join(words)
        ours = {r: bench.time(partial(db.connect, query, ranking=r), budget=0.2) for r in _RANKINGS}
        backward = bench.time(partial(db.connect, query, method="backward"), budget=0.2)
        if backward.result != ours["relevance"].result or not all(each.result.complete for each in ours.values()):
            raise AssertionError(f"the methods differ, or met a limit, on {query!r}")
        smallest = ours["size"].result[0]
        scipy = bench.time(partial(_distances, matrix, [graph.words[word] for word in words]), budget=0.3)
        bench.agree(int(sum(scipy.result).min()), len(smallest.relationships))
        gds = None
        if smallest.relationships:  # a Steiner tree needs two nodes
            source, target = (server.element_ids[graph.position[id]] for id in _ends(smallest))
            gds = bench.time(partial(server.run, _STEINER, graph=projection, source=source, target=target), timeout=5)
            if not gds.timed_out:
                bench.agree(len(gds.result), len(smallest.nodes))
            over_gds.append(gds / ours["relevance"])
        for ranking, timing in ours.items():
            over_scipy[ranking].append(scipy / timing)
        times.append((query, kind, *ours.values(), backward, scipy, gds, scipy / ours["relevance"]))
        reached = sum(int(np.isfinite(distances).sum()) for distances in scipy.result)
        searches = (ours["relevance"], backward)
        touched.append(
            (query, *(int(s.result.counters[c]) for s in searches for c in ("touched", "explored")), reached)
        )

    report = bench.report
    report.heading(graph.title)
    means = {ranking: geometric_mean(ratios) for ranking, ratios in over_scipy.items()}
    report.target(f"{graph.title}: the top 10, against SciPy's distances alone", means["relevance"], at_least=10)
    if over_gds:
        report.target(f"{graph.title}: the top 10, against one tree of OpenGDS", geometric_mean(over_gds), at_least=1)
    columns = [*(f"`{ranking}`" for ranking in _RANKINGS), "`relevance`, `backward`", "SciPy", "OpenGDS"]
    report.table(["Words", "Kind", *columns, "SciPy / `relevance`"], times)
    report.text(f"Against SciPy, the geometric mean is {means['size']} for `size` and {means['banks']} for `banks`.")
    columns = [f"`{method}` {verb}" for method in ("bidirectional", "backward") for verb in ("touches", "explores")]
    report.table(["Words", *columns, "SciPy explores"], touched)
    return {f"{graph.title}, {query}": lead for query, *_, lead in times}


def _distances(matrix, matches):
    return [dijkstra(matrix, indices=nodes, min_only=True) for nodes in matches]


def _ends(path):
    ends = [id for link in path.relationships for id in (link.start, link.end)]
    return [id for id in ends if ends.count(id) == 1]
