"""CALL nearwise.*

`CALL nearwise.near` on Debian, through the Python driver, with the service in a process of its own. The cases and the
hand-written queries are those of "near, on Neo4j". Every query returns whole nodes, and all plans are cached.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from threading import Event

import neo4j
import numpy as np

from ..timing import Ratio, Timing, once
from .near import per_query
from .near_cypher import _AROUND, _BEST, _FIND, _NEAR, _PAIRS, _index_words, _words

CLIENTS = 16
_CALL = "CALL nearwise.near($find, $near) YIELD node, score RETURN node, score"
_FETCH = "UNWIND $keys AS key MATCH (node:Package {name: key}) RETURN node"
_WARM_UP_CALLS = 4_000  # until Java has compiled the procedure's path


def run(bench):
    graph = bench.graph("debian")
    server, folder = bench.neo4j(graph), bench.store(graph)
    db = server.open()
    for store in (db, folder):
        store.index("near")
    _index_words(graph, server)
    server.run("CREATE INDEX package_names IF NOT EXISTS FOR (n:Package) ON n.name")
    server.run("CALL db.awaitIndexes(600)")
    drawn = {count: list(islice(_words(graph, server, count), 5 if count == 2 else 1)) for count in (2, 30, 200, 1000)}
    words = {count: first for count, (first, *_) in drawn.items()}
    with server.serving():
        for _ in range(300 if bench.quick else _WARM_UP_CALLS):
            _ask(server, _CALL, find=words[30], near=words[2])
            server.run(_FETCH, keys=["bash"])
        _against_cypher(bench, server, drawn)
        _overhead(bench, server, folder, words)
        _crowd(bench, server, db, words)
    for index in ("near_words", "package_names"):
        server.run(f"DROP INDEX {index}")


def _ask(server, statement, **parameters):
    return [(row["node"]["_nw_id"], row["score"]) for row in server.run(statement, **parameters)]


def _against_cypher(bench, server, drawn):
    def ask(statement, find, nears):
        return [_ask(server, statement, find=find, near=near) for near in nears]

    def check(ours, theirs):
        for one, other in zip(ours, theirs, strict=True):
            bench.agree_top(one, other)

    rows = []
    for sought, count in [(30, 2), (1000, 2), (None, 2), (30, 200), (1000, 200)]:
        find, nears = drawn[sought][0] if sought else ":Package", drawn[count]
        if sought:
            peers = [_FIND + _NEAR + _AROUND.format(label="") + " WITH * WHERE f IN finds", _FIND + _NEAR + _PAIRS]
        else:
            peers = [_NEAR + _AROUND.format(label=":Package")]
        by_hand = {statement: partial(ask, statement + _BEST, find, nears) for statement in peers}
        for statement in by_hand:
            server.run(f"EXPLAIN {statement}{_BEST}", find=find, near=nears[0])
        ours, timings = bench.race(partial(ask, _CALL, find, nears), by_hand, check, budget=1.5, timeout=6)
        ours, best = per_query(ours, nears), per_query(min(timings.values()), nears)
        rows.append([f"{sought:,}" if sought else "all", count, ours, best, best / ours])
    bench.report.table(["Find", "Near", "CALL", "By hand", "By hand over CALL"], rows)
    cases = {f"{sought} to find by {count}": lead for sought, count, *_, lead in rows}
    bench.report.compare("`CALL nearwise.near`", "Hand-written Cypher", cases)
    bench.report.target("`CALL nearwise.near` over hand-written, at worst", min(row[-1] for row in rows), at_least=20)


def _overhead(bench, server, folder, words):
    search = partial(folder.near, ":Package", words[2])
    keys = [hit.properties["name"] for hit in search()]
    call = bench.time(
        partial(_ask, server, _CALL, find=":Package", near=words[2]), budget=4, check=partial(bench.agree_top, search())
    )
    fetch = bench.time(partial(server.run, _FETCH, keys=keys), budget=4, check=lambda rows: bench.agree(len(rows), 10))
    alone = bench.time(search, budget=2)
    rest = Timing(call.seconds - alone.seconds)
    bench.report.heading("What a call adds")
    bench.report.text("The search itself is timed on a folder, so that every round trip counts against the call.")
    headers = ["CALL", "The search itself", "The rest", "Fetching the same ten nodes by key"]
    bench.report.table(headers, [[call, alone, rest, fetch]])
    bench.report.target("A call, less its search, over fetching ten nodes by key", Ratio(rest / fetch), at_most=4)


def _crowd(bench, server, db, words):
    question, done = {"find": words[1000], "near": words[2]}, Event()
    answer = _ask(server, _CALL, **question)

    def client():
        times, errors = [], []
        with server.driver.session(database="neo4j") as session:
            while not done.is_set():
                try:
                    timing = once(lambda: list(session.run(_CALL, question)))
                    bench.agree_top(answer, [(row["node"]["_nw_id"], row["score"]) for row in timing.result])
                    times.append(timing.seconds)
                except (neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError, AssertionError) as error:
                    errors.append(error)
        return times, errors

    began, seconds = time.perf_counter(), 6 if bench.quick else 60
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client) for _ in range(CLIENTS)]
        try:
            time.sleep(seconds / 12)
            server.run("CREATE (:Benchmark {name: 'a change that moves no score'})")
            build = once(partial(server.run, "CALL nearwise.index(['near'])"))
            bench.agree("near" in build.result[0]["built"], True)
            time.sleep(max(seconds / 12, began + seconds - time.perf_counter()))
        finally:
            done.set()
    spent = Timing(time.perf_counter() - began)
    times, errors = ([item for each in clients for item in each.result()[part]] for part in (0, 1))
    for error in errors[:3]:
        bench.log(f"a client met: {error}")
    server.run("MATCH (n:Benchmark) DELETE n")
    db.index("near")

    bench.report.heading(f"{CLIENTS} clients across a re-index")
    bench.report.text("They call without pause while a node is added and `nearwise.index` runs. A wrong answer counts.")
    waits = [Timing(float(each)) for each in np.percentile(times, [50, 99, 100])]
    headers = ["For", "Re-index", "Calls", "Errors", "Median wait", "99th percentile", "Longest"]
    bench.report.table(headers, [[spent, build, len(times), len(errors), *waits]])
    bench.report.target(f"Errors seen by {CLIENTS} clients across a re-index", len(errors), at_most=0)
