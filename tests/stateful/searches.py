"""Every search, by every method, against its oracle on the graph as it now is."""

import math
from collections import Counter

import pytest

from tests.oracles import connect, hierarchy, near, rank, within
from tests.stateful.model import LABELS, TYPES, WORDS

WEIGHING = {"weights": {"CITES": 2}, "weight_property": "cost"}
RATES = {"CONTAINS": [0.3, 0.1], "CITES": [0.3, 0.0], "MADE": [0.1, 0.2]}


def check_all(db, graph, rng):
    for check in (_contents, _match, _within, _near, _specific, _hierarchy, _rank, _connect):
        check(db, graph, rng)


def _contents(db, graph, rng):
    everything = db.match("-nothing", limit=None)
    assert {hit.id: {"labels": list(hit.labels), **hit.properties} for hit in everything} == dict(
        graph.nodes(data=True)
    )
    id = rng.choice(list(graph))
    links = Counter(
        (r.start, r.end, r.type, r.properties.get("cost")) for r, _ in db.neighbours(id) if r.start != r.end
    )
    edges = graph.edges(data=True)
    assert links == Counter((a, b, e["type"], e.get("cost")) for a, b, e in edges if (a == id) != (b == id))


def _match(db, graph, rng):
    words = rng.sample([*WORDS, "disc"], rng.randint(1, 2))
    _same(db.match(" ".join(words), limit=None), _relevance(graph, words))


def _within(db, graph, rng):
    for via in ("CONTAINS", ["CITES", "CONTAINS"], rng.choice([None, *TYPES])):
        start, words = rng.sample(list(graph), rng.randint(1, 2)), rng.sample(WORDS, rng.randint(0, 1))
        direction, depth = rng.choice(["out", "in", "both"]), rng.choice([None, None, None, 1])
        options = {"via": via, "direction": direction, "max_depth": depth}
        scores = _relevance(graph, words)
        expected = {id: scores[id] for id in within.within(graph, start, scores, **options)}
        for method in ("scan", "index"):
            _same(db.within(start, " ".join(words), method=method, limit=None, **options), expected)


def _near(db, graph, rng):
    label, word, score = rng.choice(LABELS), rng.choice(WORDS), rng.choice(["sum", "max", "belief"])
    expected = near.scores(graph, _holders(graph, label), _holders(graph, word), score=score, **WEIGHING)
    a, b = rng.choices(list(graph), k=2)
    for method in ("auto", "scan", "hubs", "labels"):
        _same(db.near(f":{label}", word, score=score, method=method, limit=None), expected)
        assert db.distance(a, b, method=method) == near.distances(graph, a, **WEIGHING).get(b, math.inf)


def _specific(db, graph, rng):
    label, word, score = rng.choice(LABELS), rng.choice(WORDS), rng.choice(["sum", "max", "belief"])
    weighing = {"metric": "specific", "max_distance": math.inf, **WEIGHING}
    expected = near.scores(graph, _holders(graph, label), _holders(graph, word), score=score, **weighing)
    _same(db.near(f":{label}", word, score=score, metric="specific", limit=None), expected)
    a, b = rng.choices(list(graph), k=2)
    length = near.distances(graph, a, **weighing).get(b, math.inf)
    assert db.distance(a, b, metric="specific") == pytest.approx(length)


def _hierarchy(db, graph, rng):
    oracle, word = hierarchy.Hierarchy(graph), rng.choice(WORDS)
    expected = oracle.scores(list(graph), _holders(graph, word))
    a, b = rng.choices(list(graph), k=2)
    for method in ("auto", "scan"):
        _same(db.near(list(graph), word, metric="hierarchy", method=method, limit=None), expected)
        assert db.distance(a, b, metric="hierarchy", method=method) == oracle.distance(a, b)


def _rank(db, graph, rng):
    oracle, words = rank.ObjectRank(graph, RATES), rng.sample(WORDS, rng.randint(0, 2))
    require = rng.choice(["all", "any"])
    expected = oracle.scores([_holders(graph, word) for word in words], require=require)
    for method in ("auto", "solve", "index"):
        hits = db.rank(" ".join(words), require=require, method=method, limit=None)
        error = 1e-8 if hits.method == "solve" else 1e-3
        found = dict.fromkeys(graph, 0) | {hit.id: hit.score for hit in hits}
        assert found == pytest.approx(dict.fromkeys(graph, 0) | expected, abs=error), hits.method
    # With a limit, the answer comes from the rank lists.
    for word in WORDS:
        expected = oracle.scores([_holders(graph, word)])
        best = [score for score in sorted(expected.values(), reverse=True)[:10] if score > 1e-5]
        hits = db.rank(word, method="index", limit=10)[: len(best)]
        assert [expected.get(hit.id) for hit in hits] == pytest.approx(best, rel=1e-3)
        assert [hit.score for hit in hits] == pytest.approx(best, rel=1e-3)


def _connect(db, graph, rng):
    words = rng.sample(WORDS, 2)
    expected = [score for score, _, _ in connect.answers(graph, words)[:5]]
    for method in ("backward", "bidirectional", "clusters"):
        trees = db.connect(" ".join(words), ranking="size", method=method, limit=5)
        connect.check(graph, words, trees)
        if trees.method != "clusters":
            assert [tree.score for tree in trees] == pytest.approx(expected)


def _same(hits, expected):
    scores = [hit.score for hit in hits]
    assert {hit.id: hit.score for hit in hits} == pytest.approx(expected, abs=1e-8), hits.method
    assert (len(hits), scores) == (len(expected), sorted(scores, reverse=True))


def _holders(graph, word):
    return [id for id, node in graph.nodes.items() if word in node["text"].split() or word.title() in node["labels"]]


def _relevance(graph, words):
    """BM25 of the nodes that match every word. A label that a word names counts as one occurrence."""
    texts = {id: text.split() for id, text in graph.nodes(data="text")}
    mean, scores = sum(map(len, texts.values())) / len(texts), dict.fromkeys(graph, 0.0)
    for word in words:
        counts = {id: texts[id].count(word) or 1 for id in _holders(graph, word)}
        idf = math.log(1 + (len(graph) - len(counts) + 0.5) / (len(counts) + 0.5))
        scores = {
            id: scores[id] + idf * count * 2.2 / (count + 1.2 * (0.25 + 0.75 * len(texts[id]) / mean))
            for id, count in counts.items()
            if id in scores
        }
    return scores
