"""The paper's Figure 1, on real films."""

import pytest

import nearwise
import nearwise_cypher

SETTINGS = {"load": {"movies-*": {"label": "Movie", "promote": {"cast": "Person"}}}}


def search(target, data):
    db = nearwise.open(target, settings=SETTINGS)
    db.load(*sorted((data / "wikipedia-movies").glob("*.json")))
    db.index("near")
    hits = db.near("movie", "Travolta Cage")
    assert hits[0].properties["title"] == "Face/Off"
    assert hits[0].score > hits[1].score
    assert {(reason.node.caption, reason.distance) for reason in hits[0].reasons} >= {
        ("John Travolta", 1),
        ("Nicolas Cage", 1),
    }
    return db, hits


def test_face_off_comes_first_in_a_folder(tmp_path, data):
    db, hits = search(tmp_path / "films", data)
    for method in ("scan", "hubs", "labels"):
        same = db.near("movie", "Travolta Cage", method=method)
        assert (list(same), same.method) == (list(hits), method)


def test_face_off_comes_first_in_neo4j_and_from_plain_cypher(neo4j_driver, data):
    _, hits = search(neo4j_driver, data)
    rows = neo4j_driver.execute_query(nearwise_cypher.statement("near", find="movie", near="Travolta Cage")).records
    assert [row["node"]["_nw_id"] for row in rows] == [hit.id for hit in hits]
    assert [row["score"] for row in rows] == pytest.approx([hit.score for hit in hits])
