"""The rules of `relevance`, each alone, and then on real databases."""

import pytest

from tests.search.connect import topics
from tests.search.connect.graphs import ids, loaded, named


def first(tmp_path, graph, query):
    with loaded(tmp_path, graph) as db:
        return ids(db.connect(query)[0])


def test_a_whole_value_beats_a_part_which_beats_a_mention(tmp_path):
    nodes = {"a": {"about": "a long report that names mercury once"}, "b": {"name": "Mercury Rising"}}
    with loaded(tmp_path, named(["a R x", "a R y", "b R x"], **nodes, c={"name": "Mercury"})) as db:
        assert [tree.root.id for tree in db.connect("mercury")] == ["c", "b", "a"]


def test_linked_names_beat_one_text_that_mentions_both(tmp_path):
    graph = named(["Ann R Film", "Bob R Film"], essay={"about": "a long essay in which Ann and also Bob turn up"})
    assert first(tmp_path, graph, "ann bob") == {"Ann", "Film", "Bob"}


def test_a_mention_next_to_the_name_is_not_held_against_a_node(tmp_path):
    plot = {"about": "a long plot in which Ann turns up late"}
    graph = named(["Film R Ann", "Film R Drama", "Essay R Drama"], Film=plot, Essay={"about": "on Ann and others"})
    assert first(tmp_path, graph, "ann drama") == {"Film", "Drama"}


@pytest.mark.parametrize("person", [{"name": "Grace Kelly"}, {"name": "Kelly, Grace"}, {"a": "Grace", "b": "Kelly"}])
def test_neighbouring_words_stay_together(tmp_path, person):
    links = ["Grace R Oslo", "Kelly R Oslo", "person R x", "x R y", "y R z", "z R Oslo"]
    with loaded(tmp_path, named(links, person=person)) as db:
        together, apart = db.connect("grace kelly oslo")
    assert ids(together) == {"person", "x", "y", "z", "Oslo"}
    assert ids(apart) == {"Grace", "Kelly", "Oslo"}
    assert together.score > apart.score


def test_a_huge_node_counts_for_less(tmp_path):
    links = ["Ann R hub", "Bob R hub", "Ann R x", "x R y", "y R Bob", *(f"n{number} R hub" for number in range(300))]
    assert first(tmp_path, named(links), "ann bob") == {"Ann", "x", "y", "Bob"}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("ann ethnic groups", {"Ann", "group"}),
        ("ann unit_price", {"Ann", "bill"}),
        ("ann unit price", {"Ann", "bill"}),
        ("ann price", {"Ann", "bill"}),
        ("ann ACTED_IN", {"Ann", "film"}),
        ("ann acted", {"Ann", "film"}),
        ("river niger", {"stream"}),
        ("ann river niger", {"Ann", "film", "stream"}),
    ],
)
def test_words_name_labels_properties_and_types(tmp_path, query, expected):
    graph = named(
        ["Ann R group", "Ann R bill", "Ann ACTED_IN film", "Ann R state", "film R stream", "Ann R Nile"],
        group={"labels": ["EthnicGroup"], "name": "Sami"},
        bill={"UnitPrice": 3},
        state={"labels": ["Country"], "name": "Niger"},
        stream={"labels": ["River"], "name": "Niger"},
        Nile={"labels": ["River"]},
    )
    assert first(tmp_path, graph, query) == expected


def test_the_mondial_topics(data, tmp_path):
    with loaded(tmp_path, data / "mondial" / "mondial.sqlite") as db:
        ranks = topics.ranks(db, data)
    right_first, mean_reciprocal_rank = topics.scores(ranks)
    assert len(ranks) == 47
    assert right_first >= 0.9
    assert mean_reciprocal_rank >= 0.93


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            "chinook/Chinook_Sqlite.sqlite",
            {
                "queen": ["Artist"],
                "ac/dc albums": ["Album", "Artist"],
                "led zeppelin stairway to heaven": ["Album", "Artist", "Track"],
                "jane peacock brazil": ["Customer", "Employee"],
                "nirvana grunge": ["Album", "Artist", "Playlist", "Track"],
            },
        ),
        (
            "northwind-clean",
            {"chai supplier": ["products", "suppliers"], "seafood japan": ["categories", "products", "suppliers"]},
        ),
        (
            "vispubdata/vis.sqlite",
            {"heer bostock": ["author", "author", "paper"], "parallel coordinates inselberg": ["author", "paper"]},
        ),
    ],
)
def test_first_answers_have_the_expected_shape(data, tmp_path, source, expected):
    with loaded(tmp_path, data / source) as db:
        assert {query: sorted(node.labels[0] for node in db.connect(query)[0].nodes) for query in expected} == expected
