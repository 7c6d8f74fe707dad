"""How keys and foreign keys become a graph, in every kind of database."""

import gzip
import sqlite3
from pathlib import Path

import pytest
import sqlalchemy as sa

from nearwise_loaders import NodeBatch, SourceError, SqlSource
from nearwise_loaders.sql import database as sql_database
from tests.loaders.loaded import load, refusal

LIBRARY = [
    "CREATE TABLE author (id INT PRIMARY KEY, name VARCHAR(40) UNIQUE, mentor_id INT,"
    " FOREIGN KEY (mentor_id) REFERENCES author (id))",
    "CREATE TABLE shelf (room VARCHAR(9), place INT, PRIMARY KEY (room, place))",
    "CREATE TABLE book (id INT PRIMARY KEY, title TEXT, tags TEXT, place INT, room VARCHAR(9), editor VARCHAR(40),"
    " FOREIGN KEY (room, place) REFERENCES shelf (room, place), FOREIGN KEY (editor) REFERENCES author (name))",
    "CREATE TABLE writes (author_id INT, book_id INT, share INT, PRIMARY KEY (book_id, author_id),"
    " FOREIGN KEY (book_id) REFERENCES book (id), FOREIGN KEY (author_id) REFERENCES author (id))",
    "CREATE TABLE loan (book_id INT, days INT, FOREIGN KEY (book_id) REFERENCES book (id))",
    "INSERT INTO author VALUES (1, 'Emerson', NULL), (2, 'Thoreau', 1)",
    "INSERT INTO shelf VALUES ('a|b', 1)",
    "INSERT INTO book VALUES (10, 'Walden', 'pond; woods', 1, 'a|b', 'Emerson')",
    "INSERT INTO book VALUES (11, 'Nature', 'woods', NULL, 'a|b', NULL)",
    "INSERT INTO writes VALUES (2, 10, 100), (1, 11, NULL)",
    "INSERT INTO loan VALUES (10, 7), (10, 7)",
]


def test_every_kind_of_key(database):
    graph = load(database.run(*LIBRARY).url)
    assert set(graph.nodes) == {"author:1", "author:2", r"shelf:a\|b|1", "book:10", "book:11", "loan:1", "loan:2"}
    assert graph.nodes["author:2"] == {"id": 2, "name": "Thoreau", "mentor_id": 1}
    assert sorted(graph.relationships) == [
        ("author:1", "WRITES", "book:11", {}),
        ("author:2", "MENTOR", "author:1", {}),
        ("author:2", "WRITES", "book:10", {"share": 100}),
        ("book:10", "EDITOR", "author:1", {}),
        ("book:10", "SHELF", r"shelf:a\|b|1", {}),
        ("loan:1", "BOOK", "book:10", {}),
        ("loan:2", "BOOK", "book:10", {}),
    ]
    assert not graph.warnings
    assert load(database.url, graph.plan) == graph


def test_references_are_inferred_only_where_none_is_declared(database):
    database.run(
        "CREATE TABLE customers (id INT, name TEXT)",
        "CREATE TABLE orders (number INT PRIMARY KEY, customer_id INT)",
        "INSERT INTO customers VALUES (7, 'Ann'), (8, 'Bob')",
        "INSERT INTO orders VALUES (1, 8), (2, NULL)",
    )
    graph = load(database.url)
    assert (graph.links, graph.warnings) == ({("orders:1", "CUSTOMER", "customers:8")}, [])
    assert load(database.url, graph.plan) == graph
    assert not load(database.url, {"orders": {"references": {"customer_id": ""}}}).links
    assert not load(database.run(LIBRARY[0]).url).links


def test_settings_amend_the_schema(sqlite):
    settings = {
        "author": {"label": "Person", "key": "name", "relationships": {"mentor_id": "LEARNED_FROM"}},
        "book": {"split": {"tags": ";"}, "promote": {"tags": "Tag"}, "exclude": ["room"], "references": {"editor": ""}},
        "writes": {"join": False},
        "l*": {"skip": True},
    }
    graph = load(sqlite.run(*LIBRARY).url, settings)
    assert graph.nodes["book:10"] == {"id": 10, "title": "Walden", "place": 1, "editor": "Emerson"}
    assert graph.nodes["Tag:woods"] == {"name": "woods"}
    assert graph.types == {"LEARNED_FROM": 1, "SHELF": 1, "TAGS": 3, "AUTHOR": 2, "BOOK": 2}
    assert {
        ("Person:Thoreau", "LEARNED_FROM", "Person:Emerson"),
        ("writes:10|2", "AUTHOR", "Person:Thoreau"),
    } < graph.links
    assert not graph.dangling


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"key": "titel"}, "column 'titel' that it lacks; it has 'title'"),
        ({"references": {"editor": "author.nmae"}}, "column 'nmae' that it lacks; it has 'name'"),
        ({"references": {"editor": "shelf"}}, "as many columns on each side"),
        ({"join": True}, "no table that refers to it"),
        ({"lable": "Book"}, "unknown setting lable"),
    ],
)
def test_wrong_settings_are_refused(sqlite, entry, message):
    assert message in refusal(sqlite.run(*LIBRARY).url, {"book": entry})


def test_a_choice_of_tables_and_views(database):
    database.run(*LIBRARY, "CREATE VIEW titles AS SELECT title FROM book")
    assert ("titles",) not in load(database.url).labels.values()
    graph = load(database.url, tables=["auth*", "book", "titles"])
    assert set(graph.labels.values()) == {("author",), ("book",), ("titles",)}
    assert graph.warned("table book", "'shelf' is not being loaded")
    assert not graph.dangling
    assert len({SqlSource(database.url, tables=tables).name for tables in (None, ["book"], ["loan"])}) == 3
    assert "no table 'boks'; it has 'book'" in refusal(database.url, tables=["boks"])
    assert "no schema 'nowhere'" in refusal(database.url, schemas=["nowhere"])


def test_one_snapshot_is_read(database):
    batches = SqlSource(database.run(*LIBRARY).url, {"book": {"references": {"editor": ""}}}).batches()
    first = next(batches)
    database.run("DELETE FROM loan", "DELETE FROM writes", "INSERT INTO shelf VALUES ('new', 2)")
    ids = [id for batch in (first, *batches) if isinstance(batch, NodeBatch) for id in batch.ids.to_pylist()]
    assert "loan:2" in ids
    assert "shelf:new|2" not in ids


def test_rows_come_in_batches(database):
    digits = "(" + " UNION ALL ".join(f"SELECT {digit} AS d" for digit in range(30)) + ")"
    database.run(f"CREATE TABLE many AS SELECT a.d FROM {digits} a, {digits} b, {digits} c")
    batches = list(SqlSource(database.url).batches())
    assert len(batches) > 1
    assert [id for batch in batches for id in batch.ids.to_pylist()] == [f"many:{n}" for n in range(1, 27_001)]


def test_odd_names_stay_text(database):
    table, column = "a\"b`c'; DROP --%s", "order :by %(x)s ?"
    quote = "`" if database.kind == "mysql" else '"'
    t, c = (quote + name.replace(quote, 2 * quote) + quote for name in (table, column))
    database.run(f"CREATE TABLE {t} ({c} VARCHAR(5) PRIMARY KEY)", f"INSERT INTO {t} VALUES ('x')")
    assert load(database.url).nodes == {f"{table}:x": {column: "x"}}


@pytest.mark.parametrize(("kind", "text"), [("sqlite", "TEXT COLLATE NOCASE"), ("mariadb", "VARCHAR(9)")])
def test_references_follow_the_collation(request, kind, text):
    database = request.getfixturevalue(kind).run(
        f"CREATE TABLE country (code {text} PRIMARY KEY)",
        "CREATE TABLE city (id INT PRIMARY KEY, country VARCHAR(9), FOREIGN KEY (country) REFERENCES country (code))",
        "INSERT INTO country VALUES ('NA')",
        "INSERT INTO city VALUES (1, 'na'), (2, 'NA')",
    )
    assert load(database.url).links == {("city:1", "COUNTRY", "country:NA"), ("city:2", "COUNTRY", "country:NA")}


def test_what_sqlite_lets_through(sqlite):
    sqlite.run(
        "CREATE TABLE Tag (name TEXT PRIMARY KEY)",
        "CREATE TABLE post (id INTEGER PRIMARY KEY, lost REFERENCES gone (id))",
        "CREATE TABLE tagged (post TEXT REFERENCES post, tag REFERENCES tag)",
        f"INSERT INTO Tag VALUES ('a'), (NULL), (NULL), ('{'x' * 5000}')",
        "INSERT INTO post VALUES (1, 5)",
        f"INSERT INTO tagged VALUES ('01', 'a'), (1, NULL), (1, 'b'), (1, '{'x' * 5000}')",
    )
    graph = load(sqlite.url)
    assert {"Tag:#2", "Tag:#3"} < set(graph.nodes)
    assert max(map(len, graph.nodes)) == 1000
    assert ("post:1", "TAGGED", "Tag:a") in graph.links
    assert graph.dangling == ["Tag:b"]
    assert graph.warned("2 rows lack the key 'name'")
    assert graph.warned("left out 1 rows that lack an end")
    assert graph.warned("'lost' makes no links")


def test_schemas_partitions_and_inheritance(postgresql):
    postgresql.run(
        "CREATE SCHEMA shop",
        "CREATE TABLE item (id int PRIMARY KEY) PARTITION BY RANGE (id)",
        "CREATE TABLE item_low PARTITION OF item FOR VALUES FROM (0) TO (9)",
        "CREATE TABLE shop.item (id int PRIMARY KEY, original_id int REFERENCES public.item)",
        "CREATE TABLE shop.sale (id int PRIMARY KEY, item_id int REFERENCES shop.item)",
        "CREATE TABLE shop.refund () INHERITS (shop.sale)",
        "INSERT INTO item VALUES (1); INSERT INTO shop.item VALUES (1, 1)",
        "INSERT INTO shop.sale VALUES (1, 1); INSERT INTO shop.refund VALUES (2, 1)",
    )
    graph = load(postgresql.url)
    assert set(graph.nodes) == {"item:1", "shop.item:1", "sale:1", "refund:1"}
    assert graph.links == {("shop.item:1", "ORIGINAL", "item:1"), ("sale:1", "ITEM", "shop.item:1")}
    assert not graph.warnings
    assert load(postgresql.url, graph.plan) == graph
    assert set(load(postgresql.url, schemas=["shop"]).nodes) == {"shop.item:1", "sale:1", "refund:1"}


def test_a_table_laid_out_as_a_hypertable_is_read_through_its_parent(postgresql):
    postgresql.run(
        "CREATE SCHEMA _timescaledb_internal; CREATE SCHEMA chosen",
        "CREATE TABLE reading (id int PRIMARY KEY)",
        "CREATE TABLE _timescaledb_internal._hyper_1_1_chunk () INHERITS (reading)",
        "CREATE TABLE chosen._hyper_1_2_chunk () INHERITS (reading)",
        "CREATE TABLE _timescaledb_internal.compress_hyper_2_3_chunk (data text)",
        "INSERT INTO _timescaledb_internal._hyper_1_1_chunk VALUES (1); INSERT INTO chosen._hyper_1_2_chunk VALUES (2)",
        "INSERT INTO _timescaledb_internal.compress_hyper_2_3_chunk VALUES ('packed')",
    )
    assert set(load(postgresql.url).nodes) == {"reading:1", "reading:2"}


def test_a_kind_of_database_with_no_snapshot_says_so(sqlite, monkeypatch):
    assert not load(sqlite.run(*LIBRARY).url).warned("no snapshot")
    monkeypatch.delitem(sql_database._SNAPSHOT, "sqlite")
    assert load(sqlite.url).warned("read with no snapshot")


def test_an_engine_is_left_as_it_was(mariadb):
    engine = sa.create_engine(mariadb.run(*LIBRARY).url.replace("mysql", "mysql+pymysql"))
    assert load(engine) == load(mariadb.url) == load(mariadb.url.replace("mysql", "mariadb"))
    with engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT @@time_zone").scalar() == "SYSTEM"
    engine.dispose()


@pytest.mark.parametrize("kind", ["postgresql", "mariadb"])
def test_passwords_are_never_shown(request, kind, closed_port):
    url = sa.make_url(request.getfixturevalue(kind).url)
    assert url.password not in SqlSource(url).name
    assert url.password not in SqlSource(url.set(query={"password": url.password})).name
    for wrong, cause in [(url.set(password="hunter2"), "password"), (url.set(port=closed_port), "refused")]:
        message = refusal(wrong.render_as_string(hide_password=False))
        assert cause in message.partition(";")[0]
        assert wrong.password not in message


def test_bad_addresses(tmp_path, mariadb_server):
    assert "secret" not in refusal("postgresql://me:top@secret@127.0.0.1:port/db")
    assert "not a kind of database" in refusal("nosuch://127.0.0.1/db")
    assert "names no database" in refusal(mariadb_server)
    assert "No such file" in refusal(f"sqlite:///{tmp_path}/missing.db")
    assert not list(tmp_path.iterdir())
    (tmp_path / "text.sqlite").write_text("not a database, whatever its name says")
    assert "not a database" in refusal(tmp_path / "text.sqlite")


def test_a_file_by_any_name_or_gzipped(tmp_path):
    path = tmp_path / "what? #1.data"
    connection = sqlite3.connect(path)
    connection.executescript(";".join(LIBRARY))
    connection.close()
    Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert len(load(path).nodes) == 7
    assert load(f"{path}.gz") == load(path)


def test_a_full_text_index_hides_its_own_tables(sqlite):
    sqlite.run("CREATE VIRTUAL TABLE notes USING fts5(body)", "INSERT INTO notes VALUES ('pond')")
    assert load(Path(sqlite.url.removeprefix("sqlite:///")).parent).nodes == {"notes:1": {"body": "pond"}}


def test_a_reference_to_a_unique_column_of_a_table_with_no_key(database):
    url = database.run(
        "CREATE TABLE country (code VARCHAR(2) UNIQUE, name TEXT)",
        "CREATE TABLE city (id INT PRIMARY KEY, code VARCHAR(2), FOREIGN KEY (code) REFERENCES country (code))",
        "INSERT INTO country VALUES ('NO', 'Norway'), ('DE', 'Germany')",
        "INSERT INTO city VALUES (1, 'NO')",
    ).url
    graph = load(url)
    assert [graph.nodes[end]["name"] for _, _, end, _ in graph.relationships] == ["Norway"]


def test_a_tinyint_is_a_flag_only_if_it_holds_nothing_else(mariadb):
    mariadb.run("CREATE TABLE t (id INT PRIMARY KEY, stars TINYINT(1), seen TINYINT(1))")
    graph = load(mariadb.run("INSERT INTO t VALUES (1, 1, 1), (2, 5, 0)").url)
    assert [type(graph.nodes["t:1"][name]) for name in ("stars", "seen")] == [int, bool]


def test_a_url_names_one_source_and_never_shows_a_password(closed_port):
    place = f"127.0.0.1:{closed_port}"
    assert (
        SqlSource(f"postgresql://a@{place}/shop").name == SqlSource(f"postgresql://b@{place}/shop?sslmode=allow").name
    )
    for url in (f"postgresql://a:x@y/SECRET@{place}/db", f"postgresql://{place}/db?password=x@SECRET"):
        with pytest.raises(SourceError, match="malformed"):
            SqlSource(url)
    assert "ssl-mode" in refusal(f"mysql://a:b@{place}/db?ssl-mode=REQUIRED")
