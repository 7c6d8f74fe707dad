"""Questions

How often `ask` is right, with each question as it was typed and the same defaults for all data. Only 2Wiki has a
setting, `mentions = "title"`. The rules were tuned on every other question of each set, and **these figures are for the
other half**. No rule was tuned on the questions for Chinook and IEEE VIS. The questions for the four SQL data sets are
model-labelled, with answers from SQL, and the others are their authors'. The suite needs the public data sets in
`NEARWISE_DATA`.

Hits@1 is the share of questions whose first hit is right, and MAP is mean average precision over 1,000 hits. "One typo"
drops, adds, changes or swaps a letter of the longest name in the question. MiniLM is `all-MiniLM-L6-v2`. The peers do
not read a question's grammar. One is BM25 over Snowball stems. The other is igraph's personalized PageRank at a damping
of 0.5, from the longest caption that the question holds, or else from BM25's best ten. Except among passages, neither
gives the named node itself.
"""

import os
import random
import statistics
from functools import partial
from pathlib import Path

import nearwise

from ..bench import Bench
from ..questions import GRAPHS, QuestionSet, load, question_sets, with_typo
from ..timing import Ratio, Timing, once
from ._ask_peers import Peers

_MODEL = {"ask": {"model": "sentence-transformers/all-MiniLM-L6-v2"}}
_GOALS = {  # without the model and with it; None is no worse than without
    "metaqa": [(0.85, 0.92), (0.85, 0.92), (0.8, 0.9)],
    "worldcup": [(0.9, 0.95), (0.6, 0.7), (0.9, 0.95)],
    "2wiki": [(0.94, None)],
    "cacm": [(0.37, None)],
}
_TIMED = 100  # questions of each set of MetaQA


def run(bench: Bench) -> None:
    if not (data := os.environ.get("NEARWISE_DATA")):
        raise RuntimeError("set NEARWISE_DATA to the folder of public data sets; CONTRIBUTING.md says where they are")
    rows, short, losses, times = [], [], [], []
    for graph in GRAPHS:
        load(graph, Path(data), folder := bench.folder() / "graph.nearwise")
        sets = [each.half(held_out=True) for each in question_sets(graph, Path(data))]
        sets = [each._replace(questions=each.questions[:20]) for each in sets] if bench.quick else sets
        with nearwise.open(folder) as db, nearwise.open(folder, settings=_MODEL) as semantic:
            peers = Peers(db, names_are_answers=graph in ("2wiki", "cacm"))
            searches = (partial(_ask, db), partial(_ask, semantic), _with_typos(db), peers.bm25, peers.pagerank)
            for each, (goal, model_goal) in zip(sets, _GOALS.get(graph, [(0.85, 0.85)]), strict=True):
                plain, model, typo, *others = (each.mean_score(search) for search in searches)
                rows.append([each.title, len(each.questions), each.measure, plain, model, typo, *others])
                short += [each.title] * (plain < goal or model < (model_goal or plain))
                losses.append(plain - typo)
                bench.log(f"{each.title}: {plain:.3f}")
                times += _times(db, peers, each) if graph == "metaqa" else []
    bench.report.table(
        ["Questions", "Number", "Measure", "`ask`", "With MiniLM", "With one typo", "BM25", "igraph"],
        [[*row[:3], *(f"{score:.3f}" for score in row[3:])] for row in rows],
    )
    bench.log(f"Scores that fall short of their goals: {', '.join(short) or 'none'}")
    bench.report.target("The most that one typo costs a set", max(losses), at_most=0.05)
    _report_speed(bench, times)


def _ask(db, question, limit):
    return db.ask(question, limit=limit)


def _with_typos(db):
    rng = random.Random(15)
    return lambda question, limit: db.ask(with_typo(question, db.ask(question).reading.names, rng), limit=limit)


def _times(db, peers: Peers, questions: QuestionSet) -> list[tuple[str, float, float]]:
    """Each question once, and then one PageRank from its name, at igraph's own damping."""
    return [
        (
            questions.title,
            once(partial(db.ask, each.text)).seconds,
            once(partial(peers.ranks, peers.names_in(each.text) or [0], 0.85)).seconds,
        )
        for each in questions.questions[:_TIMED]
    ]


def _report_speed(bench: Bench, times: list[tuple[str, float, float]]) -> None:
    def medians(chosen):
        return [Timing(statistics.median(each[column] for each in chosen)) for column in (1, 2)]

    by_set = {title: medians([each for each in times if each[0] == title]) for title, *_ in times}
    bench.report.text("The median time of a question, and of one PageRank from its name at the usual damping of 0.85:")
    bench.report.table(
        ["Questions", "`ask`", "igraph", "Times as fast"],
        [[title, ours, peer, peer / ours] for title, (ours, peer) in by_set.items()],
    )
    ours, peer = medians(times)
    bench.report.target("The median question on MetaQA, against one PageRank", Ratio(peer / ours), at_least=5)
    bench.report.compare("`ask`", "igraph's personalized PageRank", {name: b / a for name, (a, b) in by_set.items()})
