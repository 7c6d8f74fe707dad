"""DuckDB files."""

import datetime as dt
import gzip

import duckdb
import pytest

from nearwise_loaders import formats
from tests.loaders.loaded import load, refusal, typed


def database(path, script):
    with duckdb.connect(str(path)) as connection:
        connection.execute(script)
    return path


@pytest.mark.parametrize("name", ["fleet.duckdb", "fleet.db", "fleet", "fleet.duckdb.gz"])
def test_declared_keys_make_the_graph(name, tmp_path):
    path = database(
        tmp_path / "made",
        """CREATE TABLE ports (locode TEXT PRIMARY KEY); INSERT INTO ports VALUES ('NOOSL'), ('NOBOO');
        CREATE TABLE "odd ""boats" (id INT PRIMARY KEY, port_id TEXT REFERENCES ports);
        CREATE TABLE calls (who INT REFERENCES "odd ""boats", "at" TEXT REFERENCES ports, PRIMARY KEY (who, "at"));
        INSERT INTO "odd ""boats" VALUES (1, 'NOOSL'); INSERT INTO calls VALUES (1, 'NOBOO');""",
    )
    (tmp_path / name).write_bytes((gzip.compress if name.endswith(".gz") else bytes)(path.read_bytes()))
    assert sorted(each[:3] for each in load(tmp_path / name).relationships) == [
        ('odd "boats:1', "CALLS", "ports:NOBOO"),
        ('odd "boats:1', "PORT", "ports:NOOSL"),
    ]


def test_schemas_views_and_inferred_references(tmp_path):
    (tmp_path / "private.csv").write_text("a\n1\n")
    path = database(
        tmp_path / "fleet.duckdb",
        f"""CREATE TABLE ports AS SELECT 7 AS id; CREATE TABLE boats AS SELECT 1 AS id, 7 AS port_id;
        CREATE SCHEMA old; CREATE TABLE old.boats AS SELECT 2 AS id;
        CREATE VIEW large AS FROM boats; CREATE VIEW outside AS FROM '{tmp_path / "private.csv"}'""",
    )
    graph = load(f"duckdb:///{path}")
    assert (set(graph.nodes), graph.types) == ({"ports:7", "boats:1", "old.boats:2"}, {"PORT": 1})
    assert set(load(path, schemas=["old"]).nodes) == {"old.boats:2"}
    assert set(load(path, tables=["large"]).nodes) == {"large:1"}
    assert "table outside" in refusal(path, tables=["outside"])
    assert "no schema 'new'" in refusal(path, schemas=["new"])


def test_types(tmp_path):
    uuid = "0f8fad5b-d9cb-469f-a165-70867728950e"
    values = {
        "1.50::DECIMAL(9, 2)": 1.5,
        "7::HUGEINT": 7,
        "[1, 2]": [1, 2],
        "{'a': 1}": '{"a":1}',
        f"'{uuid}'::UUID": uuid,
        "'x'::ENUM('x', 'y')": "x",
        "INTERVAL 2 MONTH": "2 months",
        "TIMESTAMPTZ '2030-01-31 12:00:00+02'": dt.datetime(2030, 1, 31, 10, tzinfo=dt.UTC),
        "'infinity'::DATE": "infinity",
    }
    selected = ", ".join(f"{sql} AS c{at}" for at, sql in enumerate(values))
    graph = load(database(tmp_path / "t.duckdb", f"CREATE TABLE t AS SELECT {selected}, 'x'::BLOB AS photo"))
    assert typed(list(graph.rows[0].values())) == typed(list(values.values()))
    assert graph.warned("left out the binary data in 'photo'")


def test_a_file_that_cannot_be_read(tmp_path, monkeypatch):
    (path := tmp_path / "t.duckdb").write_text("id\n1\n")
    assert "sound DuckDB file" in refusal(path)
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    assert "pip install duckdb" in refusal(path)
