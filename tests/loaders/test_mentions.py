"""The `mentions` setting links records by the titles in their text."""

import json
import random
import sqlite3
from contextlib import closing
from xml.sax.saxutils import escape

import pyarrow as pa
import pytest

import nearwise
from nearwise_loaders import JsonSource, RelationshipBatch
from nearwise_loaders.mentions.automaton import PhraseAutomaton
from tests.loaders.loaded import load

SETTINGS = {"pages*": {"label": "Page", "mentions": "title"}}
PAGES = {"Fram": "Nansen sailed it from Oslo, and back to Oslo.", "Nansen": "Nansen had Fram built.", "Oslo": "A city."}
LINKS = [("Fram", "Nansen"), ("Fram", "Oslo"), ("Nansen", "Fram")]


def links(inputs, settings=SETTINGS):
    loaded = load(inputs, settings)
    found = (each for each in loaded.relationships if each[1] == "MENTIONS")
    return sorted((loaded.nodes[start]["title"], loaded.nodes[end]["title"]) for start, _, end, _ in found)


def mentioned(text, *titles):
    table = pa.table({"title": ["The Source Text", *titles], "text": [text] + [None] * len(titles)})
    return [end for _, end in links({"pages": table})]


def write_json(path, pages):
    path.write_text(json.dumps([{"id": title, "title": title, "text": text} for title, text in pages.items()]))
    return path


@pytest.mark.parametrize("format", ["csv", "json", "xml", "sqlite"])
def test_every_kind_of_source_gives_the_same_links(format, tmp_path):
    path = tmp_path / f"pages.{format}"
    if format == "csv":
        path.write_text("title\ttext\n" + "".join(f"{title}\t{text}\n" for title, text in PAGES.items()))
    elif format == "json":
        write_json(path, PAGES)
    elif format == "xml":
        pages = (f"<pages><title>{title}</title><p>{escape(text)}</p></pages>" for title, text in PAGES.items())
        path = tmp_path / "book.xml"
        path.write_text(f"<book>{''.join(pages)}</book>")
    else:
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("CREATE TABLE pages (title TEXT PRIMARY KEY, text TEXT)")
            connection.executemany("INSERT INTO pages VALUES (?, ?)", PAGES.items())
    assert links(path) == LINKS


@pytest.mark.parametrize(
    ("text", "titles", "expected"),
    [
        ("She left New York City for Yorkshire.", ["New York", "New York City", "York"], ["New York City"]),
        ("He saw Atomised twice.", ["Atomised (film)"], ["Atomised (film)"]),
        ("He saw Atomised twice.", ["Atomised (film)", "Atomised"], ["Atomised"]),
        ("He saw Atomised (film) twice.", ["Atomised (film)", "Atomised"], ["Atomised (film)"]),
        ("Mercury is bright.", ["Mercury (planet)", "Mercury [god]"], ["Mercury (planet)", "Mercury [god]"]),
        ("It was late. It rained, and it froze.", ["It"], []),
        ("She read It in one night.", ["It"], ["It"]),
        ('"It" is long.', ["It"], ["It"]),
        ("Film is an art. A film won at the Oslo Film Festival.", ["Film"], []),
        ("The end came at the end.", ["The End"], []),
        ("They sang Gone with the Wind in OSLO FJORD.", ["Gone With The Wind", "Oslo fjord"], None),
        ("It uses machine learning.", ["Machine learning"], None),
        ("He moved to the US in 1917, with John M. Smith.", ["Us", "1917 (film)", "M"], []),
        ("Both “1917” and M (film) won.", ["1917 (film)", "M (film)"], None),
        ("It is in C++ now.", ["C#", "C++"], ["C++"]),
        ("See https://example.org/Oslo.", ["Oslo"], []),
        ("At Nansen’s Farm in Malmo\u0308.", ["Malmö", "Nansen's Farm"], None),
        ("我在北京大学读书，住在上海。", ["上海（城市）", "北京", "北京大学", "书"], ["上海（城市）", "北京大学"]),
        ("東京タワーはiPhoneで撮った", ["iPhone", "東京タワー"], None),
        ("ฉันอยู่ที่กรุงเทพมานาน", ["กรุงเทพ"], None),
        ("वह भारती है", ["भारत"], []),
        ("To Los Angeles, " * 5 + "and to Oslo Airport.", ["Los", "Oslo"], ["Oslo"]),
    ],
)
def test_what_counts_as_a_mention(text, titles, expected):
    assert mentioned(text, *titles) == (titles if expected is None else expected)


def test_a_record_that_uses_its_own_name_does_not_mean_its_namesakes():
    table = pa.table({"title": ["Fram (ship)", "Fram (play)"], "text": ["Fram is a ship.", "About Fram (ship)."]})
    assert links({"pages": table}) == [("Fram (play)", "Fram (ship)")]


def test_nested_text_counts_for_its_record(tmp_path):
    (tmp_path / "wiki.xml").write_text(
        "<wiki><page><title>Fram</title><body><p>By Nansen.</p><p>In Oslo, by Nansen.</p></body></page>"
        "<page><title>Nansen</title></page><page><title>Oslo</title></page></wiki>"
    )
    assert links(tmp_path, {"wiki": {"mentions": "title"}}) == [("Fram", "Nansen"), ("Fram", "Oslo")]


def test_a_source_made_directly_links_each_time_it_is_read(tmp_path):
    source = JsonSource(write_json(tmp_path / "pages.json", PAGES), SETTINGS)
    for pages, count in ((PAGES, 3), (PAGES | {"Oslo": "Home of Fram."}, 4)):
        write_json(source.path, pages)
        assert sum(len(batch) for batch in source.batches() if isinstance(batch, RelationshipBatch)) == count
    assert source.plan()["pages"]["mentions"] == "title"


def test_a_property_that_no_record_has_is_reported(tmp_path):
    loaded = load(write_json(tmp_path / "pages.json", PAGES), {"pages": {"mentions": "heading"}})
    assert loaded.warned("'heading'", "mentions linked nothing")


def test_links_cross_files_and_follow_reloads(tmp_path):
    first = write_json(tmp_path / "pages-a.json", {"Fram": PAGES["Fram"]})
    second = write_json(tmp_path / "pages-b.json", {title: PAGES[title] for title in ("Nansen", "Oslo")})
    with nearwise.open(tmp_path / "store", settings={"load": SETTINGS}) as db:
        assert db.load(first, second).types == {"MENTIONS": 3}
        for inputs in ([first, second], [first], [second]):
            assert not any(db.load(*inputs).changes.values())
        write_json(first, {"Fram": "It lies in Oslo."})
        assert db.load(first).changes["relationships_removed"] == 1
        assert db.status().types == {"MENTIONS": 2}


@pytest.mark.parametrize("seed", range(20))
def test_the_automaton_finds_what_a_scan_finds(seed):
    choices = random.Random(seed).choices
    phrases = {phrase: phrase for phrase in (tuple(choices("abc", k=1 + size % 5)) for size in range(12))}
    text, automaton = choices("abc", k=200), PhraseAutomaton(phrases)
    found = [(at, phrase) for at, state in automaton.starts(text) for _, phrase in automaton.phrases(state)]
    longest_first = sorted(phrases, key=len, reverse=True)
    assert found == [
        (at, each) for at in range(200) for each in longest_first if tuple(text[at : at + len(each)]) == each
    ]
