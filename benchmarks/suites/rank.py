"""Authority-ranked search

`rank` with the default rates, against personalized PageRank in igraph (PRPACK) and in OpenGDS. Neither can lose
authority, so both get the transfer rates as edge weights and one more node that takes what is lost; their scores are
then ours times a constant. Building those weights is not timed. Peers' times are for the ranks alone, ours for finished
hits. Words are drawn evenly from the vocabulary, or by frequency where that is said, and the two words of a query
independently. Precision is against `solve`, and a hit that ties with the tenth counts.
"""

import statistics
from typing import NamedTuple

import numpy as np

from ..agreement import Disagreement
from ..timing import Ratio, Timing, once
from ._rank_peers import Equations, Igraph, OpenGds

_QUERIES, _PEER_WORDS = 200, 7
_ERROR = 1e-8
# Table 7 of Balmin, Hristidis and Papakonstantinou, "ObjectRank", for DBLP3000.
_PAPER_SECONDS, _PAPER_ENTRIES, _PAPER_MEGABYTES = 6_398_043, 1763, 43.6


class Sample(NamedTuple):
    """How the index did on some queries."""

    mean: Timing
    precision: float
    worst_error: float
    pushed: float  # the share that the lists did not settle
    solved: float


def run(bench):
    solves, queries, builds = [], [], []
    for graph in map(bench.graph, ("wordnet", "debian")):
        db, random = bench.store(graph), np.random.default_rng(6)
        words = plain_words(graph)
        peer, row = _solve(bench, graph, db, random.choice(words, 2 if bench.quick else _PEER_WORDS).tolist())
        solves.append(row)

        builds.append(_build_row(graph.title, _build(db), db.status().indexes["rank"]))
        whole = bench.store(graph, {"rank": {"words": "all"}})
        whole.rank(words[0], method="solve")
        build, index = _build(whole), whole.status().indexes["rank"]
        share = build.seconds / (peer.seconds * index.settings["listed_words"])
        bench.report.target(f"{graph.title}: lists for all words, in % of igraph word by word", 100 * share, at_most=1)
        bench.report.target(f"{graph.title}: % of words that then have a list", 100 * _listed(index), at_least=100)
        builds.append(_build_row(f"{graph.title}, all words", build, index))

        frequencies = np.array([len(graph.words[word]) for word in words])
        kinds = ("one word", 1, None), ("two words", 2, None), ("two by frequency", 2, frequencies / frequencies.sum())
        for kind, count, chances in kinds:
            number = (_QUERIES if chances is None else _QUERIES // 4) // (10 if bench.quick else 1)
            drawn = [" ".join(random.choice(words, count, replace=False, p=chances)) for _ in range(number)]
            sample = _sample(db, drawn)
            name = f"{graph.title}, {kind}"
            ratio = Timing(count * peer.seconds) / sample.mean
            if chances is None:
                bench.report.target(f"{name}: top 10 against igraph", ratio, at_least=100)
                bench.report.target(f"{name}: precision at 10", sample.precision, at_least=0.98)
            percentages = (f"{part:.1%}" for part in sample[2:])
            queries.append([name, number, sample.mean, ratio, f"{sample.precision:.3f}", *percentages])

    bench.report.heading("Solving for one word")
    headers = ["Graph", "`solve`", "Its error", "igraph", "Its error", "Ratio", "OpenGDS", "Its error", "Ratio"]
    bench.report.table(headers, solves)
    bench.report.text("Errors are summed over all nodes, against power iteration run to the limit of a double.")
    bench.report.heading("The top 10 from the index")
    headers = ["Queries", "Count", "Mean", "Against igraph", "Precision", "Worst score error", "Pushed", "Solved"]
    bench.report.table(headers, queries)
    bench.report.compare("`rank`", "igraph's personalized PageRank", {row[0]: row[3] for row in queries})
    bench.report.text(
        "igraph solves once for each word. Pushed and Solved say how often the lists did not settle the answer, "
        "and what ran then."
    )
    bench.report.heading("Building the lists")
    builds.append(_citations(bench))
    paper = Timing(_PAPER_SECONDS)
    builds.append(["The paper's DBLP3000 (Table 7)", paper, None, None, _PAPER_ENTRIES, _PAPER_MEGABYTES])
    bench.report.table(["Graph", "Time", "Words", "With a list", "Entries a word", "MB"], builds)
    bench.report.text(
        "The citations follow the paper's recipe, but it ran Java and Oracle on a 2.2 GHz Xeon, and cut its lists by a "
        "threshold alone. Sizes leave out the transfer matrix, which `solve` uses too."
    )


def _solve(bench, graph, db, words):
    """igraph's mean time for a word, and the table's row."""
    equations = Equations(graph, **db.status().rates)
    igraph, ours, theirs, errors = Igraph(equations), [], [], []
    db.rank(words[0], method="solve")
    for word in words:
        exact = equations.iterated(graph.words[word])
        ours.append(bench.time(lambda word=word: db.rank(word, method="solve"), budget=0.15))
        theirs.append(bench.time(lambda word=word: igraph.ranks(graph.words[word]), budget=0.15))
        hits, scores = db.rank(word, method="solve", limit=None), np.zeros(len(graph))
        scores[[graph.position[hit.id] for hit in hits]] = [hit.score for hit in hits]
        errors.append([np.abs(each - exact).sum() for each in (scores, equations.rescaled(theirs[-1].result))])
    worst = np.max(errors, axis=0)
    if worst.max() > _ERROR:
        raise Disagreement(f"on {graph.title}, our error is {worst[0]:.1e} and igraph's {worst[1]:.1e}")
    our_time, their_time = (Timing(statistics.fmean(each.seconds for each in side)) for side in (ours, theirs))
    bench.report.target(f"{graph.title}: `solve` against igraph", their_time / our_time, at_least=2)
    bench.report.target(f"{graph.title}: igraph's error over that of `solve`", Ratio(worst[1] / worst[0]), at_least=1)
    row = [graph.title, our_time, f"{worst[0]:.0e}", their_time, f"{worst[1]:.0e}", their_time / our_time]
    if bench.quick:
        return their_time, [*row, None, None, None]
    with OpenGds(bench.neo4j(graph), equations) as gds:
        base = graph.words[words[-1]]
        error = np.abs(gds.ranks(base) - exact).sum()
        timing = bench.time(lambda: gds.top(base), timeout=60)
    return their_time, [*row, timing, f"{error:.0e}", timing / ours[-1]]


def plain_words(graph):
    """A word that names a label has a larger base set for us than `graph.words` gives the peers."""
    labels = {label.lower() + ending for label in graph.label_names for ending in ("", "s", "es")}
    return [word for word in graph.words if word.isascii() and word not in labels]


def accuracy(db, queries, answers):
    """The answers' mean precision at 10, and their worst relative error in a score."""
    pairs = zip(queries, answers, strict=True)
    found = [precision_and_error(hits, db.rank(query, method="solve", limit=100)) for query, hits in pairs]
    return statistics.fmean(precision for precision, _ in found), max(error for _, error in found)


def precision_and_error(hits, best):
    exact, count = {hit.id: hit.score for hit in best}, min(len(best), 10)
    if not count:  # no node is reached from both words
        return float(not hits), 0.0
    errors = (abs(hit.score / true.score - 1) for hit, true in zip(hits, best, strict=False))
    return sum(exact.get(hit.id, 0) >= best[count - 1].score for hit in hits) / count, max(errors, default=0.0)


def _sample(db, queries):
    db.rank(queries[0])
    answers = [once(lambda query=query: db.rank(query)) for query in queries]
    return Sample(
        Timing(statistics.fmean(answer.seconds for answer in answers)),
        *accuracy(db, queries, [answer.result for answer in answers]),
        statistics.fmean(a.result.method == "index" and a.result.counters["crossings"] > 0 for a in answers),
        statistics.fmean(answer.result.method == "solve" for answer in answers),
    )


def _citations(bench):
    graph = bench.graph("citations")
    db = bench.store(graph, {"rank": {"words": "all", "rates": {"CITES": [0.7, 0.0]}}})
    return _build_row(
        f"{len(graph):,} citing papers, CITES [0.7, 0], all words", _build(db), db.status().indexes["rank"]
    )


def _build(db):
    db.match("a")  # the keyword postings serve every search, and are not this index's cost
    return once(lambda: db.index("rank"))


def _listed(index):
    return index.settings["listed_words"] / index.settings["words"]


def _build_row(title, timing, index):
    entries = index.settings["entries"] / index.settings["listed_words"]
    return [title, timing, index.settings["words"], f"{_listed(index):.0%}", entries, index.size / 1e6]
