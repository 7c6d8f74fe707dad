"""One inference of references, within a file and across files of any format, and its advice where it is unsure."""

import datetime as dt
import os
import subprocess
import sys

import pytest

from nearwise_loaders import sources_for
from tests.loaders.loaded import load
from tests.loaders.shapes import PORTS, advised, captioned, check, saved

PORT_RECORDS = [{"id": 1, "name": "Hull"}, {"id": 2, "name": "Cork"}, {"id": 3, "name": "Brest"}]
CREW = [{"id": 1, "name": "Ada", "age": 31}, {"id": 2, "name": "Bo", "age": 45}, {"id": 3, "name": "Cy", "age": 28}]


def records(suffix, tag, rows):
    if suffix == "csv":
        return "".join(",".join(map(str, row)) + "\n" for row in [rows[0], *map(dict.values, rows)])
    items = ("".join(f"<{name}>{value}</{name}>" for name, value in row.items()) for row in rows)
    return f"<all>{''.join(f'<{tag}>{item}</{tag}>' for item in items)}</all>" if suffix == "xml" else rows


@pytest.mark.parametrize("target", ["csv", "parquet", "jsonl", "xml"])
@pytest.mark.parametrize("source", ["csv", "parquet", "json", "xml"])
def test_a_reference_from_any_format_to_any_other(source, target, tmp_path):
    ships = [
        {"id": id, "name": name, "port_id": port} for id, name, port in [(1, "Fram", 3), (2, "Maud", 1), (3, "Lost", 9)]
    ]
    files = {f"ship.{source}": records(source, "ship", ships), f"port.{target}": records(target, "port", PORT_RECORDS)}
    graph = load(saved(tmp_path, files))
    assert (captioned(graph), graph.dangling) == (["Fram PORT Brest", "Maud PORT Hull"], ["port:9"])


@pytest.mark.parametrize(
    "files",
    [
        {"ships.csv": 'id,name,port_ids\n1,Fram,"1,3"\n2,Maud,2\n'},
        {"ships.csv": "id,name,port_ids\n1,Fram,1; 3\n2,Maud,2\n"},
        {"ships.csv": 'id,name,port_ids\n1,Fram,"[1, 3]"\n2,Maud,[2]\n'},
        {"ships.csv": "id,name,port\n1,Fram,Hull|Brest\n2,Maud,Cork\n"},
        {"ships.parquet": [{"name": "Fram", "port_ids": [1, 3]}, {"name": "Maud", "port_ids": [2]}]},
        {"ships.parquet": [{"name": "Fram", "port": [{"id": 1}, {"id": 3}]}, {"name": "Maud", "port": [{"id": 2}]}]},
        {"ships.json": [{"name": "Fram", "portIds": [1, 3]}, {"name": "Maud", "portIds": [2]}]},
        {"ships.json": [{"name": "Fram", "port": [{"id": 1}, {"id": 3}]}, {"name": "Maud", "port": {"id": 2}}]},
    ],
)
def test_lists_of_references(files, tmp_path):
    links = "Fram PORT Hull; Fram PORT Brest; Maud PORT Cork"
    assert check(tmp_path, files | {"ports.csv": PORTS}, {"ships": 2, "ports": 5}, links).warnings == []


SHAPES = {
    "a unique name": (
        {"crew.csv": "id,name,manager\n1,Ada King,\n2,Bo Ek,Ada King\n"},
        {"crew": 2},
        "Bo Ek MANAGER Ada King",
    ),
    "names, of which one is missing": (
        {
            "libs.json": [
                {"name": "web", "requires": ["log", "zip"]},
                {"name": "log", "requires": ["io"]},
                {"name": "io"},
            ]
        },
        {"libs": 3},
        "web REQUIRES log; log REQUIRES io",
    ),
    "addresses": (
        {
            "works.jsonl": [
                {"id": "https://x.org/W7", "title": "Fog"},
                {"id": "https://x.org/W8", "title": "Ice", "builds_on": ["https://x.org/W7", "https://x.org/W1"]},
            ]
        },
        {"works": 2},
        "Ice BUILDS_ON Fog",
    ),
    "stubs with a public id": (
        {
            "works.json": [
                {"doi": "10.1/fog", "title": "Fog"},
                {"doi": "10.1/ice", "title": "Ice", "cited": [{"doi": "10.1/fog", "n": 1}]},
            ]
        },
        {"works": 2},
        "Ice CITED Fog",
    ),
    "stubs with their parent's key": (
        {
            "papers.jsonl": [
                {"paperId": "ab12cd34", "title": "Fog"},
                {"paperId": "ef56ab78", "title": "Ice", "references": [{"paperId": "ab12cd34"}]},
            ]
        },
        {"papers": 2},
        "Ice REFERENCES Fog",
    ),
    "stubs that repeat a name": (
        {"crew.json": CREW, "logs.json": [{"id": 1, "title": "Fog", "keeper": {"id": 2, "name": "Bo"}}]},
        {"crew": 3, "logs": 1},
        "Fog KEEPER Bo",
    ),
    "stubs under their target's tag": (
        {
            "sea.xml": '<sea><port id="p1" name="Hull"/><port id="p2" name="Cork"/>'
            '<ship name="Fram"><port ref="p2"/></ship><ship name="Maud"><port ref="p1"/></ship></sea>'
        },
        {"sea": 1, "port": 2, "ship": 2},
        "Fram PORT Cork; Maud PORT Hull",
    ),
    "stubs under their target's name": (
        {"sea.json": {"ports": PORT_RECORDS, "ships": [{"name": "Fram", "ports": [{"id": 1}, {"id": 3}]}]}},
        {"sea": 1, "ports": 3, "ships": 1},
        "",
    ),
    "stubs with their target's type": (
        {
            "api.json": {
                "data": [{"title": "Fog", "by": {"type": "crew", "id": "9"}}],
                "included": [{"type": "crew", "id": "9", "name": "Bo"}],
            }
        },
        {"api": 1, "data": 1, "included": 1},
        "Fog BY Bo",
    ),
    "edges within their start": (
        {
            "crew.json": [
                {"id": "a", "name": "Ada", "links": [{"target": "b", "type": "knows"}]},
                {"id": "b", "name": "Bo"},
            ]
        },
        {"crew": 2},
        "Ada knows Bo",
    ),
    "short codes": (
        {
            "lands.json": [
                {"name": "Peru", "iso3": "PER", "borders": ["CHL"]},
                {"name": "Chile", "iso3": "CHL", "borders": ["PER"]},
            ]
        },
        {"lands": 2},
        "Peru BORDERS Chile; Chile BORDERS Peru",
    ),
    "two ids of one table": (
        {"users.json": CREW, "follows.csv": "user_id,friend_id\n1,2\n2,3\n"},
        {"users": 3},
        "Ada FOLLOWS Bo; Bo FOLLOWS Cy",
    ),
    "the id of a table that is absent": (
        {"ports.csv": PORTS, "visits.csv": "title,tourist_id,port_id\nJune,1,2\nJuly,1,3\n"},
        {"ports": 5, "visits": 2},
        "June PORT Cork; July PORT Brest",
    ),
    "a tracker's export": (
        {
            "bugs.csv": "Summary,Issue key,Issue id,Parent id,Outward issue link (Clones)\n"
            "Sink,SEA-1,20001,,\nLeak,SEA-2,20002,20001,SEA-3\nRust,SEA-3,20003,20001,\n"
        },
        {"bugs": 3},
        "Leak PARENT Sink; Rust PARENT Sink; Leak CLONES Rust",
    ),
    "object ids": (
        {
            "crew.jsonl": [{"_id": {"$oid": "7f" * 12}, "name": "Ada"}],
            "logs.jsonl": [{"_id": {"$oid": "8e" * 12}, "title": "Fog", "seen": [{"$oid": "7f" * 12}]}],
        },
        {"crew": 1, "logs": 1},
        "Fog SEEN Ada",
    ),
    "a row that is given twice": (
        {"ports.csv": PORTS + "2,Cork\n", "ships.csv": "id,name,port_id\n1,Fram,2\n"},
        {"ports": 5, "ships": 1},
        "Fram PORT Cork",
    ),
    "small integers that merely overlap": (
        {
            "ports.csv": PORTS,
            "ships.csv": "id,name,masts,decks,rating\n1,Fram,3,2,5\n2,Maud,2,1,4\n",
            "buoys.json": [{"id": 1, "size": 2, "flashes": [1, 3]}],
        },
        {"ports": 5, "ships": 2, "buoys": 1},
        "",
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_shapes_of_reference(name, tmp_path):
    check(tmp_path, *SHAPES[name])


def test_records_that_repeat_an_id_are_one_node_and_lose_nothing(tmp_path):
    logs = [{"id": n, "ship": {"id": 7, "name": "Fram", "knots": n}, "lines": [{"id": 1, "qty": n}]} for n in (1, 2)]
    graph = check(tmp_path, {"logs.jsonl": logs}, {"logs": 2, "ship": 1, "lines": 2}, "")
    assert graph.nodes["ship:7"]["knots"] == 1
    assert ("logs:2", "CONTAINS", "ship:7", {"knots": 2, "position": 0}) in graph.relationships


def test_a_record_with_an_address_for_its_id_may_be_renamed(tmp_path):
    logs = [{"ships": [{"id": "https://x.org/S1", "name": name}]} for name in ("Polaris", "Endurance")]
    check(tmp_path, {"logs.jsonl": logs}, {"logs": 2, "ships": 1}, "")


def test_sources_that_are_linked_can_be_read_again(tmp_path):
    sources = sources_for(saved(tmp_path, {"ports.csv": PORTS, "ships.json": [{"id": 1, "port_id": 2}]}))
    for port in (2, 3):
        saved(tmp_path, {"ships.json": [{"id": 1, "port_id": port}]})
        batches = [batch for source in sources for batch in source.batches()]
        assert [each.ends.to_pylist() for each in batches if hasattr(each, "ends")] == [[f"ports:{port}"]]


ADVISED = {
    "a name that points at no table": (
        {"ships.csv": "id,name,owner_id\n1,Fram,2\n2,Maud,2\n"},
        "Fram OWNER Bo; Maud OWNER Bo",
    ),
    "a list": ({"ships.json": [{"id": 8, "name": "Fram", "owners": [1, 3]}]}, "Fram OWNERS Ada; Fram OWNERS Cy"),
    "a stub": ({"ships.json": [{"id": 8, "name": "Fram", "owner": {"id": 3}}]}, "Fram OWNER Cy"),
    "too many strays": ({"ships.csv": "name,user_id\nFram,1\nMaud,77\nGjoa,88\n"}, "Fram USER Ada"),
    "no table": ({"ships.csv": "name,yard_id\nFram,y7\nMaud,y7\n"}, "Fram YARD_ID y7; Maud YARD_ID y7"),
    "ends that fit two tables": (
        {"ports.csv": PORTS, "ties.csv": "source,target\n1,2\n2,3\n"},
        "Ada TIES Bo; Bo TIES Cy",
    ),
}


@pytest.mark.parametrize("name", ADVISED)
def test_the_setting_that_a_warning_prints_makes_the_links(name, tmp_path):
    files, links = ADVISED[name]
    graph = load(folder := saved(tmp_path, files | {"users.parquet": CREW}))
    assert captioned(graph) == []
    linked = load(folder, advised(graph))
    assert (captioned(linked), linked.warnings) == (links.split("; "), [])


def test_canonical_and_relaxed_mongo_give_the_same_values(tmp_path):
    canonical = {
        "built": {"$date": {"$numberLong": "86400000"}},
        "holds": [{"$numberInt": "4"}],
        "tons": {"$numberDouble": "2.5"},
    }
    relaxed = {"built": {"$date": "1970-01-02T00:00:00Z"}, "holds": [4], "tons": 2.5}
    graph = load(saved(tmp_path, {"ships.jsonl": [canonical, relaxed]}))
    assert graph.rows == [{"built": dt.datetime(1970, 1, 2, tzinfo=dt.UTC), "holds": [4], "tons": 2.5}] * 2


@pytest.mark.parametrize("key", ["5be1d3a09c7742f{}", "550e8400-e29b-41d4-a716-44665544000{}", "user_100{}", "lib/a{}"])
def test_keys_that_are_data_are_never_labels(key, tmp_path):
    holds = [{key.format(n): {"tons": n} for n in numbers} for numbers in ([], [1], [2, 3])]
    graph = check(tmp_path, {"ships.jsonl": [{"holds": each} for each in holds]}, {"ships": 3, "holds": 3}, "")
    assert sorted(filter(None, graph.column("key"))) == [key.format(n) for n in (1, 2, 3)]


def test_the_hash_seed_changes_nothing(tmp_path):
    path = saved(tmp_path, {"a.xml": '<a xmlns:p="urn:p" xmlns:q="urn:q"><b p:x="1" q:x="2" p:y="3" q:y="4"/></a>'})
    script = f"from tests.loaders.loaded import load; print(load({str(path)!r}).nodes)"
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "123"
    }
    [nodes] = printed
    assert "{'x': 1, 'q_x': 2, 'y': 3, 'q_y': 4}" in nodes
