"""The search for names, against comparing every run of words with every value."""

from functools import cache

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import nearwise
from nearwise.database import reader_of
from nearwise.search.ask.resources import AskResources

WORDS = st.text("abc", min_size=1, max_size=6)


@cache
def distance(a, b):
    """The edits between two texts, where swapping neighbours is one."""
    if not a or not b:
        return len(a) + len(b)
    ways = [distance(a[:-1], b) + 1, distance(a, b[:-1]) + 1, distance(a[:-1], b[:-1]) + (a[-1] != b[-1])]
    return min(ways + [distance(a[:-2], b[:-2]) + 1] * (len(a) > 1 and a[-2:] == b[:-3:-1]))


@settings(max_examples=40)
@given(
    st.lists(st.lists(WORDS, min_size=1, max_size=3), min_size=1, max_size=25), st.lists(WORDS, min_size=1, max_size=6)
)
def test_every_run_within_one_typo_is_found_and_none_beyond_two(tmp_path_factory, names, question):
    graph = nx.Graph()
    graph.add_nodes_from((number, {"name": " ".join(name)}) for number, name in enumerate(names))
    with nearwise.open(tmp_path_factory.mktemp("names")) as db:
        db.load(graph)
        [(index, _)] = AskResources.of(reader_of(db).view(reader_of(db).store.state())).name_indexes
        matches, _ = index.search(question, np.full(len(question), 2, np.int32), 10**9)
        found = {(each.start, each.end, index.key(each.key)): each.edits for each in matches}
    runs = [(start, end) for end in range(len(question) + 1) for start in range(end)]
    for key in {"".join(name) for name in names}:
        for start, end in runs:
            edits = distance(key, "".join(question[start:end]))
            if edits == 0 or (edits == 1 and len(key) >= 3):
                assert found[start, end, key] == edits
            elif (start, end, key) in found:
                assert found[start, end, key] == edits == 2
                assert len(key) >= 9
