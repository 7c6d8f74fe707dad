"""A damaged file is named, and never gives a crash or a wrong answer."""

import json
import random
import shutil

import pytest

import nearwise
from tests.faults.victim import edit, source

pytestmark = pytest.mark.keeps_schema

SEARCHES = [
    lambda db: db.match('"word1 version0"'),
    lambda db: db.near(":A", "word1", method="labels"),
    lambda db: db.near(":A", "word1", method="hubs"),
    lambda db: db.near(":A", "word1", metric="hierarchy"),
    lambda db: db.within("n4", "word2", via="NEXT", method="index"),
    lambda db: db.rank("word0", method="index"),
    lambda db: db.connect("word0 word2", method="clusters"),
    lambda db: db.load(source(0), dry_run=True),
]


@pytest.mark.parametrize("edited", [False, True])
def test_each_file_cut_short_altered_or_missing(tmp_path, edited):
    sound, copy, rng = tmp_path / "sound", tmp_path / "copy", random.Random(1)
    with nearwise.open(sound) as db:
        db.load(source(0))
        db.index()
        if edited:
            edit(db)
        expected = [search(db) for search in SEARCHES]
    refused = set()
    for file in sorted(sound.glob("change-*" if edited else "*.*")):
        content = file.read_bytes()
        flips = [
            content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :] for at in rng.sample(range(len(content)), 3)
        ]
        for damaged in (b"", content[: len(content) // 2], content[:-1], *flips):
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(sound, copy)
            (copy / file.name).write_bytes(damaged)
            with nearwise.open(copy) as db:
                for search, answer in zip(SEARCHES, expected, strict=True):
                    try:
                        assert search(db) == answer
                    except nearwise.StoreError as error:
                        refused.add((file.name, file.name in str(error)))
    assert all(named for _, named in refused)
    kinds = {name.split("-")[0] for name, _ in refused}
    assert kinds >= (
        {"change"} if edited else {"graph", "near", "within", "rank", "connect", "derived", "manifest.json"}
    )


def test_index_makes_damaged_and_missing_files_again(tmp_path):
    with nearwise.open(tmp_path) as db:
        db.load(source(0))
        db.index()
        expected = [search(db) for search in SEARCHES]
    next(tmp_path.glob("rank-*")).unlink()
    for file in [*tmp_path.glob("near-*"), *tmp_path.glob("derived-*")]:
        content = file.read_bytes()
        file.write_bytes(content[:-200] + bytes(byte ^ 255 for byte in content[-200:]))
    with nearwise.open(tmp_path) as db:
        with pytest.raises(nearwise.StoreError, match=r"\.nw is damaged.*nearwise index"):
            db.rank("word0")
        assert db.index().built == ("near", "rank")
        assert [search(db) for search in SEARCHES] == expected


def test_a_newer_format_is_refused_by_name_and_left_alone(location, reopen, request):
    reopen().load(source(0))
    if "auth" in location:
        request.getfixturevalue("neo4j_driver").execute_query("MATCH (m:_nw_Manifest) SET m._nw_format = 99")
    else:
        path = request.getfixturevalue("tmp_path") / "graph.nearwise/manifest.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    for call in (lambda db: db.match("word1"), lambda db: db.load(source(1)), lambda db: db.drop_index()):
        with pytest.raises(nearwise.StoreError, match=r"(?i)manifest.* has format 99.*upgrade nearwise"):
            call(reopen())


def test_an_altered_block_in_neo4j_is_named_and_replaced(neo4j_driver, monkeypatch, tmp_path):
    with nearwise.open(neo4j_driver) as db:
        db.load(source(0))
        db.index("near")
        expected = SEARCHES[1](db)
    manifest = json.loads(neo4j_driver.execute_query("MATCH (m:_nw_Manifest) RETURN m._nw_manifest").records[0][0])
    key = manifest["indexes"]["near"]["file"]["blocks"][0]
    neo4j_driver.execute_query("MATCH (b:_nw_Block {_nw_key: $key}) SET b._nw_data = $data", key=key, data=b"junk")
    monkeypatch.setenv("NEARWISE_CACHE", str(tmp_path))
    with nearwise.open(neo4j_driver) as db:
        with pytest.raises(nearwise.StoreError, match=f"near index.*{key}"):
            SEARCHES[1](db)
        db.index("near")
    next(tmp_path.rglob("graph-*.nw")).write_bytes(b"")  # a damaged cache just fills again
    with nearwise.open(neo4j_driver) as db:
        assert SEARCHES[1](db) == expected
