"""Scores `connect` on the Mondial topics of Coffman and Weaver's "A Framework for Evaluating Database Keyword Search
Strategies"."""

import json
from itertools import product


def ranks(db, folder):
    """For each topic that has an answer in this edition, the rank of the first judged tree in the top 10, or None."""
    labels, found = set(db.status().labels), {}
    for line in (folder / "coffman-mondial" / "qrels-mapped.jsonl").read_text(encoding="utf-8").splitlines():
        topic = json.loads(line)
        if judged := [rows for judgment in topic["judgments"] for rows in _row_sets(judgment, labels)]:
            trees = enumerate(db.connect(topic["query"]), 1)
            found[topic["query"]] = next((at for at, tree in trees if any(_is(tree, rows) for rows in judged)), None)
    return found


def scores(found):
    """The share of topics whose first answer is a judged one, and the mean reciprocal rank."""
    values = list(found.values())
    return values.count(1) / len(values), sum(1 / rank for rank in values if rank) / len(values)


def _row_sets(judgment, labels):
    """Each way to read a judgment, less the rows that became relationships."""
    choices = product(*(row["candidates"] for row in judgment["tuples"]))
    return [[row for row in rows if row["table"] in labels] for rows in choices]


def _is(tree, rows):
    return len(tree.nodes) == len(rows) and all(
        any(row["table"] in node.labels and row["key"].items() <= node.properties.items() for node in tree.nodes)
        for row in rows
    )
