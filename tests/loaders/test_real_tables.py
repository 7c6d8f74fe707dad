"""Public data sets, loaded with no settings."""

import csv
import json
import sqlite3
from contextlib import closing

import pytest

from tests.loaders.loaded import load, refusal


def test_chinook_is_the_same_from_sqlite_and_postgresql(data, postgresql):
    # What comes before \c drops and creates a database.
    script = (data / "chinook/Chinook_PostgreSql.sql").read_text(encoding="utf-8").partition("\\c chinook;")[2]
    lite, served = load(data / "chinook/Chinook_Sqlite.sqlite"), load(postgresql.run(script).url)
    for graph in (lite, served):
        assert (len(graph.nodes), len(graph.relationships)) == (6_892, 24_529)
        assert not graph.dangling
        assert not graph.warnings
    assert lite.types == served.types
    assert lite.nodes["Artist:22"]["Name"] == served.nodes["artist:22"]["name"] == "Led Zeppelin"


def test_mondial_resolves_its_composite_keys(data):
    graph = load(data / "mondial/mondial.sqlite")
    assert sum("," in columns for table in graph.plan.values() for columns in table.get("references", ())) == 14
    assert graph.dangling == [*["Mountain:Oeraefajoekull"] * 2, *["Mountain:Snoefell"] * 2, "Sea:Ganges"]
    assert ("Country:D", "CITY", "City:Berlin|D|Berlin") in graph.links


def test_vis_names_its_relationships(data):
    graph = load(data / "vispubdata/vis.sqlite")
    assert graph.types == {"CITES": 9_993, "WRITES": 9_658, "EDITION": 2_752, "CONFERENCE": 57}


@pytest.mark.parametrize(
    ("name", "missed"), [("chinook/Chinook_Sqlite.sqlite", {"SUPPORT_REP"}), ("vispubdata/vis.sqlite", set())]
)
@pytest.mark.parametrize("form", ["sqlite", "json"])
def test_without_its_foreign_keys_a_database_gets_no_false_link(name, missed, form, data, tmp_path):
    declared = load(data / name)
    with closing(sqlite3.connect(tmp_path / "bare.db" if form == "sqlite" else ":memory:", uri=True)) as bare:
        bare.execute("ATTACH ? AS old", [f"file:{data / name}?mode=ro"])
        for (table,) in bare.execute("SELECT name FROM old.sqlite_master WHERE type = 'table'").fetchall():
            bare.execute(f'CREATE TABLE "{table}" AS SELECT * FROM old."{table}"')
            rows = bare.execute(f'SELECT * FROM main."{table}"')
            records = [dict(zip((column[0] for column in rows.description), row, strict=True)) for row in rows]
            if form == "json":
                (tmp_path / f"{table}.json").write_text(json.dumps(records))
    inferred = load(tmp_path)
    assert inferred.links == {link for link in declared.links if link[1] not in missed}
    assert len(inferred.warnings) == len(missed)


def test_clean_northwind_is_linked(data):
    graph = load(data / "northwind-clean")
    assert graph.types == {
        **dict.fromkeys(["CUSTOMER", "EMPLOYEE", "SHIP_VIA"], 830),
        **dict.fromkeys(["SUPPLIER", "CATEGORY"], 77),
        "ORDER_DETAILS": 2_155,
        "EMPLOYEE_TERRITORIES": 49,
        "REGION": 53,
        "REPORTS_TO": 8,
    }
    assert ("orders:10248", "CUSTOMER", "customers:VINET") in graph.links
    details = {"unitPrice": 14.0, "quantity": 12, "discount": 0.0}
    assert ("orders:10248", "ORDER_DETAILS", "products:11", details) in graph.relationships
    assert graph.nodes["territories:01581"]["territoryID"] == "01581"
    assert not graph.dangling
    assert not graph.warnings
    assert load(data / "northwind-clean", graph.plan) == graph


def test_ragged_northwind_is_refused_or_listed(data):
    assert "orders.csv, line 4: 15 fields where the header has 14" in refusal(data / "northwind")
    graph = load(data / "northwind", skip_bad_rows=True)
    for name, count in [("orders", 176), ("suppliers", 9)]:
        with (data / f"northwind/{name}.csv").open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        ragged = [str(line) for line, row in enumerate(rows, 2) if len(row) != len(header)]
        assert graph.warned(f"{name}.csv: skipped {count} bad rows", f"on lines {', '.join(ragged)}")
        assert list(graph.labels.values()).count((name,)) == len(rows) - count
    assert graph.types["ORDER_DETAILS"] == 2_155
