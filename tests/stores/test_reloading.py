"""Sources that come back changed, moved, alone or damaged. Both stores share this reasoning."""

import sqlite3
from contextlib import closing

import pytest

import nearwise
from nearwise.graph.updates import ledger
from tests.loaders.shapes import PORTS, saved
from tests.loaders.test_edge_records import GRAPHS
from tests.stores.contents import links_of, nodes_of

FILES = {
    "customers": "id,name\n1,Ann\n2,Bob\n3,Cy\n",
    "orders": "id,title,customer_id\n10,Lamp,1\n11,Desk,2\n12,Rug,2\n",
    "tags": "id,word\n1,red\n2,old\n",
    "order_tags": "order_id,tag_id\n10,1\n10,2\n11,1\n",
}


@pytest.fixture
def shop(tmp_path):
    (folder := tmp_path / "shop").mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.fixture
def db(tmp_path, shop):
    with nearwise.open(tmp_path / "graph") as db:
        assert db.load(shop).relationships == 6
        yield db


def ends(db, kind):
    return {(start, end) for start, each, end, _ in links_of(db) if each == kind}


def test_one_file_alone_keeps_its_references(db, shop):
    for name in [*FILES, *FILES]:
        assert not any(db.load(shop / f"{name}.csv").changes.values())
    (shop / "orders.csv").write_text(FILES["orders"].replace("Lamp,1", "Lamp,3"))
    db.load(shop / "orders.csv")
    assert ends(db, "CUSTOMER") == {
        ("orders:10", "customers:3"),
        ("orders:11", "customers:2"),
        ("orders:12", "customers:2"),
    }


def test_a_moved_folder_is_the_same_source(db, shop):
    moved = shop.rename(shop.with_name("moved"))
    (moved / "orders.csv").write_text(FILES["orders"].replace("12,Rug,2\n", ""))
    report = db.load(moved)
    assert (report.changes["nodes_removed"], report.warnings) == (1, ())


def test_a_table_with_no_key_does_not_overwrite_another(db, tmp_path):
    for month in ("jan", "feb"):
        (tmp_path / month).mkdir()
        (tmp_path / month / "sales.csv").write_text(f"month,sum\n{month},1\n{month},1\n")
    db.load(tmp_path / "jan")
    with pytest.raises(nearwise.LoadError, match="load the sources together"):
        db.load(tmp_path / "feb")
    db.load(tmp_path / "jan", tmp_path / "feb")
    assert (len(db.match("jan")), len(db.match("feb"))) == (2, 2)


def test_what_a_user_added_stays_though_another_table_has_the_name(db, shop):
    with db.edit() as graph:
        graph.update_node("customers:1", properties={"title": "Dr"})
        graph.set_labels("customers:1", labels=["customers", "tags"])
    assert not any(db.load(shop).changes.values())


def test_a_skipped_row_keeps_its_node_and_links(db, shop):
    before = nodes_of(db), links_of(db)
    (shop / "orders.csv").write_text(FILES["orders"].replace("Desk", "Desk, oak"))
    assert db.load(shop, skip_bad_rows=True).warnings
    assert (nodes_of(db), links_of(db)) == before
    (shop / "orders.csv").write_text(FILES["orders"].replace("Desk,2", "Desk,1"))
    db.load(shop)
    assert {end for start, end in ends(db, "CUSTOMER") if start == "orders:11"} == {"customers:1"}


def test_a_view_that_was_loaded_by_name_outlives_a_load_of_the_whole(db, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "books.db")) as connection:
        connection.executescript(
            "CREATE TABLE book (id INT PRIMARY KEY); INSERT INTO book VALUES (1), (2);"
            "CREATE VIEW latest AS SELECT max(id) AS newest FROM book"
        )
        for tables in (["latest"], ["book"]):
            db.load(path, tables=tables)
        connection.executescript("DELETE FROM book WHERE id = 1")
    db.load(path)
    assert (db.status().labels["book"], db.status().labels["latest"]) == (1, 1)


def test_a_code_that_looks_like_a_number_never_links_to_another(tmp_path):
    (tmp_path / "sections.csv").write_text("code,name\n1.1,First\n1.10,Tenth\n")
    (tmp_path / "clauses.csv").write_text("id,section\n1,1.10\n")
    declared = {"load": {"clauses": {"references": {"section": "sections.code"}}}}
    for settings, links in (({}, set()), (declared, {("clauses:1", "sections:1.10")})):
        with nearwise.open(tmp_path / f"graph{len(settings)}", settings=settings) as db:
            db.load(tmp_path / "sections.csv", tmp_path / "clauses.csv")
            assert ends(db, "SECTION") == links


@pytest.mark.parametrize(
    "files",
    [
        GRAPHS["two tables"],
        GRAPHS["a table and a document"],
        GRAPHS["ends in two tables"],
        {"ports.csv": PORTS, "ships.csv": "id,name,ports\n1,Fram,Hull|Brest\n2,Maud,Cork\n"},
        {"ports.csv": PORTS, "ships.json": [{"name": "Fram", "port": "Hull"}, {"name": "Maud", "port": "Cork"}]},
        {"ports.csv": PORTS, "ships.json": [{"name": "Fram", "port": {"id": 2}}]},
        {"ports.json": [{"id": 1, "name": "Hull"}], "ships.csv": "id,name,port_id\n1,Fram,1\n"},
    ],
)
def test_any_file_alone_keeps_what_was_inferred_with_the_others(files, tmp_path):
    (folder := tmp_path / "files").mkdir()
    with nearwise.open(tmp_path / "graph") as db:
        assert db.load(saved(folder, files)).relationships
        for name in [*files, *files]:
            report = db.load(folder / name)
            assert (any(report.changes.values()), report.warnings) == (False, ())


def test_a_store_of_the_first_release_is_told_of_new_links_and_can_refuse_them(tmp_path, monkeypatch):
    (folder := tmp_path / "files").mkdir()
    saved(folder, {"ports.csv": PORTS, "ships.csv": "id,name,port_id,calls\n1,Fram,1,Cork|Brest|Vigo\n"})

    def load(**settings):
        with nearwise.open(tmp_path / "graph", settings={"load": {"ships": settings}}) as db:
            return db.load(folder)

    def as_first_written(claims, write=ledger.to_bundle):
        del (bundle := write(claims)).metadata["first_plans"]
        return bundle

    with monkeypatch.context() as patch:
        patch.setattr(ledger, "to_bundle", as_first_written)
        assert load(references={"calls": ""}).types == {"PORT": 1}
    [warning] = load(infer=True).warnings
    assert "earlier version" in warning
    assert "adds relationships (3 CALLS)" in warning
    assert load(infer=True).warnings == ()
    assert load(infer=False).types == {"PORT": 1}
    assert not any(load(infer=False).changes.values())
