"""ObjectRank by other means: power iteration, igraph and OpenGDS."""

import igraph
import numpy as np
from scipy.sparse import csr_array


class Equations:
    """ObjectRank's equations over a benchmark graph, and the same as a PageRank whose last node takes what is lost."""

    def __init__(self, graph, damping, rates):
        self.size, self.damping = len(graph), damping
        by_type = np.array([rates[name] for name in graph.type_names])
        sources, targets, weights = [], [], []
        for side, (source, target) in enumerate([(graph.starts, graph.ends), (graph.ends, graph.starts)]):
            kinds = source.astype(np.int64) * len(by_type) + graph.types
            sources.append(source)
            targets.append(target)
            weights.append(by_type[graph.types, side] / np.bincount(kinds)[kinds])
        entries = (np.concatenate(weights), (np.concatenate(targets), np.concatenate(sources)))
        self.matrix = csr_array(entries, shape=(self.size, self.size))
        self.lost = np.maximum(1 - self.matrix.sum(axis=0), 0)
        links, losers = self.matrix.T.tocsr().tocoo(), np.flatnonzero(self.lost > 1e-15)
        self.sources = np.concatenate([links.row, losers])
        self.targets = np.concatenate([links.col, np.full(len(losers), self.size)])
        self.weights = np.concatenate([links.data, self.lost[losers]])

    def iterated(self, base):
        term = np.zeros(self.size)
        term[base] = (1 - self.damping) / len(base)
        ranks = term.copy()
        while term.sum() > 1e-17:
            term = self.damping * (self.matrix @ term)
            ranks += term
        return ranks

    def rescaled(self, ranks):
        """A multiple of the solution, at the scale where the authority that is lost equals that which starts."""
        ranks = np.asarray(ranks)[: self.size]
        return ranks * (1 - self.damping) / ((1 - self.damping + self.damping * self.lost) * ranks).sum()


class Igraph:
    def __init__(self, equations):
        edges = np.column_stack([equations.sources, equations.targets])
        self._graph = igraph.Graph(n=equations.size + 1, edges=edges, directed=True)
        self._weights, self._damping = equations.weights.tolist(), equations.damping

    def ranks(self, base):
        options = {"damping": self._damping, "reset_vertices": base.tolist(), "weights": self._weights}
        return self._graph.personalized_pagerank(**options)


class OpenGds:
    """Use it in a `with` block. The graph is projected from parameters, so nothing is written to the database."""

    # It stops when no node changes by more than the tolerance, so this gives a total error near 1e-8.
    _STREAM = """CALL gds.pageRank.stream('rank', {sourceNodes: $base, relationshipWeightProperty: 'weight',
        dampingFactor: $damping, tolerance: 1e-13, maxIterations: 1000, concurrency: 4}) YIELD nodeId, score"""

    def __init__(self, server, equations):
        self._server, self._equations = server, equations

    def __enter__(self):
        self._server.run(
            """UNWIND range(0, size($weights) - 1) AS i
            WITH $sources[i] AS source, $targets[i] AS target, {weight: $weights[i]} AS properties
            RETURN gds.graph.project('rank', source, target, {relationshipProperties: properties})""",
            {name: getattr(self._equations, name).tolist() for name in ("sources", "targets", "weights")},
        )
        return self

    def __exit__(self, *exception):
        self._server.run("CALL gds.graph.drop('rank') YIELD graphName RETURN graphName")

    def top(self, base):
        return self._run("RETURN nodeId, score ORDER BY score DESC LIMIT 11", base)

    def ranks(self, base):
        [(nodes, scores)] = self._run("RETURN collect(nodeId), collect(score)", base)
        ranks = np.zeros(self._equations.size + 1)
        ranks[nodes] = scores
        return self._equations.rescaled(ranks)

    def _run(self, ending, base):
        return self._server.run(f"{self._STREAM} {ending}", base=base.tolist(), damping=self._equations.damping)
