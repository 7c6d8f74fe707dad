"""Following other clients' changes.

The graph is the user's own: 200,000 papers with titles, and 400,000 citations, with no index of nearwise's. A full read
is the reading alone, without what a search then has to build. Writers are timed in turns with those of a second server,
which has no plugin and a twentieth of the graph.
"""

import random
import time
import warnings
from contextlib import ExitStack
from functools import partial
from statistics import median

import neo4j

import nearwise
from nearwise.core.parallel import silent
from nearwise.database import reader_of
from nearwise.server import LocalServer
from nearwise.server.configuration import free_ports
from nearwise.server.plugin import plugin_jar
from nearwise.server.release import Release

from ..timing import Ratio, Timing, once
from ..writers import CHANGES, graph_in_copy, graph_in_neo4j, writing

FEED_SIZE = 100_000  # a fifth of the default, so that it can be made to overflow quickly
_COMMITS = 12
_PAPERS = """
UNWIND range(1, $count) AS i
WITH i, reduce(text = 'paper', j IN range(1, 7) | text + ' w' + toInteger(20000 ^ rand())) AS title
CREATE (a:Paper {title: title, year: i % 50})
RETURN collect(id(a))
"""
_CITATIONS = "UNWIND $pairs AS pair MATCH (a), (b) WHERE id(a) = pair[0] AND id(b) = pair[1] CREATE (a)-[:CITES]->(b)"
_NEW_PAPER = "MATCH (b) WHERE id(b) = $key CREATE (:Paper {title: $word})-[:CITES]->(b)"
_BULK = {
    "Create 5,000 nodes": "UNWIND range(1, 5000) AS i CREATE (:Bulk {title: 'new', year: i})",
    "Set a property on them": "MATCH (n:Bulk) SET n.year = 0",
    "Delete them": "MATCH (n:Bulk) DELETE n",
    "Create 500 nodes with 1,536 floats": "UNWIND range(1, 500) AS i CREATE (:Bulk {embedding: $vector})",
    "Delete those": "MATCH (n:Bulk) DELETE n",
}


def run(bench):
    release, size = Release.chosen(), 20_000 if bench.quick else 200_000
    bench.report.neo4j = release.version
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", nearwise.StaleIndexWarning)
        feed = {"plugins": [plugin_jar(release)], "settings": {"dbms.nearwise.feed_size": str(FEED_SIZE)}}
        servers = [LocalServer(bench.folder(), heap="2g", ports=free_ports([0, 0]), **it) for it in (feed, {})]
        drivers = [stack.enter_context(_driver(stack.enter_context(server))) for server in servers]
        keys = _fill(drivers[0], size), _fill(drivers[1], size // 20)
        db = stack.enter_context(nearwise.open(drivers[0]))
        _cost_to_writers(bench, drivers, [each[: size // 20] for each in keys])
        servers[1].stop()
        _after_a_commit(bench, drivers[0], db, keys[0][-1])
        _under_writers(bench, servers[0], drivers[0], db, keys[0])


def _driver(connection):
    options = {"telemetry_disabled": True, "notifications_min_severity": "OFF"}
    return neo4j.GraphDatabase.driver(connection.uri, auth=connection.auth, **options)


def _fill(driver, size):
    keys = [key for _ in range(10) for key in driver.execute_query(_PAPERS, count=size // 10).records[0][0]]
    draw = random.Random(0)
    for _ in range(20):
        driver.execute_query(_CITATIONS, pairs=[draw.sample(keys, 2) for _ in range(size // 10)])
    return keys


def _after_a_commit(bench, driver, db, key):
    def commit_and_search(word):
        driver.execute_query(_NEW_PAPER, key=key, word=word)
        return once(partial(db.match, word))

    db.match("paper")
    full_read = once(partial(reader_of(db).store._replica._reader.graph, silent))
    for turn in range(3 * _COMMITS):  # until Java and Numba have compiled the path
        commit_and_search(f"warm{turn}")
    searches = sorted(commit_and_search(f"fresh{turn}") for turn in range(_COMMITS))
    bench.agree([len(it.result) for it in searches], [1] * _COMMITS)
    wait = searches[_COMMITS // 2]
    bench.report.heading("The search after a commit")
    bench.report.text("Another client adds a paper and a citation, and the next search finds that paper by its word.")
    bench.report.table(
        ["Commits", "Median wait", "Longest", "A full read"], [[_COMMITS, wait, searches[-1], full_read]]
    )
    bench.report.target("The search after a commit, in percent of a full read", 100 * (wait / full_read), at_most=3)


def _cost_to_writers(bench, drivers, keys):
    def small_commits(session, keys, turn):
        draw = random.Random(turn)
        for statement in CHANGES * 10:
            session.run(statement, a=draw.choice(keys), b=draw.choice(keys), word="word", number=turn).consume()

    def bulk(session, statement):
        session.run(statement, vector=[at / 7 for at in range(1536)]).consume()

    times = {name: ([], []) for name in (f"{len(CHANGES) * 10} small commits", *_BULK)}
    for turn in range(9):
        for side in (0, 1) if turn % 2 else (1, 0):
            with drivers[side].session() as session:
                calls = [partial(small_commits, session, keys[side], turn)]
                calls += [partial(bulk, session, statement) for statement in _BULK.values()]
                for sides, call in zip(times.values(), calls, strict=True):
                    sides[side].append(once(call).seconds)
    medians = {name: [Timing(median(each[2:])) for each in sides] for name, sides in times.items()}
    bench.report.heading("The cost to writers")
    rows = [[name, ours, plain, Ratio(ours / plain)] for name, (ours, plain) in medians.items()]
    bench.report.table(["Work", "With the plugin", "Without", "Ratio"], rows)


def _under_writers(bench, server, driver, db, keys):
    seconds, waits, missed = 6 if bench.quick else 60, [], 0

    def search_until(share):
        nonlocal missed
        while True:
            word = f"mark{len(waits)}"
            driver.execute_query("CREATE (:Paper {title: $word})", word=word)
            waits.append(once(partial(db.match, word)))
            missed += not waits[-1].result
            if time.perf_counter() > began + share * seconds:
                return

    def differences():
        return len(set(graph_in_copy(db, bench.folder())) ^ set(graph_in_neo4j(driver)))

    began = time.perf_counter()
    with writing(driver, keys[:5000]) as counts:
        search_until(0.2)
        driver.execute_query("MATCH (n:Paper) WHERE id(n) IN $keys SET n.seen = true", keys=keys[-FEED_SIZE - 1 :])
        search_until(0.45)
        server.stop()
        server.start(detach=False)
        search_until(1)
        search_until(0)
    spent, wrong = Timing(time.perf_counter() - began), differences()
    bench.report.heading("Eight writers")
    bench.report.text(
        "They add, change and delete at random, while one client commits a word and searches for it. On the way, one "
        "transaction overflows the feed, and the server restarts. Each of those costs a full read."
    )
    headers = ["For", "Transactions", "Searches", "That missed the commit before them", "Median wait", "Longest"]
    bench.report.table(headers, [[spent, sum(counts), len(waits), missed, sorted(waits)[len(waits) // 2], max(waits)]])
    bench.report.target("Nodes and relationships in which the copy then differs from the graph", wrong, at_most=0)
