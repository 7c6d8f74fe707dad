"""What `ask` makes of questions, on graphs that are small enough to know the answers."""

import random

import networkx as nx
import pytest

import nearwise
from nearwise import QueryError, SettingsError


def ids(hits):
    return [hit.id for hit in hits]


@pytest.mark.parametrize(
    ("question", "answers"),
    [
        ("Who wrote Sorting Networks?", "Ada Stone, Boris Vale"),
        ("papers written by boris vale", "Lazy Heaps, Sorting Networks"),
        ("Which papers cite Lazy Heaps?", "Sparse Cuts"),
        ("papers cited by Lazy Heaps", "Sorting Networks"),
        ("Which papers does Lazy Heaps cite?", "Sorting Networks"),
        ("who manages Ada Stone", "Clara Wren"),
        ("Who is Ada Stone's manager?", "Clara Wren"),
        ("whom does Ada Stone manage", "Edda Marsh"),
        ("who does Boris Vale know", "Ada Stone, Clara Wren"),
        ("friends of friends of Ada Stone", "Clara Wren"),
        ("I would like to know who likes jazz", "Clara Wren"),
        ("what does Clara Wren like", "Jazz"),
        ("who works at the same company as Ada Stone", "Edda Marsh"),
        ("Ada Stone's co-writers", "Boris Vale"),
        ("who likes Chess and works at Acme", "Ada Stone"),
        ("papers by Ada Stone and Boris Vale", "Sorting Networks"),
        ("Canadian companies", "Acme"),
        ("people born in 1964", "Ada Stone, Edda Marsh"),
        ("writers born in 1964", "Ada Stone"),
        ("In which countries do the writers of papers cited by Sparse Cuts work?", "Norway"),
        ("who wrote Sortnig Netwrks", "Ada Stone, Boris Vale"),
        ("WHAT DID DMITRI HOLT WRITE", "Sparse Cuts"),
        ("papers by Holt", "Sparse Cuts"),
    ],
)
def test_a_pattern_answers(office, question, answers):
    hits = office.ask(question)
    assert (hits.method, sorted(ids(hits))) == ("pattern", answers.split(", ")), hits.reading


def test_the_reading_the_scores_and_the_evidence(office):
    hits = office.ask("Which topics do the writers of sorting networks really like?")
    assert [(hit.id, hit.score) for hit in hits] == [("Chess", 2)]
    reading = hits.reading
    assert (reading.names, reading.unused, reading.property) == (("Sorting Networks",), ("really",), None)
    assert reading.pattern == '(Paper "Sorting Networks")<-[WROTE]-(Person)-[LIKES]->(Topic)'
    assert ids(hits[0].path.nodes) == ["Sorting Networks", "Ada Stone", "Chess"]
    assert [(each.node.id, each.distance) for each in hits[0].reasons] == [("Sorting Networks", 2)]
    assert office.match("chess").reading is None


def test_a_property_is_asked_for(office):
    hits = office.ask("When was Boris Vale born?")
    assert (ids(hits), hits.reading.property) == (["Boris Vale"], "born")


@pytest.mark.parametrize(
    ("question", "word", "verb"),
    [
        ("how many papers did Boris Vale write", "many", "count"),
        ("the latest papers of Boris Vale", "latest", "compare"),
        ("papers that Boris Vale never wrote", "never", "negate"),
    ],
)
def test_what_is_out_of_scope_is_said(office, question, word, verb):
    hits = office.ask(question)
    assert word in hits.reading.unused
    assert f"ask does not {verb}, so the hits take no account of {word!r}." in hits.notes


def test_text_is_searched_by_stems_where_no_pattern_fits(office):
    hits = office.ask("partitioning a mesh, as in quantum physics")
    assert (hits.method, hits[0].id, hits.reading.cypher) == ("text", "Sparse Cuts", None)
    assert hits.reading.unused == ("quantum", "physics")
    assert ids(office.ask("partitioning a mesh", label="person", limit=1)) == ["Dmitri Holt"]


@pytest.mark.parametrize("question", ["movies similar to Face/Off", "films like Face/Off"])
def test_what_is_alike_is_the_nearest_by_the_specific_metric(films, question):
    hits = films.ask(question, limit=5)
    nearest = films.near(":Movie", ["Movie:Face/Off"], metric="specific", limit=6)
    assert (hits.method, hits.reading.unused) == ("near", ())
    assert ids(hits) == [id for id in ids(nearest) if id != "Movie:Face/Off"][:5]


def test_a_verb_finds_those_who_do_it(tmp_path):
    graph = nx.DiGraph()
    for label in ("Author", "Customer", "Vendor"):
        graph.add_node(label, labels=[label], name=f"Some {label[::-1]}")
        graph.add_edge("Emma", label, type="HAS")
    graph.add_node("Emma", labels=["Book"], title="Emma")
    with nearwise.open(tmp_path) as db:
        db.load(graph)
        answers = [ids(db.ask(f"Who {verb} Emma?")) for verb in ("wrote", "bought", "sells")]
    assert answers == [["Author"], ["Customer"], ["Vendor"]]


def test_a_guessed_path_says_so(office):
    assert office.ask("who founded Acme").notes[0].startswith("The schema has no 'founded', so this path is a guess")
    assert office.ask("who works at Acme").notes == ()


def test_text_on_a_relationship_counts_for_both_ends(office):
    assert set(ids(office.ask("marvellous amortization", limit=2))) == {"Dmitri Holt", "Lazy Heaps"}


def test_seeds_join_the_text_and_break_a_patterns_ties(office):
    assert {"Sparse Cuts", "Globex"} == set(ids(office.ask("planar meshes", seeds={"Globex": 0.9}, limit=2)))
    for name in ("Ada Stone", "Boris Vale"):
        assert office.ask("who wrote Sorting Networks", seeds=[name])[0].id == name


@pytest.mark.parametrize(
    ("question", "note"),
    [("xqzt blorp", "No name or text in the graph matches 'xqzt' or 'blorp'."), ("?!", "The question has no word")],
)
def test_gibberish_gives_no_hits_and_says_why(office, question, note):
    hits = office.ask(question)
    assert not hits
    assert hits.notes[0].startswith(note)


def test_random_letters_find_nothing(films):
    rng = random.Random(5)
    for _ in range(100):
        question = " ".join("".join(rng.choices("bcdfghjklmnpqrstvwxz", k=rng.randint(5, 9))) for _ in range(3))
        assert not films.ask(question), question


def test_a_name_is_found_in_text_without_spaces(tmp_path):
    (tmp_path / "towns.csv").write_text("id,name\n1,南京\n2,广州\n3,南宁\n", encoding="utf-8")
    with nearwise.open(tmp_path / "graph") as db:
        db.load(tmp_path / "towns.csv")
        assert [hit.caption for hit in db.ask("请问南京在哪里？")] == ["南京"]


def test_synonyms_name_the_schema(office_folder):
    with nearwise.open(office_folder, settings={"ask": {"synonyms": {"refereed": "REVIEWED", "x": "Papr"}}}) as db:
        hits = db.ask("which papers were refereed by Dmitri Holt")
    assert (ids(hits), hits.reading.unused) == (["Lazy Heaps"], ())
    assert "names 'Papr', which is no label, type or property; did you mean 'Paper'?" in hits.notes[0]


def test_stems_follow_the_language(tmp_path):
    graph = nx.Graph()
    graph.add_node("a", text="Die alten Häuser am Hafen")
    with nearwise.open(tmp_path) as db:
        db.load(graph)
        assert not db.ask("Häusern")
    with nearwise.open(tmp_path, settings={"text": {"language": "german"}}) as db:
        assert ids(db.ask("Häusern")) == ["a"]
    with pytest.raises(SettingsError, match="did you mean 'german'"):
        nearwise.open(tmp_path, settings={"text": {"language": "germann"}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"question": None}, "a question is a string"),
        ({"question": "x" * 10_001}, "the limit is 10,000"),
        ({"question": "chess", "label": "Persn"}, "did you mean 'Person'"),
        ({"question": "chess", "seeds": "Acme"}, "not a string"),
        ({"question": "chess", "seeds": ["Nobody"]}, "Nobody"),
        ({"question": "chess", "limit": -1}, "limit"),
    ],
)
def test_bad_arguments_are_named(office, arguments, message):
    with pytest.raises(QueryError, match=message):
        office.ask(**arguments)


@pytest.mark.parametrize("search", ["match", "rank", "connect"])
def test_a_sentence_that_finds_nothing_points_to_ask(office, search):
    assert "use ask" in " ".join(getattr(office, search)("which of the people wrote about heaps").notes)
    assert "use ask" not in " ".join(getattr(office, search)("zebra heaps").notes)


def test_a_wide_schema_and_a_long_question_end_within_the_work_limit(tmp_path):
    rng, graph = random.Random(3), nx.MultiDiGraph()
    for node in range(400):
        graph.add_node(node, labels=[f"Kind{node % 20}"], name=f"item{node} thing")
    for number in range(4000):
        graph.add_edge(rng.randrange(400), rng.randrange(400), type=f"LINKS_TO_{number % 200}")
    long = " ".join(f"item{rng.randrange(400)} thing links" for _ in range(600))[:10_000]
    with nearwise.open(tmp_path) as db:
        db.load(graph)
    for limit, question in [(50_000_000, long), (200_000, "what links to what links to item7 thing"), (5_000, long)]:
        with nearwise.open(tmp_path, settings={"ask": {"work_limit": limit}}) as db:
            hits = db.ask(question)
        assert hits.counters["steps"] < 1.1 * limit + 1000
        assert hits.complete == (limit == 50_000_000) == (not any("work_limit" in note for note in hits.notes))


def test_edits_are_answered_at_once_in_both_stores(reopen, office_graph):
    db = reopen()
    db.load(office_graph)
    assert ids(db.ask("who wrote Sparse Cuts")) == ["Dmitri Holt"]
    with db.edit() as edit:
        edit.add_node("Fay", ["Person"], {"name": "Fay Quill"})
        edit.add_relationship("Fay", "EDITED", "Sparse Cuts")
        edit.update_node("Lazy Heaps", {"name": "Eager Queues"})
        edit.remove_node("Dmitri Holt")
    for client in (db, reopen()):
        assert ids(client.ask("what did Fay Quil edit")) == ["Sparse Cuts"]
        assert ids(client.ask("who wrote Eager Queues")) == ["Boris Vale"]
        assert client.ask("who wrote Lazy Heaps").reading.names == ()
        assert not client.ask("marvellous amortization by Dmitri Holt")
