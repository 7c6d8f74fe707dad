"""ObjectRank as Balmin, Hristidis and Papakonstantinou define it, by a direct sparse solve."""

import math
from collections import Counter, defaultdict

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import splu


class ObjectRank:
    """Over a MultiDiGraph with `labels` on nodes and `type` on edges.

    A key of `rates` is a type, or (start label, type, end label), which wins over it.
    """

    def __init__(self, graph, rates, damping=0.85):
        self.graph, self.damping = graph, damping
        self.nodes = list(graph)
        self.number = {node: number for number, node in enumerate(self.nodes)}
        transfers = []
        for start, end, type in graph.edges(data="type"):
            keys = [(a, type, b) for a in graph.nodes[start]["labels"] for b in graph.nodes[end]["labels"]]
            if key := next((key for key in [*keys, type] if key in rates), None):
                transfers += [(start, end, key, 0), (end, start, key, 1)]
        degrees = Counter((source, key, side) for source, _, key, side in transfers)
        self.rates = defaultdict(float)  # (source, target): Equation 4, summed over parallel edges
        for source, target, key, side in transfers:
            self.rates[source, target] += rates[key][side] / degrees[source, key, side]
        columns, rows = ([self.number[pair[side]] for pair in self.rates] for side in (0, 1))
        size = len(self.nodes)
        matrix = coo_array((list(self.rates.values()), (np.int32(rows), np.int32(columns))), shape=(size, size))
        # Pivots on the diagonal never subtract, so a node that authority cannot reach gets exactly 0.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self._factors = splu((eye_array(size) - damping * matrix).tocsc(), **options) if size else None

    def ranks(self, base):
        """Equation 6, for some nodes or a dict of node to weight."""
        weights = base if isinstance(base, dict) else dict.fromkeys(base, 1)
        start, total = np.zeros(len(self.nodes)), sum(weights.values())
        for node, weight in weights.items():
            start[self.number[node]] = (1 - self.damping) * weight / total
        return dict(zip(self.nodes, self._factors.solve(start).tolist(), strict=True)) if self.nodes else {}

    def scores(self, bases, *, label=None, require="all", global_weight=0, normalize=False, global_base=None):
        """The scores above 0, given a base set for each keyword. With none, the global rank."""
        overall = self.ranks(self.nodes if global_base is None else global_base)
        columns = [
            (self.ranks(base), 1 / math.log2(1 + len(base)) if normalize and base else 1) for base in map(_sized, bases)
        ]
        scores = {}
        for node in self.nodes:
            terms = [ranks[node] ** exponent for ranks, exponent in columns]
            combined = math.prod(terms) if require == "all" else -math.expm1(sum(math.log1p(-term) for term in terms))
            score = combined * overall[node] ** global_weight if bases else overall[node]
            if score > 0 and (label is None or label in self.graph.nodes[node]["labels"]):
                scores[node] = score
        return scores


def _sized(base):
    return base if isinstance(base, dict) else set(base)
