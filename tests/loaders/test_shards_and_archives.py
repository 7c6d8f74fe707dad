"""Tables in several files, partitioned folders, zip files, and what a folder leaves out."""

import datetime as dt
import gc
import shutil
import tempfile
import zipfile
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest
from pyarrow import parquet

import nearwise
from nearwise_loaders import archives
from nearwise_loaders.file_names import unnumbered_name
from tests.loaders.loaded import load, refusal, typed, write
from tests.loaders.test_workbooks_and_frames import workbook

FLEET = {
    "boats-1": "id,name,port_id,tons\n1,Fram,2,402\n",
    "boats-2": "id,name,port_id,tons\n2,Gjoa,1,45.5\n",
    "ports_part1": "id,name\n1,Oslo\n",
    "ports_part2": "name,id\nBodo,2\n",
}
LINKS = {("boats:1", "PORT", "ports:2"), ("boats:2", "PORT", "ports:1")}
CATCH = pa.table(
    {"fish": ["Cod", "Ling", "Eel"], "sea": ["North/East", "North/East", None], "year": [2030, 2031, 2031]}
)


@pytest.fixture
def db(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("store")) as db:
        yield db


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "boats-0.csv",
        "boats7.csv.gz",
        "boats_2030-01-31.csv",
        "2030_boats.csv",
        "boats (2).csv",
        "boats.part-003.tsv",
        "boats_2030_Q1.csv",
        "boats-00000-of-00002-5f1c09ab77e3d210.parquet",
        "boats_000000000001.snappy.parquet",
        "boats/2030-01.csv",
        "boats/chunk_1.csv",
    ],
)
def test_numbered_names(name):
    assert unnumbered_name(Path(name)) == "boats"


def test_shards_are_one_table(tmp_path):
    graph = load(write(tmp_path, **FLEET))
    assert graph.links == LINKS
    assert typed([graph.nodes[f"boats:{id}"]["tons"] for id in (1, 2)]) == typed([402.0, 45.5])
    assert (list(graph.plan), graph.warnings) == (["boats", "ports"], [])
    assert load(tmp_path, graph.plan) == graph
    assert set(load(tmp_path, tables=["ports"]).nodes) == {"ports:1", "ports:2"}
    assert "boats-2.csv, line 2: '45.5'" in refusal(tmp_path, {"boats": {"types": {"tons": "integer"}}})


def test_shards_of_parquet_and_of_workbooks(tmp_path):
    for id, price in ((1, 1.125), (2, "2,5")):
        parquet.write_table(pa.table({"id": [id]}), tmp_path / f"ports-{id}.parquet")
        workbook(tmp_path / f"boats {id}.xlsx", Sheet1=[["id", "port_id", "price"], [id, 3 - id, price]])
    graph = load(tmp_path)
    assert (graph.links, graph.column("price")[:2]) == (LINKS, [1.125, 2.5])


def test_ids_that_restart_in_each_shard_lose_no_row(tmp_path):
    graph = load(write(tmp_path, log1="id,text\n1,a\n", log2="id,text\n1,b\n"))
    assert {id: row["text"] for id, row in graph.nodes.items()} == {"log:log1|1": "a", "log:log2|1": "b"}
    assert graph.warned("'id' is not the key")


def test_files_that_are_not_shards_keep_their_names(tmp_path):
    write(
        tmp_path,
        t1="a\nx\n",
        t2="b\nx\n",
        u2030="a\nx\n",
        v="a\nx\n",
        v1="a\nx\n",
        v2="a\nx\n",
        w1="a\nx\n",
        w2="a\nx\n",
    )
    labels = {label for (label,) in load(tmp_path, {"w1": {"label": "Old"}}).labels.values()}
    assert labels == {"t1", "t2", "u2030", "v", "v1", "v2", "Old", "w2"}


def test_a_shard_that_comes_alone_stays_in_its_table(db, tmp_path):
    write(tmp_path, **FLEET, log1="text\na\n", log2="text\nb\n")
    db.load(tmp_path)
    for name in ("boats-1", "ports_part2", "log2", "log2"):
        assert not any(db.load(tmp_path / f"{name}.csv").changes.values())
    (tmp_path / "boats-1.csv").unlink()
    write(tmp_path, **{"boats-3": "id,name,port_id,tons\n3,Maud,1,292\n", "log3": "other\nc\n"})
    assert db.load(tmp_path / "boats-3.csv", tmp_path / "log3.csv").labels == {"boats": 1, "log3": 1}
    assert not any(db.load(tmp_path).changes.values())
    assert (db.status().labels["boats"], db.status().types) == (3, {"PORT": 3})


@pytest.mark.parametrize("writer", ["arrow", "duckdb parquet", "duckdb csv"])
def test_a_partitioned_folder_is_one_table_with_its_partition_columns(writer, tmp_path):
    folder = tmp_path / "catch"
    if writer == "arrow":
        parquet.write_to_dataset(CATCH, folder, partition_cols=["sea", "year"])
    else:
        with duckdb.connect() as connection:
            connection.register("catch", CATCH)
            connection.execute(f"COPY catch TO '{folder}' (FORMAT {writer.split()[1]}, PARTITION_BY (sea, year))")
    expected = [{name: value for name, value in row.items() if value} for row in CATCH.to_pylist()]
    for given in (folder, tmp_path, str(folder / "*/*/*")):
        graph = load(given)
        assert typed(sorted(graph.rows, key=lambda row: (row["year"], len(row) == 2))) == typed(expected)
        assert set(graph.labels.values()) == {("catch",)}


def test_the_files_of_a_spark_job_may_differ_in_columns(tmp_path):
    (folder := tmp_path / "catch.parquet" / "day=2030-01-31").mkdir(parents=True)
    for number, table in enumerate([{"fish": ["Cod"]}, {"fish": ["Eel"], "tons": [2]}]):
        parquet.write_table(pa.table(table), folder / f"part-0000{number}-c000.snappy.parquet")
    day = dt.date(2030, 1, 31)
    assert load(tmp_path).nodes == {
        "catch:day=2030-01-31|1": {"fish": "Cod", "day": day},
        "catch:day=2030-01-31|2": {"fish": "Eel", "tons": 2, "day": day},
    }
    (folder.parent / "_delta_log").mkdir()
    assert "Delta Lake is not read" in refusal(tmp_path)


def test_partitions_may_hold_several_tables(tmp_path):
    for year in (2030, 2031):
        (folder := tmp_path / f"year={year}").mkdir()
        for name in ("boats", "ports"):
            parquet.write_table(pa.table({"id": [year]}), folder / f"{name}.parquet")
    assert set(load(tmp_path).nodes) == {"boats:2030", "boats:2031", "ports:2030", "ports:2031"}


def test_a_partitioned_folder_is_mirrored_when_it_is_written_again(db, tmp_path):
    folder = tmp_path / "catch"
    parquet.write_to_dataset(CATCH, folder, partition_cols=["year"])
    db.load(folder)
    assert not any(db.load(folder / "year=2031").changes.values())
    shutil.rmtree(folder)
    parquet.write_to_dataset(CATCH.slice(0, 2), folder, partition_cols=["year"])
    assert {name: count for name, count in db.load(folder).changes.items() if count} == {"nodes_removed": 1}


def test_a_zip_is_read_as_a_folder_and_can_be_loaded_again(db, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    members = {f"export\\{name}.csv": text for name, text in FLEET.items()}
    members |= {"__MACOSX/._a.csv": "\0", "README.md": "# Fleet", "crew.json": '[{"name": "Ida"}]', "empty.csv": ""}
    report = db.load(path := zipped(tmp_path / "fleet.zip", members))
    assert (report.labels, report.types) == ({"boats": 2, "ports": 2, "crew": 1}, {"PORT": 2})
    assert report.warnings == (f"{path / 'empty.csv'}: the file is empty",)
    assert not any(db.load(path).changes.values())
    zipped(path, {name: text for name, text in members.items() if name != "crew.json"})
    assert any("crew.json: no longer in the folder" in each for each in db.load(path).warnings)
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_zip_that_cannot_be_read_is_refused(db, tmp_path, monkeypatch):
    path = tmp_path / "a.zip"
    for name in ("../out.csv", str(tmp_path / "out.csv"), "C:\\out.csv", "a\\..\\..\\out.csv"):
        assert "lies outside the archive" in refusal(zipped(path, {name: "a\n1\n"}))
    assert not (tmp_path / "out.csv").exists()
    assert "within another" in refusal(zipped(path, {"b.zip": path.read_bytes()}))
    with pytest.raises(nearwise.LoadError, match=f"^{path}/t.csv, line 3"):
        db.load(zipped(path, {"t.csv": "a,b\nx,y\nx,y,z\nx,y\n"}))
    path.write_bytes(path.read_bytes()[:40])
    assert "not a readable zip file" in refusal(path)
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED", 1 << 20)
    assert "200 times its size" in refusal(zipped(path, {"t.csv": "0" * (2 << 20)}))


def test_a_folder_says_what_data_it_leaves_out(db, tmp_path):
    zipped(tmp_path / "copy.zip", {"t.csv": "name\nIda\n"})
    assert load(tmp_path).rows == [{"name": "Ida"}]
    for name in ("README.md", "plan.md", "map.dot"):
        (tmp_path / name).write_text("text")
    report = db.load(write(tmp_path, u="name\nOla\n"))
    assert report.labels == {"u": 1}
    assert [Path(each.partition(": left out")[0]).name for each in report.warnings] == ["map.dot", "copy.zip"]


def test_settings_that_match_nothing_are_reported(tmp_path):
    write(tmp_path, **FLEET, secrets="a\nx\n")
    (tmp_path / "crew.json").write_text('[{"name": "Ida", "home": {"city": "Oslo"}}]')
    entries = {"boat": {"label": "Boat"}, "ports*": {"exclude": ["name"]}, "secrets": {"skip": True}}
    entries |= {"home": {"label": "Home"}, "crews": {"references": {"a": "b.c"}}}
    with nearwise.open(tmp_path / "store.nearwise", settings={"load": entries}) as db:
        for _ in range(2):
            first, second = (each for each in db.load(tmp_path).warnings if "matches no table" in each)
            assert (first[:13], second[:14]) == ('[load."boat"]', '[load."crews"]')
            assert "did you mean 'boats'" in first
        assert not db.load(tmp_path / "crew.json").warnings


def test_a_store_is_not_started_among_other_files(tmp_path):
    write(tmp_path, t="name\nIda\n")
    (tmp_path / "manifest.json").write_text("{}")
    with pytest.raises(nearwise.StoreError, match="a store needs a folder of its own"):
        nearwise.open(tmp_path)
    assert len(list(tmp_path.iterdir())) == 2
    with nearwise.open(tmp_path / "store") as db:
        db.load(tmp_path / "t.csv")
    shutil.copy(tmp_path / "t.csv", tmp_path / "store")
    with nearwise.open(tmp_path / "store") as db:
        assert db.status().nodes == 1
