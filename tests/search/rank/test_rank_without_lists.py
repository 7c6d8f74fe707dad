"""The ways to the top k that need no list: local push, pairs, hub vectors, the warm start, and after an edit."""

import random

import networkx as nx
import numpy as np
import pytest

import nearwise
from nearwise.database import reader_of
from nearwise.search.rank import core_push, hubs, leaders, query
from nearwise.search.rank.base_set import BaseSet
from nearwise.search.rank.exact import solve
from nearwise.search.rank.model import RankModel, model_of
from nearwise.search.rank.search import rank_from_seeds
from tests.oracles.rank import ObjectRank
from tests.search.rank.graphs import ONE_WAY, TWO_WAY, assert_best, hub_graph

FADING = {"CITES": [0.3, 0.1], "USES": [0.1, 0.1]}
ERROR = 0.03


@pytest.fixture(scope="module")
def graph():
    graph = hub_graph(1)
    graph.add_edge("island", "islet", type="CITES")
    for node, own in graph.nodes.items():  # each node's id is a word that it alone holds
        own.update(labels=own.get("labels", ["Paper"]), text=node)
    return graph


@pytest.fixture(scope="module")
def fading(graph, tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("rank") / "db", settings={"rank": {"rates": FADING, "words": 0}}) as db:
        db.load(graph)
        db.index("rank")
        yield db, ObjectRank(graph, FADING)


def seeds(seed, count=5):
    return [f"n{number}" for number in random.Random(seed).sample(range(5000), count)]


def view_of(db):
    return reader_of(db).view(reader_of(db).store.state())


@pytest.mark.parametrize("options", [{}, {"label": "Tool"}, {"normalize": True}])
def test_seeds_are_pushed_locally(fading, options, monkeypatch):
    db, oracle = fading
    monkeypatch.delattr(query.RankQuery, "approximate_hits")
    for seed in range(8):
        assert_best(db.rank(seeds(seed), **options), oracle.scores([seeds(seed)], **options), 10, 0.01)


def test_local_push_names_the_contributors_that_solve_does(fading):
    db, _ = fading
    for hit, exact in zip(db.rank(seeds(0)), db.rank(seeds(0), method="solve"), strict=True):
        ours, theirs = ({reason.node.id: reason.share for reason in each.reasons} for each in (hit, exact))
        assert all(ours.get(id, 0) == pytest.approx(theirs.get(id, 0), abs=0.02) for id in {*ours, *theirs})


@pytest.mark.parametrize("rates", [TWO_WAY, ONE_WAY])
def test_local_push_where_authority_spreads_far(loaded, graph, rates, monkeypatch):
    monkeypatch.setattr(query, "_LARGE", 0)
    db, oracle = loaded(graph, rates=rates, words=0), ObjectRank(graph, rates)
    db.index("rank")
    for base in (*(seeds(count, count) for count in (1, 5, 30, 300)), ["island"]):
        assert_best(db.rank(base, method="index"), oracle.scores([base]), 10, ERROR)


def test_a_hub_passes_authority_over_its_one_heavy_relationship(loaded):
    star = nx.MultiDiGraph()
    star.add_edges_from(((f"fan{number}", "hub") for number in range(15_000)), type="CITES")
    star.add_edges_from([("hub", "source"), *((f"a{number}", f"b{number}") for number in range(4))], type="USES")
    db, base = (
        loaded(star, rates=FADING, words=0),
        ["hub", *(f"{side}{number}" for side in "ab" for number in range(4))],
    )
    db.index("rank")
    weights = dict.fromkeys(base, 1.0) | {"fan7": 0.01, "fan8": 0.02}
    assert [hit.id for hit in db.rank(weights)][-1] == "source"


def test_two_keywords_are_pushed_towards_each_other(fading):
    db, oracle = fading
    pushed = swept = 0
    for one, other in (*(seeds(seed, 2) for seed in range(12)), ("island", "islet"), ("island", "n7")):
        hits = db.rank(f"{one} {other}")
        assert_best(hits, oracle.scores([[one], [other]]), 10, 0.1)
        pushed += hits.counters["crossings"]
        swept += db.rank(f"{one} {other} -n4999").counters["crossings"]
    assert pushed < swept


def test_sweeps_from_a_warm_start_end_sooner_and_reach_no_other_component(loaded, graph, monkeypatch):
    cold, warm = (loaded(graph, rates=TWO_WAY, damping=0.95, words=0) for _ in range(2))
    bases, oracle = [*map(seeds, range(8)), ["island"]], ObjectRank(graph, TWO_WAY, damping=0.95)
    for db in (cold, warm):
        db.index("rank")
        model_of(view_of(db), None).fades_quickly = False
    before = sum(cold.rank(base).counters["crossings"] for base in bases)
    monkeypatch.setattr(leaders, "_SMALL_CORE", 0)
    for base in bases:
        assert_best(warm.rank(base), oracle.scores([base]), 10, ERROR)
    assert sum(warm.rank(base).counters["crossings"] for base in bases) < before


@pytest.fixture
def with_hubs(loaded, graph, monkeypatch):
    """The graph has a long tail, whose end no hub is near."""
    monkeypatch.setattr(hubs, "_SMALL_CORE", 0)
    graph = graph.copy()
    graph.add_nodes_from((f"tail{step}", {"labels": ["Paper"], "text": f"tail{step}"}) for step in range(60))
    graph.add_edge("tail0", "n4999", type="USES")
    for step in range(1, 60):
        graph.add_edges_from(((f"tail{step}", f"tail{back}") for back in range(max(step - 6, 0), step)), type="USES")
    db = loaded(graph, rates=TWO_WAY, damping=0.95, words=0)
    db.index("rank")
    model = model_of(view_of(db), None)
    model.fades_quickly = False
    assert model.hub_vectors
    return db, ObjectRank(graph, TWO_WAY, damping=0.95), model


def test_hub_vectors_give_the_best_in_fewer_steps_than_sweeps(with_hubs):
    db, oracle, model = with_hubs
    cases = [(base, [base]) for base in (*(seeds(count, count) for count in (1, 2, 5, 30, 300)), ["island"], ["n0"])]
    pairs = *(seeds(seed, 2) for seed in range(8)), ("island", "islet"), ("island", "n7"), ("n0", "n1")
    cases += [(f"{one} {other}", [[one], [other]]) for one, other in pairs]
    pushed = 0
    for asked, base_sets in cases:
        hits = db.rank(asked)
        assert_best(hits, oracle.scores(base_sets), 10, ERROR * len(base_sets))
        pushed += hits.counters["crossings"]
    model.hub_vectors = None
    assert pushed < sum(db.rank(asked).counters["crossings"] for asked, _ in cases)


@pytest.mark.parametrize("limit", [1, 10, 6000])
def test_hub_vectors_give_way_where_the_unsent_authority_matters(with_hubs, limit):
    db, oracle, _ = with_hubs
    for one, other in ("tail59", "n7"), ("tail59", "tail20"), ("tail3", "n7"):
        assert_best(db.rank(f"{one} {other}", limit=limit)[:10], oracle.scores([[one], [other]]), min(limit, 10), 0.1)


def test_pruned_back_substitution_finds_what_the_whole_one_does(with_hubs, monkeypatch):
    db, _, model = with_hubs
    queries = [*map(seeds, range(30)), *(" ".join(seeds(seed, 2)) for seed in range(30))]
    pruned = [db.rank(asked) for asked in queries]
    monkeypatch.setattr(core_push, "_SCATTERED_COST", model.snapshot.size)
    whole = [db.rank(asked) for asked in queries]
    for ours, theirs in zip(pruned, whole, strict=True):
        assert [(hit.id, hit.score) for hit in ours] == [(hit.id, pytest.approx(hit.score, rel=1e-5)) for hit in theirs]
    assert sum(hits.counters["crossings"] for hits in pruned) < sum(hits.counters["crossings"] for hits in whole)


def test_a_keyword_at_a_dead_end_still_gets_the_others_authority(loaded, graph):
    graph, rates = graph.copy(), {"CITES": [0.3, 0.1], "USES": [0.1, 0.1], "NAMES": [0.1, 0.0]}
    graph.add_node("end", labels=["Paper"], text="end")
    graph.add_edge("n2000", "end", type="NAMES")
    db = loaded(graph, rates=rates, words=0)
    db.index("rank")
    assert_best(db.rank("end n0"), ObjectRank(graph, rates).scores([["end"], ["n0"]]), 10, 0.1)
    assert len(db.rank("end n0")) == 1


def test_a_node_that_only_receives_from_both_keywords_is_found(loaded, graph):
    graph, rates = graph.copy(), {"CITES": [0.3, 0.1], "USES": [0.1, 0.0]}
    graph.add_node("both", labels=["Paper"], text="")
    graph.add_edges_from([("n2000", "both"), ("n4000", "both")], type="USES")
    db = loaded(graph, rates=rates, words=0)
    db.index("rank")
    hits = db.rank("n2000 n4000")
    assert hits[0].id == "both"
    assert_best(hits, ObjectRank(graph, rates).scores([["n2000"], ["n4000"]]), 10, 0.1)


def test_after_edits_the_ranks_are_still_estimated(loaded, graph):
    db, graph, rng = loaded(graph, rates=TWO_WAY, words=20), graph.copy(), random.Random(0)
    db.index("rank")
    with db.edit() as edit:
        edit.add_node("new", "Paper", text="new")
        graph.add_node("new", labels=["Paper"], text="")
        for start, end in [("new", "n0"), ("n4000", "new"), ("n9", "n9"), *(seeds(seed, 2) for seed in range(10))]:
            edit.add_relationship(start, "CITES", end)
            graph.add_edge(start, end, type="CITES")
        for node in ("n1", "n3000"):
            edit.remove_node(node)
            graph.remove_node(node)
    oracle = ObjectRank(graph, TWO_WAY)
    for words in (["new"], ["n4000", "n9"], *(rng.sample(sorted(graph), 2) for _ in range(5))):
        hits = db.rank(" ".join(words))
        assert (hits.method, hits.counters["lists"]) == ("index", 0)
        assert_best(hits, oracle.scores([[word] for word in words]), 10, 0.1)

    model = model_of(view_of(db), None)
    assert_reduced_rightly(model)
    assert not [name for name in model.snapshot.made if name.startswith("rank core")]


def test_an_update_keeps_the_order_of_elimination_until_the_core_has_grown(loaded, graph, always_updated):
    db, kept = loaded(graph, rates=TWO_WAY, words=20), []
    db.index("rank")
    for turn, links in enumerate((5, 5, 400)):
        with db.edit() as edit:
            edit.add_node(f"a{turn}", "Paper")  # which takes an early number, and so moves all the others
            for start, end in [(f"a{turn}", "n0"), *(seeds(1000 * turn + seed, 2) for seed in range(links))]:
                if not {start, end} & {"n3000", "n3001", "n3002"}:
                    edit.add_relationship(start, "CITES", end)
            edit.remove_node(f"n300{turn}")
        assert db.index("rank").updated == ("rank",)
        model = model_of(view_of(db), None)
        assert_reduced_rightly(model)
        kept += ["chosen" in it.metadata for name, it in model.snapshot.made.items() if name.startswith("rank core")]
    assert kept == [True, True, False]


def test_a_fresh_build_after_an_update_owes_nothing_to_it(loaded, graph):
    updated, graph = loaded(graph, rates=TWO_WAY, words=50), graph.copy()
    updated.index("rank")
    with updated.edit() as edit:
        for start, end in (seeds(seed, 2) for seed in range(10)):
            edit.add_relationship(start, "CITES", end)
            graph.add_edge(start, end, type="CITES")
    assert updated.index("rank").updated == ("rank",)
    updated.drop_index()
    fresh = loaded(graph, rates=TWO_WAY, words=50)
    for db in (updated, fresh):
        db.index("rank")
    ours, theirs = (view_of(db).index("rank").arrays for db in (updated, fresh))
    assert {name: array.tolist() for name, array in ours.items()} == {name: it.tolist() for name, it in theirs.items()}


def test_an_edit_keeps_the_background_of_the_damping_in_use(loaded, graph):
    db = loaded(graph, rates=FADING, words=0)
    db.index("rank")

    def background():
        view = view_of(db)
        push = RankModel(view, model_of(view, None).profile._replace(damping=0.3)).local_push
        return push.background[push.system.row_of]

    before = background()
    with db.edit() as edit:
        edit.update_node("n7", text="other")
    assert background() == pytest.approx(before, rel=1e-4)


def assert_reduced_rightly(model):
    solver, base = model.approximate_solver._replace(target_error=1e-6), BaseSet.of(np.array([5, 4000]), None, 0.85)
    assert solver.system.core_start > 1000
    estimated = solver.estimate([base], [0], 2).table[solver.system.row_of, 0]
    assert estimated == pytest.approx(solve(model.matrix, base, 0.85)[0][model.matrix.row_of], rel=1e-4, abs=1e-20)


def test_weighted_seeds_at_a_low_damping_keep_the_exact_order(fading, graph):
    view, oracle = view_of(fading[0]), ObjectRank(graph, FADING, damping=0.3)
    for seed in range(5):
        rng = random.Random(seed)
        weights = {id: rng.random() ** 4 for id in sorted(seeds(seed, 200))}
        nodes, scores = rank_from_seeds(
            view, view.snapshot.find(list(weights)), np.array([*weights.values()]), 0.3, None, 10
        )
        expected = oracle.scores([weights])
        assert view.snapshot.ids(nodes) == sorted(expected, key=expected.get, reverse=True)[:10]
        assert scores == pytest.approx(sorted(expected.values(), reverse=True)[:10], rel=5e-3)
