"""Stores that each released format wrote must open whole."""

import base64
import gzip
import json
import shutil
from pathlib import Path

import pytest

import nearwise
from nearwise.core.files import FORMAT
from tests.formats.specimen import SETTINGS, answers, source

pytestmark = pytest.mark.parametrize(
    "kept", [Path(__file__).with_name(str(n)) for n in range(1, FORMAT + 1)], ids=lambda path: path.name
)


def check_it_goes_on(db):
    """The record of what the source gave still tells what to remove."""
    assert db.status().settings == SETTINGS
    assert db.load(source(shelves=2)).changes["nodes_removed"] >= 4
    db.index()
    assert not db.status().stale


@pytest.mark.filterwarnings("error::nearwise.StaleIndexWarning")
@pytest.mark.parametrize("name", ["indexed", "edited"])
def test_a_folder(kept, name, tmp_path):
    with nearwise.open(shutil.copytree(kept / name, tmp_path / name)) as db:
        assert answers(db) == json.loads((kept / "answers.json").read_text())[name]
        if name == "indexed":
            assert db.index().built == ()
            assert not any(db.load(source()).changes.values())
        else:
            assert str(db.node("note").properties["written"]) == "2001-02-03"
        check_it_goes_on(db)


@pytest.mark.filterwarnings("ignore::nearwise.StaleIndexWarning")
def test_a_neo4j_database(kept, neo4j_driver):
    """Copied into this server, its nodes get other ids, as with `neo4j-admin database copy`; so it is stale."""
    text = gzip.decompress((kept / "neo4j.json.gz").read_bytes())
    dump = json.loads(text, object_hook=lambda it: base64.b64decode(it["bytes"]) if set(it) == {"bytes"} else it)
    create = "UNWIND $nodes AS row CREATE (n:$(row[1])) SET n = row[2] RETURN toString(row[0]), elementId(n)"
    ids = dict(map(tuple, neo4j_driver.execute_query(create, nodes=dump["nodes"]).records))
    link = """UNWIND $links AS row MATCH (a) WHERE elementId(a) = $ids[toString(row[1])]
        MATCH (b) WHERE elementId(b) = $ids[toString(row[3])] CREATE (a)-[r:$(row[2])]->(b) SET r = row[4]"""
    neo4j_driver.execute_query(link, links=dump["relationships"], ids=ids)
    expected = json.loads((kept / "answers.json").read_text())["indexed"]
    with nearwise.open(neo4j_driver) as db:
        assert set(db.status().indexes) == {"near", "hierarchy", "within", "rank", "connect"}
        assert answers(db, indexed=False) == expected
        assert not any(db.load(source()).changes.values())
        db.index()
        assert answers(db) == expected
        check_it_goes_on(db)


def test_a_folder_whose_embeddings_were_split_into_words(kept, tmp_path):
    """Its indexes of words number them in a vocabulary that is gone, so they step aside until `index` runs."""

    def found(db, method):
        hits = db.within("c1", "sailing", method=method), db.rank("t7", method=method, limit=1), db.match("1003")
        return [sorted(hit.id for hit in each) for each in hits]

    with nearwise.open(shutil.copytree(kept / "embeddings", tmp_path / "store")) as db:
        with pytest.warns(nearwise.StaleIndexWarning):
            before = found(db, "index")
        assert db.index().built == ("within", "rank")
        assert before == found(db, "index") == [["c1", "c3", "c7"], before[1], []]
        assert before[1]
        assert len(db.node("c0").properties["embedding"]) == 64
