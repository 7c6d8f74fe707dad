"""near, on Neo4j

The top 10 by `sum` at distance 4. Find is a word that about 30 or 1,000 nodes hold, or a whole label, and Near a word
that 2 hold (the mean of 5 such words) or about 200. The hand-written queries look the words up in a full-text index.
Their time is the better of a pruning traversal from each Near node and of `shortestPath` for each pair. All plans are
cached, and every statement first runs for the same time, so that Java has compiled its hot paths.
"""

from functools import partial
from itertools import islice

import numpy as np

import nearwise_cypher

from ..timing import Ratio, once
from .near import LABELS, per_query

_HOLDERS = (2, 30, 200, 1000)
_LONG, _TURNS = 0.05, 9  # seconds; and how often such a call is timed
_WARM_UP = 4  # seconds for each statement of each quick case
_NEAR = "CALL db.index.fulltext.queryNodes('near_words', $near) YIELD node AS n\n"
_FIND = "CALL db.index.fulltext.queryNodes('near_words', $find) YIELD node WITH collect(node) AS finds\n"
_BEST = """
WITH f, sum(CASE WHEN d <= 1 THEN 1.0 ELSE 1.0 / (d * d) END) AS score ORDER BY score DESC LIMIT 10
RETURN f AS node, score"""
_AROUND = "CALL (n) {{ MATCH path = (n)-[*0..4]-(f{label}) RETURN f, min(length(path)) AS d }}"
_PAIRS = """UNWIND finds AS f
CALL (n, f) { MATCH path = shortestPath((n)-[*0..4]-(f)) RETURN length(path) AS d }"""


def run(bench):
    rows, builds, wins, losses = [], [], [], []
    for name in ("wordnet", "debian"):
        graph = bench.graph(name)
        server = bench.neo4j(graph)
        db = server.open()
        builds.append(_build(bench, graph, server, db))
        _index_words(graph, server)
        words = {count: list(islice(_words(graph, server, count), 5 if count == 2 else 1)) for count in _HOLDERS}
        finds = {30: words[30][0], 1000: words[1000][0], None: f":{LABELS[name]}"}
        _warm_up(bench, server, finds.values(), words[2])
        for sought, count in [(30, 2), (1000, 2), (None, 2), (30, 200), (1000, 200), (None, 200)]:
            if name == "debian" and (sought, count) == (None, 200):
                continue  # half a minute for either statement
            python, script, by_hand = _race(bench, server, db, finds[sought], words[count])
            rows.append(
                [graph.title, f"{sought:,}" if sought else "all", count, python, script, by_hand, by_hand / script]
            )
            if name == "debian" and sought:
                wins.append(by_hand / script)
            else:
                losses.append(script / by_hand)
        server.run("DROP INDEX near_words")
    report = bench.report
    report.table(["Graph", "Find", "Near", "Python", "near.cypher", "By hand", "By hand over near.cypher"], rows)
    cases = {f"{title}, {sought} to find by {count}": lead for title, sought, count, *_, lead in rows}
    report.compare("`near.cypher`", "Hand-written Cypher", cases)
    report.heading("Building and publishing")
    report.text("The last column also reads the graph, and writes the distance index and the word lists to Neo4j.")
    report.table(["Graph", "Loading into Neo4j, s", "Building the distance index", '`index("near")` on Neo4j'], builds)
    report.target("near.cypher over hand-written, Debian with 30 and 1,000 to find, at worst", min(wins), at_least=10)
    report.target("Its time over theirs, on WordNet or with a whole label, at worst", max(losses), at_most=1.3)
    worst = max(build.seconds / load for _, load, build, _ in builds)
    report.target("Building the distance index over loading into Neo4j, at worst", Ratio(worst), at_most=1)


def _build(bench, graph, server, db):
    folder = bench.store(graph)
    folder.match("a")  # the word lists are no part of the distance index
    return [graph.title, server.load_seconds, *(once(partial(store.index, "near")) for store in (folder, db))]


def _index_words(graph, server):
    labels, properties = "|".join(graph.label_names), ", ".join(f"n.{name}" for name in graph.text_properties)
    server.run(f"CREATE FULLTEXT INDEX near_words IF NOT EXISTS FOR (n:{labels}) ON EACH [{properties}]")
    server.run("CALL db.awaitIndexes(600)")


def _words(graph, server, count):
    """Words with about so many holders, at random, that Neo4j's analyser finds in just the same nodes."""
    words = [word for word in graph.words if word.isascii() and word.isalpha() and len(word) > 3]
    np.random.default_rng(count).shuffle(words)
    for word in sorted(words, key=lambda word: abs(len(graph.words[word]) - count)):
        found = server.run(f"{_NEAR} RETURN elementId(n)", near=word)
        names_label = word.removesuffix("s") in map(str.lower, graph.label_names)
        if not names_label and sorted(server.position[id] for (id,) in found) == graph.words[word].tolist():
            yield word


def _by_hand(find):
    if find.startswith(":"):
        return {"traversal": _NEAR + _AROUND.format(label=find) + _BEST}
    around = _AROUND.format(label="") + " WITH * WHERE f IN finds"
    return {"traversal": _FIND + _NEAR + around + _BEST, "pairs": _FIND + _NEAR + _PAIRS + _BEST}


def _ask(server, statement, find, nears):
    answers = (server.run(statement, find=find, near=near, options={}) for near in nears)
    return [[(row["node"]["_nw_id"], row["score"]) for row in rows] for rows in answers]


def _warm_up(bench, server, finds, nears):
    """All the quick cases run before any is timed, or the first would be timed on a colder server than the last."""
    for find in finds:
        for statement in (nearwise_cypher.script("near"), *_by_hand(find).values()):
            server.run(f"EXPLAIN {statement}", find=find, near=nears[0], options={})
            bench.time(partial(_ask, server, statement, find, nears), budget=_WARM_UP, timeout=10)


def _race(bench, server, db, find, nears):
    def check(ours, theirs):
        for one, other in zip(ours, theirs, strict=True):
            bench.agree_top(one, other)

    ours = partial(_ask, server, nearwise_cypher.script("near"), find, nears)
    peers = {name: partial(_ask, server, statement, find, nears) for name, statement in _by_hand(find).items()}
    script, by_hand = bench.race(ours, peers, check, budget=1, timeout=10)
    best = min(by_hand, key=by_hand.get)
    if script.seconds > _LONG and by_hand[best] / script < 2:
        # Close and long, so the few calls that fit alternate, and a slow spell of the machine falls on both.
        turns = [(once(ours), once(peers[best])) for _ in range(_TURNS)]
        script, by_hand[best] = (sorted(side)[_TURNS // 2] for side in zip(*turns, strict=True))
    python = bench.time(lambda: [db.near(find, near) for near in nears], check=partial(check, script.result))
    return (per_query(timing, nears) for timing in (python, script, by_hand[best]))
