"""Load the films, index them, edit them, and run each method of each search. As a script, it prints the answers."""

import gc
import json
import sys
from pathlib import Path

import nearwise
from nearwise.demo import FILMS


def answers(folder):
    """Each search's hits, scores and counters, and the store's files, whose names hold their checksums."""
    with nearwise.open(folder, settings={"near": {"index": "both"}}) as db:
        db.load(FILMS)
        db.index()
        found = {"files": sorted(path.name for path in Path(folder).glob("*.nw")), "indexed": _searches(db)}
        with db.edit() as edit:
            edit.add_relationship("Person:Kevin Bacon", "ACTED_IN", "Movie:Face/Off")
        found["edited"] = _searches(db)
    return json.loads(json.dumps(found))


def _searches(db):
    results = [db.match('"the matrix" rel*'), db.near("movie", "hobbit", metric="hierarchy")]
    results += [db.near("movie", "Travolta Cage", method=method) for method in ("scan", "labels", "hubs")]
    results += [
        db.within("Series:Middle-earth", "dragon", via="CONTAINS", method=method) for method in ("scan", "index")
    ]
    results += [db.rank(words, method=method) for words in ("cage", "dragon war") for method in ("solve", "index")]
    results += [db.connect("bacon keanu", method=method) for method in ("backward", "bidirectional", "clusters")]
    results += [db.ask(question) for question in ("Who directed Face/Off?", "a burglar wakes a sleeping dragon")]
    return [[repr(result), [each.score for each in result], dict(result.counters)] for result in results]


if __name__ == "__main__":
    from nearwise.core import tiering

    gc.set_threshold(50_000, 10, 10)
    tiering._SECONDS = 600
    print(json.dumps(answers(sys.argv[1])))
