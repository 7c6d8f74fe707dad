"""near, from Python

The top 10 by `sum` at distance 4. Find is every noun, package or paper, and the Near nodes are drawn from those at
random. A case with 2 Near nodes is the mean of 8 queries. The peers hold the graph in memory and are given node
numbers, while nearwise resolves ids and returns hits with their properties. SciPy's time is the better of Dijkstra's
algorithm and of products of sparse matrices, and igraph's the better of `distances` and `neighborhood`. NetworkX
is not run on the citations.
"""

import shutil
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ..timing import Ratio, geometric_mean, in_turns, once, uninterrupted

REACH = 4
LABELS = {"wordnet": "Noun", "debian": "Package", "citations": "Paper"}
QUERIES = {2: 8, 200: 1}  # in a case, by the number of Near nodes
METHODS = ("scan", "hubs", "labels")
EDGE_BYTES = 24


def run(bench):
    graphs = {name: bench.graph(name) for name in LABELS}
    stores = {name: bench.store(graph) for name, graph in graphs.items()}
    _builds(bench, graphs, stores)
    _against_libraries(bench, graphs, stores)
    _planner(bench, graphs, stores)
    _hub_share(bench)
    _process(bench, stores["debian"])


def draw(graph, label, count, seed=0):
    return np.random.default_rng([count, seed]).choice(graph.labelled(label), count, replace=False)


def per_query(timing, queries):
    return replace(timing, seconds=timing.seconds / len(queries))


def _builds(bench, graphs, stores):
    rows, ratios = [], []
    for name, graph in graphs.items():
        stores[name].match("a")  # the word lists are no part of the distance index
        build = once(partial(stores[name].index, "near"))
        index, edge_list = stores[name].status().indexes["near"], EDGE_BYTES * len(graph.starts)
        ratios.append(Ratio(index.size / edge_list))
        rows.append([graph.title, ", ".join(index.settings["methods"]), index.size / 1e6, ratios[-1], build])
    bench.report.heading("The default index")
    bench.report.table(["Graph", "Methods", "MB", "Of the edge list (12 bytes an edge each way)", "Build"], rows)
    bench.report.target("Default index over the edge list, at worst", max(ratios), at_most=3)


def _against_libraries(bench, graphs, stores):
    cases, series, rows, ratios = [], defaultdict(list), [], []
    for name, graph in graphs.items():
        libraries = _Libraries(graph, LABELS[name])
        for count, repeats in QUERIES.items():
            queries = [draw(graph, LABELS[name], count, seed) for seed in range(repeats)]
            ours, peers = _race(bench, graph, stores[name], f":{LABELS[name]}", queries, libraries.peers(name))
            ratio = min(peers.values()) / ours
            ratios += [ratio] * (name != "citations")
            cases.append(f"{graph.title}, {count} Near")
            rows.append([cases[-1], ours, *(peers.get(peer) for peer in ("SciPy", "igraph", "NetworkX")), ratio])
            for peer, timing in zip(("nearwise", "SciPy", "igraph", "NetworkX"), rows[-1][1:], strict=False):
                series[peer].append(timing)
    bench.report.heading("Against graph libraries")
    bench.report.table(["Case", *series, "Times the fastest"], rows)
    bench.report.compare("`near`", "The fastest of SciPy, igraph and NetworkX", {row[0]: row[-1] for row in rows})
    bench.report.bars("libraries", "Time of a near query, in nearwise and three libraries", cases, series)
    bench.report.target(
        "Over the fastest library, geometric mean on the real graphs", geometric_mean(ratios), at_least=20
    )
    bench.report.target("The same, in the worst case", min(ratios), at_least=3)


def _race(bench, graph, db, find, queries, peers):
    def check(ours, theirs):
        for hits, (nodes, scores) in zip(ours, theirs, strict=True):
            bench.agree_top(hits, zip(graph.ids[nodes], scores, strict=True))

    by_id = [graph.ids[near].tolist() for near in queries]
    calls = {name: lambda peer=peer: [peer(near) for near in queries] for name, peer in peers.items()}
    ours, timings = bench.race(lambda: [db.near(find, near) for near in by_id], calls, check, budget=0.3, timeout=3)
    libraries = defaultdict(list)
    for (library, _), timing in timings.items():
        libraries[library].append(per_query(timing, queries))
    return per_query(ours, queries), {library: min(each) for library, each in libraries.items()}


class _Libraries:
    """Each call takes the Near nodes' numbers, and gives the best ten Find nodes and their scores."""

    def __init__(self, graph, label):
        self.graph, self.matrix = graph, graph.scipy()
        self.adjacent = self.matrix.astype(bool)
        self.wanted = np.zeros(len(graph), bool)
        self.wanted[graph.labelled(label)] = True
        self.bonds = np.append(np.maximum(np.arange(REACH + 1), 1) ** -2.0, 0)

    def peers(self, name):
        self.igraph = self.graph.igraph()
        peers = {("SciPy", "dijkstra"): self.dijkstra, ("SciPy", "products"): self.products}
        peers |= {("igraph", "distances"): self.distances, ("igraph", "rings"): self.rings}
        if name != "citations":
            self.networkx = self.graph.networkx()
            peers["NetworkX", "lengths"] = self.lengths
        return peers

    def dijkstra(self, near):
        from scipy.sparse.csgraph import dijkstra

        return self._of_rows(dijkstra(self.matrix, indices=some, limit=REACH) for some in _pieces(near))

    def products(self, near):
        from scipy.sparse import csr_array

        rows = np.arange(len(near) + 1)
        seen = frontier = csr_array((np.ones(len(near), bool), near, rows), shape=(len(near), len(self.wanted)))
        rings = [near]
        for _ in range(REACH):
            frontier = (frontier @ self.adjacent) > seen
            rings.append(frontier.indices)
            seen = seen + frontier if len(rings) <= REACH else seen
        return self._of_rings(rings)

    def distances(self, near):
        return self._of_rows(np.array(uninterrupted(self.igraph.distances, some.tolist())) for some in _pieces(near))

    def rings(self, near):
        def ring(d):
            found = (
                uninterrupted(self.igraph.neighborhood, some.tolist(), order=d, mindist=d) for some in _pieces(near, 50)
            )
            return np.fromiter(chain.from_iterable(chain.from_iterable(found)), np.int64)

        return self._of_rings([near, *map(ring, range(1, REACH + 1))])

    def lengths(self, near):
        from networkx import single_source_shortest_path_length

        found = [single_source_shortest_path_length(self.networkx, node, REACH) for node in near.tolist()]
        nodes = np.concatenate([np.fromiter(each, np.int64, len(each)) for each in found])
        lengths = np.concatenate([np.fromiter(each.values(), np.int64, len(each)) for each in found])
        return self._of_pairs(nodes, self.bonds[lengths])

    def _of_rows(self, blocks):
        scores = sum(self.bonds[np.minimum(rows, REACH + 1).astype(np.int8)].sum(axis=0) for rows in blocks)
        nodes = np.flatnonzero(scores > 0)
        return self._best(nodes, scores[nodes])

    def _of_rings(self, rings):
        return self._of_pairs(np.concatenate(rings), np.repeat(self.bonds[:-1], [len(ring) for ring in rings]))

    def _of_pairs(self, nodes, bonds):
        if 20 * len(nodes) < len(self.wanted):
            nodes, places = np.unique(nodes, return_inverse=True)
            return self._best(nodes, np.bincount(places, bonds))
        scores = np.bincount(nodes, bonds)
        nodes = np.flatnonzero(scores > 0)
        return self._best(nodes, scores[nodes])

    def _best(self, nodes, scores):
        nodes, scores = nodes[self.wanted[nodes]], scores[self.wanted[nodes]]
        top = np.argpartition(-scores, 10)[:10] if len(nodes) > 10 else np.arange(len(nodes))
        top = top[np.argsort(-scores[top])]
        return nodes[top], scores[top]


def _pieces(near, size=10):
    return [near[at : at + size] for at in range(0, len(near), size)]


def _planner(bench, graphs, stores):
    rows = []
    for name in ("wordnet", "debian"):
        graph, db, label = graphs[name], stores[name], LABELS[name]
        for sought in (30, 1000, None):
            find = graph.ids[draw(graph, label, sought)].tolist() if sought else f":{label}"
            for count, repeats in QUERIES.items():
                queries = [graph.ids[draw(graph, label, count, seed)].tolist() for seed in range(repeats)]
                calls = {method: partial(_ask, db, find, queries, method) for method in ("auto", *METHODS)}
                timings = {method: per_query(each, queries) for method, each in in_turns(calls, budget=0.2).items()}
                for method in METHODS:
                    for hits, others in zip(timings["auto"].result, timings[method].result, strict=True):
                        bench.agree_top(hits, others)
                        bench.agree(others.method, method)
                ratio = timings["auto"] / min(timings[method] for method in METHODS)
                rows.append([graph.title, f"{sought:,}" if sought else "all", count, *timings.values(), ratio])
    bench.report.heading("The methods, and the planner")
    bench.report.table(["Graph", "Find", "Near", "auto", *METHODS, "auto over the best"], rows)
    bench.report.target("`auto` over the best method, at worst", max(row[-1] for row in rows), at_most=1.5)


def _ask(db, find, queries, method):
    return [db.near(find, near, method=method) for near in queries]


def _hub_share(bench):
    shares, sizes = [0.1, 0.25, 0.5, 1, 2.5, 5], defaultdict(list)
    for graph in map(bench.graph, ("wordnet", "debian")):
        for share in shares if graph.title == "WordNet" else shares[2:]:
            bench.log(f"{graph.title} with {share}% of its nodes as hubs")
            with bench.store(graph, {"near": {"index": "hubs", "hub_share": share / 100}}) as db:
                db.index("near")
                status = db.status()
            shutil.rmtree(status.location)
            if "hubs" in status.indexes["near"].settings:
                sizes[graph.title].append((share, Ratio(status.indexes["near"].size / EDGE_BYTES / len(graph.starts))))
    bench.report.heading("Size against the share of hubs")
    bench.report.text(
        'After Figure 11 of Goldman et al., "Proximity Search in Databases". Sizes are multiples of the edge list, and '
        "include the matrix of distances between hubs, which the paper leaves out and which makes the curve turn up."
    )
    rows = ([title, *(dict(points).get(share) for share in shares)] for title, points in sizes.items())
    bench.report.table(["Graph", *(f"{share}%" for share in shares)], rows)
    with bench.report.plot("hubs", "Size of the hub index against the share of hubs") as axes:
        for title, points in sizes.items():
            axes.plot(*zip(*points, strict=True), marker="o", label=title)
        axes.set(xlabel="hubs, % of nodes", ylabel="index size over edge list", ylim=(0, None))
        axes.legend(frameon=False)


def _process(bench, db):
    def timed(*command):
        return bench.time(partial(subprocess.run, command, check=True, capture_output=True), budget=4)

    program = Path(sys.executable).with_name("nearwise")
    ours = timed(program, "near", ":Package", "sqlite3 emacs", "--db", db.status().location)
    floor = timed(sys.executable, "-c", "import numba, pyarrow")
    bench.report.heading("A whole process")
    bench.report.text(f'`nearwise near` on Debian takes {ours}, and `python -c "import numba, pyarrow"` {floor}.')
    bench.report.target("A warm `nearwise near` process over importing Numba and PyArrow", ours / floor, at_most=2)
