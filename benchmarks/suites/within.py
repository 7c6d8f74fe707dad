"""within

The ten best matches among all that a node reaches: the packages that depend on a Debian package, and the hyponyms of a
WordNet noun. Each scope is searched for a word in about 5%, 0.5% and 0.05% of the graph's nodes, and for two words.

igraph traverses the scope (`subcomponent`) and intersects it with a ready-made set of the matches. It neither ranks
them nor fetches their properties, and nearwise does both. Its set is checked against nearwise's whole answer.
"""

import statistics
from functools import partial
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ..agreement import Disagreement
from ..timing import Timing, geometric_mean, in_turns, once

LARGE = 10_000  # nodes


class Family(NamedTuple):
    graph: str
    via: str
    direction: str
    starts: dict[str, str]  # each one's name, and its id


FAMILIES = [
    Family(
        "debian",
        "DEPENDS_ON",
        "in",
        {name: f"Package:{name}" for name in ("libc6", "perl", "libxml2", "python3-numpy", "vim", "sl")},
    ),
    Family(
        "wordnet",
        "HYPONYM",
        "out",
        {
            "entity": "Noun:00001740",
            "abstraction": "Noun:00002137",
            "artifact": "Noun:00021939",
            "dog": "Noun:02084071",
            "sailboat": "Noun:04128499",
        },
    ),
]

_EXPAND = """
MATCH (start) WHERE elementId(start) = $start
WITH COLLECT {{ MATCH (start){left}-[:{via}*0..]-{right}(node) RETURN DISTINCT node }} AS scope
CALL db.index.fulltext.queryNodes('peer_text', $query) YIELD node, score WHERE node IN scope
RETURN node, score LIMIT 10
"""
_PROBE = """
MATCH (start) WHERE elementId(start) = $start
CALL db.index.fulltext.queryNodes('peer_text', $query) YIELD node, score
WHERE EXISTS {{ MATCH shortestPath((start){left}-[:{via}*0..]-{right}(node)) }}
RETURN node, score LIMIT 10
"""


class Case(NamedTuple):
    name: str
    start: str
    size: int
    query: str


def run(bench):
    cases = {family.graph: _cases(bench.graph(family.graph), family) for family in FAMILIES}
    _against_igraph(bench, cases)
    _edits(bench, bench.graph("debian"))
    _against_cypher(bench, cases)


def _cases(graph, family):
    peer, labels = graph.igraph([family.via], directed=True), tuple(name.lower() for name in graph.label_names)
    words = [word for word in graph.words if word.isalpha() and len(word) > 2 and not word.startswith(labels)]
    common, usual, rare = (
        min(words, key=lambda word: abs(len(graph.words[word]) - share * len(graph))) for share in (5e-2, 5e-3, 5e-4)
    )
    frequent = (word for word in words if len(graph.words[word]) > len(graph) // 100 and word != common)
    partner = max(frequent, key=lambda word: len(np.intersect1d(graph.words[word], graph.words[common])))
    return [
        Case(name, start, size, query)
        for name, start in family.starts.items()
        for size in [len(peer.subcomponent(graph.position[start], family.direction))]
        for query in (common, usual, rare, f"{common} {partner}")
    ]


def _against_igraph(bench, cases):
    rows, leads, overheads = [], [], []
    for family in FAMILIES:
        graph = bench.graph(family.graph)
        db, peer = bench.store(graph), graph.igraph([family.via], directed=True)
        db.index("within")
        for case in cases[family.graph]:
            search = partial(db.within, case.start, case.query, via=family.via, direction=family.direction)
            matches = set.intersection(*(set(graph.words[word].tolist()) for word in case.query.split()))
            traverse = partial(_intersect, peer, graph.position[case.start], family.direction, matches)
            answer = {graph.position[hit.id] for hit in search(limit=None)}
            calls = {"auto": search, "scan": partial(search, method="scan"), "igraph": traverse}
            ours, scan, theirs = in_turns(calls, budget=0.15).values()
            bench.agree(answer, theirs.result)
            bench.agree_top(ours.result, scan.result)
            rows.append([case.name, case.size, case.query, len(answer), ours, scan, theirs, theirs / ours])
            if case.size >= LARGE:
                leads.append(theirs / ours)
            else:
                overheads.append(ours / scan)
    claim = f"Scopes of {LARGE:,} nodes and more, against igraph"
    bench.report.target(f"{claim}: geometric mean", geometric_mean(leads), at_least=20)
    bench.report.target(f"{claim}: worst case", min(leads), at_least=20)
    bench.report.target("Smaller scopes, `auto` over `scan`: worst case", max(overheads), at_most=1.5)
    bench.report.table(["Start", "Scope", "Query", "Answers", "`auto`", "`scan`", "igraph", "Lead"], rows)
    for size, is_large in (("large", True), ("small", False)):
        cases = _leads([row for row in rows if (row[1] >= LARGE) == is_large])
        bench.report.compare(f"`within`, {size} scopes", "igraph's traversal, unranked", cases)


def _leads(rows):
    return {f"{query} in a scope of {size:,}": lead for _, size, query, *_, lead in rows}


def _intersect(peer, start, direction, matches):
    return matches.intersection(peer.subcomponent(start, direction))


def _edits(bench, graph):
    db, rng = bench.store(graph), np.random.default_rng(0)
    full = once(db.index)
    starts, ends = graph.edges(["DEPENDS_ON"])
    links = iter([(graph.ids[starts[at]], graph.ids[ends[at]]) for at in rng.choice(len(starts), 100, replace=False)])
    edits = {
        "Change a description": lambda editor, a, b: editor.update_node(a, description=f"library for {b}"),
        "Add a package": lambda editor, a, b: editor.add_relationship(
            editor.add_node(f"{a} on {b}", "Package", description="new library"), "DEPENDS_ON", b
        ),
        "Add a dependency": lambda editor, a, b: editor.add_relationship(b, "DEPENDS_ON", a),
        "Remove a dependency": lambda editor, a, b: editor.remove_relationship(a, "DEPENDS_ON", b),
    }
    search = partial(db.within, "Package:libc6", "library", via="DEPENDS_ON", direction="in")

    def edit_and_search(edit):
        with db.edit() as editor:
            edit(editor, *next(links))
        return search()

    rows = []
    for name, edit in edits.items():
        timings = [once(partial(edit_and_search, edit)) for _ in range(9)]
        bench.agree(timings[-1].result.method, "index")
        bench.agree_top(search(limit=None), search(limit=None, method="scan"))
        both = Timing(statistics.median(timing.seconds for timing in timings))
        rows.append([name, both, 100 * both.seconds / full.seconds, bench.time(search, budget=0.15)])
    bench.report.target("One edit and a search, as % of a full `index`: worst case", max(r[2] for r in rows), at_most=2)
    bench.report.heading("Edits")
    bench.report.text(
        f"In a folder, where a full `index` of the Debian graph takes {full}. The edits add up, each is synced, "
        "and the search is for `library` among all that depends on `libc6`."
    )
    bench.report.table(["Edit", "With the next search", "% of `index`", "Later searches"], rows)


def _against_cypher(bench, cases):
    script = files("nearwise_cypher").joinpath("within.cypher").read_text(encoding="utf-8")
    rows, leads = [], []
    for family in FAMILIES:
        graph = bench.graph(family.graph)
        server = bench.neo4j(graph)
        db = server.open({"within": {"scopes": [[family.via]]}})
        _full_text_index(server, graph)
        db.index("within")
        large = [case for case in cases[family.graph] if case.size >= LARGE]
        # Java compiles the queries' operators as they run, so every statement first runs each query for the same time.
        for case in {case.query: case for case in large}.values():
            for call in _calls(server, script, family, case):
                bench.time(call, budget=1.5)
        for case in large:
            everything = db.within(case.start, case.query, limit=None, via=family.via, direction=family.direction)
            call, *peers = _calls(server, script, family, case)
            check = partial(_among, {hit.id for hit in everything})
            named = dict(zip(("expand", "probe"), peers, strict=True))
            ours, theirs = bench.race(call, named, lambda _, found, check=check: check(found), budget=0.4)
            bench.agree_top([(row["node"]["_nw_id"], row["score"]) for row in ours.result], everything[:10])
            expand, probe = theirs.values()
            leads.append(min(expand, probe) / ours)
            rows.append([case.name, case.size, case.query, ours, expand, probe, leads[-1]])
        server.run("DROP INDEX peer_text")
    bench.report.target("`within.cypher` against hand-written ones: geometric mean", geometric_mean(leads), at_least=3)
    bench.report.heading("Plain Cypher")
    bench.report.text(
        "Both hand-written queries read a full-text index, best first, and stop at ten hits. One expands the scope "
        "beforehand, and the other probes each hit with `shortestPath`. The lead is over the better of the two. Lucene "
        "ranks in its own way, so their hits are checked to be among ours, and as many."
    )
    bench.report.table(["Start", "Scope", "Query", "`within.cypher`", "Expand", "Probe", "Lead"], rows)
    bench.report.compare("`within.cypher`", "Hand-written Cypher", _leads(rows))


def _calls(server, script, family, case):
    """The script, and the two hand-written queries."""
    options = {"via": family.via, "direction": family.direction}
    arrows = {"left": "<", "right": ""} if family.direction == "in" else {"left": "", "right": ">"}
    given = {"start": server.element_ids[server.graph.position[case.start]], "query": " AND ".join(case.query.split())}
    peers = [partial(server.run, text.format(via=family.via, **arrows), given) for text in (_EXPAND, _PROBE)]
    return [partial(server.run, script, {"start": case.start, "query": case.query, "options": options}), *peers]


def _full_text_index(server, graph):
    properties = ", ".join(f"n.{name}" for name in graph.text_properties)
    server.run(f"CREATE FULLTEXT INDEX peer_text FOR (n:{'|'.join(graph.label_names)}) ON EACH [{properties}]")
    server.run("CALL db.awaitIndex('peer_text', 600)")


def _among(answer, rows):
    found = {row["node"]["_nw_id"] for row in rows}
    if not found <= answer or len(found) < min(10, len(answer)):
        raise Disagreement(f"a peer found {len(found)} nodes, {len(found & answer)} of them among our {len(answer)}")
