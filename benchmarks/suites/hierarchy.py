"""Near in a hierarchy

`near(find, near, metric="hierarchy")`: the top 10 by `sum`, at any distance. WordNet's hierarchy is `HYPONYM`, where
some synsets have several parents. The tree has a million nodes on 9 levels, each node under a random one of the level
above. The peers run one breadth-first search for each node of the smaller set: on the tree over the undirected graph,
and on WordNet over two copies of it, one to climb and one to descend. `auto` meets a new Near set in every call, and
"again" repeats one Near set, whose encoding is then cached. Sets are random ids, or a whole label.
"""

from itertools import cycle

import numpy as np
import pyarrow as pa

from ..bench import Bench
from ..graphs import Graph
from ..timing import Ratio, geometric_mean, in_turns, uninterrupted

_LEVELS = 9
_NEAR_SETS = 64  # more than the search keeps encodings of


def run(bench: Bench) -> None:
    size = 100_000 if bench.quick else 1_000_000
    rows, ratios, lags, indexes = [], [], [], []
    for graph, type, label in ((bench.graph("wordnet"), "HYPONYM", "Noun"), (_tree(size), "CONTAINS", "Element")):
        db = bench.store(graph, {"near": {"hierarchy": [type]}})
        db.index("near")
        indexes.append([graph.title, len(graph), _label_bytes(db)])
        peers = _Peers(graph, type)
        for find_size, near_size in ((30, 2), (1_000, 2), (None, 2), (1_000, 200), (None, 200), (10_000, 10_000)):
            auto, again, labels, scan, timings = _case(bench, db, graph, label, peers, find_size, near_size)
            ratios.append(min(timings.values()) / auto)
            lags.append(auto / min(labels, scan))
            case = f"{graph.title}, {f'{find_size:,}' if find_size else f':{label}'} × {near_size:,}"
            rows.append([case, auto, again, scan, *timings.values(), ratios[-1]])
        indexes[-1].append(_edit_then_search(bench, db, graph, type))
    report = bench.report
    report.table(["Find × Near", "`auto`", "again", "`scan`", "igraph", "SciPy", "Against the faster"], rows)
    report.compare("`near` in a hierarchy", "The faster of igraph and SciPy", {row[0]: row[-1] for row in rows})
    report.table(["Graph", "Nodes", "Bytes of labels", "Move a subtree, then search"], indexes)
    report.text(f"Against the faster peer, the geometric mean is {geometric_mean(ratios)}.")
    report.target("Bytes of path labels for each node of the tree", _label_bytes(db) / len(graph), at_most=8)
    report.target("`auto` against the best method, worst case", Ratio(max(lags)), at_most=1.5)


def _case(bench, db, graph, label, peers, find_size, near_size):
    random, nodes = np.random.default_rng(1), graph.labelled(label)
    find = np.sort(random.choice(nodes, find_size, replace=False)) if find_size else nodes
    near_sets = [random.choice(nodes, near_size, replace=False) for _ in range(_NEAR_SETS)]
    find_ids = graph.ids[find].tolist() if find_size else f":{label}"
    near_ids = [graph.ids[near].tolist() for near in near_sets]

    def ours(method, sets):
        sets = cycle(sets)
        return lambda: db.near(find_ids, next(sets), metric="hierarchy", method=method)

    calls = {"igraph": peers.by_igraph, "SciPy": peers.by_scipy}
    calls = {name: lambda call=call: peers.top(call, find, near_sets[0]) for name, call in calls.items()}
    auto, timings = bench.race(ours("auto", near_ids), calls, bench.agree_top, timeout=4)
    again, labels = bench.time(ours("auto", near_ids[:1])), bench.time(ours("labels", near_ids))
    db.near(find_ids, near_ids[0][:1], metric="hierarchy", method="scan")  # compiles outside the time limit
    answer = ours("labels", near_ids)()
    scan = bench.time(ours("scan", near_ids), timeout=4, check=lambda hits: bench.agree_top(answer, hits))
    if scan.seconds < 0.05:  # quick calls that are close in speed
        methods = {method: ours(method, near_ids) for method in ("auto", "labels", "scan")}
        auto, labels, scan = in_turns(methods, budget=0.3).values()
    return auto, again, labels, scan, timings


def _label_bytes(db) -> int:
    return db.status().indexes["hierarchy"].size


def _edit_then_search(bench, db, graph, type):
    """Move the root's largest child back and forth between the root and a new node."""
    parents, children = graph.edges([type])
    root = np.setdiff1d(parents, children)[0]
    child = max(children[parents == root], key=lambda node: np.count_nonzero(parents == node))
    root, child = graph.ids[root], graph.ids[child]
    with db.edit() as editor:
        editor.add_relationship(root, type, editor.add_node("between"))
    moves = cycle([(root, "between", 2), ("between", root, 1)])

    def move():
        old, new, steps = next(moves)
        with db.edit() as editor:
            editor.remove_relationship(old, type, child)
            editor.add_relationship(new, type, child)
        bench.agree(db.distance(root, child, metric="hierarchy", method="labels"), steps)

    move()
    return bench.time(move)


def _tree(size: int) -> Graph:
    random = np.random.default_rng(2001)
    ends = np.geomspace(1, size, _LEVELS).round().astype(int)
    spans = zip([0, *ends], ends, ends[1:], strict=False)
    parents = np.concatenate([random.integers(first, end, next_end - end) for first, end, next_end in spans])
    ids = pa.array([f"Element:{number}" for number in range(size)])
    nodes = {"id": ids, "label": pa.repeat("Element", size).dictionary_encode(), "name": pa.repeat("item", size)}
    links = {"start": np.int32(parents), "end": np.arange(1, size, dtype=np.int32)}
    return Graph(
        "Tree", pa.table(nodes), pa.table({**links, "type": pa.repeat("CONTAINS", size - 1).dictionary_encode()})
    )


class _Peers:
    """With several parents, node v climbs and node `shift` + v descends, and a node's distance is the lesser."""

    def __init__(self, graph: Graph, type: str) -> None:
        import igraph
        from scipy.sparse import csr_array

        parents, children = graph.edges([type])
        self.ids, self.shift = graph.ids, len(graph) if np.bincount(children).max() > 1 else 0
        starts, ends = [children, parents], [parents, children + self.shift]
        if self.shift:
            starts, ends = [*starts, parents + self.shift], [*ends, children + self.shift]
        starts, ends, size = np.concatenate(starts), np.concatenate(ends), len(graph) + self.shift
        self.igraph = igraph.Graph(n=size, edges=np.column_stack((starts, ends)), directed=True)
        self.matrix = csr_array((np.ones(len(starts)), (starts, ends)), shape=(size, size))

    def top(self, distances, find, near):
        from_find = len(find) < len(near)
        sources, targets = (find, near) if from_find else (near, find)
        states = np.concatenate((targets, targets + self.shift)) if self.shift else targets
        scores = np.zeros(len(find))
        for first in range(0, len(sources), 8):
            rows = distances(sources[first : first + 8], states)
            bonds = np.maximum(rows.reshape(len(rows), -1, len(targets)).min(axis=1), 1) ** -2.0
            if from_find:
                scores[first : first + 8] = bonds.sum(axis=1)
            else:
                scores += bonds.sum(axis=0)
        best = np.argpartition(-scores, 10)[:10]
        return [(self.ids[find[at]], scores[at]) for at in best[np.argsort(-scores[best])] if scores[at] > 0]

    def by_igraph(self, sources, states):
        return np.array(uninterrupted(self.igraph.distances, sources.tolist(), states.tolist(), mode="out"), float)

    def by_scipy(self, sources, states):
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self.matrix, indices=sources, unweighted=True)[:, states]
