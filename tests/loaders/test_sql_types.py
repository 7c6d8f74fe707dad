"""Column types arrive as the nearest Neo4j type, with no digit lost."""

import datetime as dt

from tests.loaders.loaded import load, typed

UUID = "123e4567-e89b-12d3-a456-426614174000"
MOMENT = dt.datetime(2024, 2, 29, 13, 5, 1, 250)
COMMON = [
    ("DECIMAL(10, 2)", "12.50", 12.5),
    ("DECIMAL(10, 2)", "3", 3.0),
    ("BIGINT", "9223372036854775807", 2**63 - 1),
    ("DOUBLE PRECISION", "0.30000000000000004", 0.30000000000000004),
    ("BOOLEAN", "TRUE", True),
    ("DATE", "'2024-02-29'", MOMENT.date()),
    ("TIME", "'13:05:01'", dt.time(13, 5, 1)),
    ("TEXT", "'Zoë 😀'", "Zoë 😀"),
    ("TEXT", "''", ""),
    ("JSON", """'{"a": 0.12345678901234567890}'""", '{"a": 0.12345678901234567890}'),
    ("JSON", "'[1, 2]'", [1, 2]),
    ("JSON", """'[1, "a", null]'""", '[1,"a",null]'),
]
EXACT = [
    ("DECIMAL(30, 10)", "12345678901234567890.0123456789", "12345678901234567890.0123456789"),
    ("DECIMAL(10, 0)", "42", 42),
    ("CHAR(5)", "'ab'", "ab"),
    ("UUID", f"'{UUID}'", UUID),
]


def check(database, cases):
    columns = ", ".join(f"c{number} {type}" for number, (type, _, _) in enumerate(cases))
    values = ", ".join(literal for _, literal, _ in cases)
    database.run(f"CREATE TABLE t (id INT PRIMARY KEY, {columns})", f"INSERT INTO t VALUES (1, {values})")
    graph = load(database.run("INSERT INTO t (id) VALUES (2)").url)
    assert graph.nodes["t:2"] == {"id": 2}
    found = [(type, typed(graph.nodes["t:1"].get(f"c{number}"))) for number, (type, _, _) in enumerate(cases)]
    assert found == [(type, typed(expected)) for type, _, expected in cases]
    return graph


def test_postgresql(postgresql):
    postgresql.run(
        "CREATE TYPE mood AS ENUM ('sad', 'glad')", "CREATE DOMAIN score AS int", "CREATE TYPE pair AS (a int)"
    )
    cases = [
        ("bytea", r"'\x00ff'", None),
        ("timestamp", f"'{MOMENT}'", MOMENT),
        ("timestamptz", f"'{MOMENT}+02'", MOMENT.replace(hour=11, tzinfo=dt.UTC)),
        ("timetz", "'13:05:01+02'", "13:05:01+02:00"),
        ("date", "'infinity'", "infinity"),
        ("date", "'0044-03-15 BC'", "0044-03-15 BC"),
        ("time", "'24:00'", "24:00:00"),
        ("interval", "'2 days -00:00:01.5'", dt.timedelta(days=2, seconds=-1.5)),
        ("interval", "'1 year 2 months'", "P1Y2M"),
        ("real", "0.1", 0.1),
        ("money", "12.34", 12.34),
        ("mood", "'glad'", "glad"),
        ("score", "7", 7),
        ("pair", "ROW(1)", "(1)"),
        ("inet", "'10.0.0.0/8'", "10.0.0.0/8"),
        ("int4range", "'[1,5)'", "[1,5)"),
        ("jsonb", """'"word"'""", "word"),
        ("mood[]", "'{sad,glad}'", ["sad", "glad"]),
        ("uuid[]", f"'{{{UUID}}}'", [UUID]),
        ("date[]", "'{2024-02-29}'", [MOMENT.date()]),
        ("numeric[]", "'{1.5,2}'", [1.5, 2.0]),
        ("text[]", "'{}'", []),
        ("int[]", "'{1,NULL}'", "[1,null]"),
        ("int[]", "'{{1,2},{3,4}}'", "[[1,2],[3,4]]"),
        ("text[]", "'{{a},{b}}'", '[["a"],["b"]]'),
    ]
    assert check(postgresql, cases + COMMON + EXACT).warned("table t", "left out the binary data in 'c0'")


def test_mariadb(mariadb):
    cases = [
        ("LONGBLOB", "x'00ff'", None),
        ("POINT", "POINT(1, 2)", None),
        ("DATETIME(6)", f"'{MOMENT}'", MOMENT),
        ("TIMESTAMP NULL", "FROM_UNIXTIME(86400)", dt.datetime(1970, 1, 2, tzinfo=dt.UTC)),
        ("DATE", "'0000-00-00'", "0000-00-00"),
        ("TIME", "'-30:00:00'", dt.timedelta(hours=-30)),
        ("YEAR", "1999", 1999),
        ("BIGINT UNSIGNED", "18446744073709551615", "18446744073709551615"),
        ("FLOAT", "1234567", 1234567.0),
        ("FLOAT", "0.1", 0.1),
        ("BIT(1)", "1", True),
        ("BIT(9)", "257", 257),
        ("ENUM('sad', 'glad')", "'glad'", "glad"),
        ("SET('a', 'b', 'c')", "'a,c'", ["a", "c"]),
    ]
    assert check(mariadb, cases + COMMON + EXACT).warned("left out the binary data in 'c0', 'c1'")


def test_sqlite(sqlite):
    cases = [
        ("BLOB", "x'00ff'", None),
        ("", "x'00ff'", None),
        ("DATETIME", f"'{MOMENT}'", MOMENT),
        ("DATETIME", "'2024-02-29 13:05:01.123456789'", "2024-02-29 13:05:01.123456789"),
        ("DATE", "'last spring'", "last spring"),
        ("NUMERIC(10, 2)", "0.125", 0.125),
    ]
    assert check(sqlite, cases + COMMON).warned("left out the binary data in 'c0', 'c1'")


def test_each_value_of_a_mixed_column_keeps_its_type(sqlite):
    sqlite.run("CREATE TABLE t (value)", "INSERT INTO t VALUES (1), ('1'), (1.5), (NULL), (9007199254740993)")
    expected = [{"value": 1}, {"value": "1"}, {"value": 1.5}, {}, {"value": 2**53 + 1}]
    assert typed(load(sqlite.url).nodes) == typed({f"t:{number}": row for number, row in enumerate(expected, 1)})


def test_binary_keys_still_link(mariadb):
    mariadb.run(
        "CREATE TABLE t (id BINARY(2) PRIMARY KEY, parent_id BINARY(2), FOREIGN KEY (parent_id) REFERENCES t (id))",
        "INSERT INTO t VALUES (x'00ff', NULL), (x'0100', x'00ff')",
    )
    graph = load(mariadb.url)
    assert graph.nodes == {"t:00ff": {}, "t:0100": {}}
    assert graph.links == {("t:0100", "PARENT", "t:00ff")}
