"""rank without lists

The top 10 with `[rank] words = 0`, so that every query is worked out when it is asked. Seeds are five random nodes with
one rank between them, and the two words are drawn evenly from the vocabulary. igraph is set up as in the last section,
and solves once for the seeds and once for each word. Our queries and igraph's take turns. The edit adds ten
relationships. igraph's weights are not made again for it, and the first search after it, which renews ours, is shown
apart. Precision is against `solve`, and a hit that ties with the tenth counts.
"""

import gc
import statistics
from functools import partial

import numpy as np

from ..timing import Timing, once
from ._rank_peers import Equations, Igraph
from .rank import accuracy, plain_words

_TURNS, _QUERIES = 10, 12  # in a case, and in one turn
_WARM_UP = 200  # other queries, since only a few need some of the kernels, which load on first use


def run(bench):
    rows, firsts = [], []
    for graph in map(bench.graph, ("wordnet", "debian")):
        db, random = bench.store(graph, {"rank": {"words": 0}}), np.random.default_rng(7)
        db.index("rank")
        igraph, words = Igraph(Equations(graph, **db.status().rates)), plain_words(graph)
        draws = {"five seeds": partial(_seeds, graph, random), "two words": partial(_words, graph, words, random)}
        for state, goal in (("", 100), (", after an edit", 30)):
            if state:
                times = [_edit_and_search(db, graph, random, draws["two words"]()[0]) for _ in range(3)]
                firsts.append([graph.title, sorted(times)[1], once(partial(db.rank, "a of", method="solve"))])
            for kind, draw in draws.items():
                name = f"{graph.title}, {kind}{state}"
                ours, theirs, precision, error = _case(db, igraph, draw, 2 if bench.quick else _TURNS)
                bench.report.target(f"{name}: top 10 against igraph", theirs / ours, at_least=goal)
                bench.report.target(f"{name}: precision at 10", precision, at_least=0.98)
                rows.append([name, ours, theirs, f"{error:.1%}", theirs / ours])
    bench.report.table(["Queries", "Mean", "igraph", "Worst score error", "Ratio"], rows)
    bench.report.table(["Two words", "The first search after an edit", "`solve`, later"], firsts)
    bench.report.compare("`rank`, with no lists", "igraph's personalized PageRank", {row[0]: row[-1] for row in rows})


def _seeds(graph, random):
    nodes = random.choice(len(graph), 5, replace=False)
    return graph.ids[nodes].tolist(), [nodes]


def _words(graph, words, random):
    drawn = [words[at] for at in random.choice(len(words), 2, replace=False)]
    return " ".join(drawn), [graph.words[word] for word in drawn]


def _case(db, igraph, draw, turns):
    """Our mean time, igraph's, our precision and our worst error."""
    ours, theirs, queries = [], [], []
    for _ in range(_WARM_UP):
        query, bases = draw()
        db.rank(query)
    igraph.ranks(bases[0])
    for _ in range(turns):
        (first, bases), *others = (draw() for _ in range(_QUERIES + 1))
        theirs.append(once(lambda bases=bases: [igraph.ranks(base) for base in bases]).seconds)
        gc.collect(1)  # or a query of ours would pay for walking igraph's long lists
        db.rank(first)
        queries += [query for query, _ in others]
        ours += [once(partial(db.rank, query)) for query, _ in others]
    mean = Timing(statistics.fmean(each.seconds for each in ours))
    return mean, Timing(statistics.fmean(theirs)), *accuracy(db, queries, [each.result for each in ours])


def _edit_and_search(db, graph, random, query):
    with db.edit() as editor:
        for at in random.choice(len(graph.starts), 10):
            start, end = (
                graph.ids[graph.starts[at]],
                graph.ids[random.choice(graph.ends[graph.types == graph.types[at]])],
            )
            editor.add_relationship(start, graph.type_names[graph.types[at]], end)
    return once(partial(db.rank, query))
