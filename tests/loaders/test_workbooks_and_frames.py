"""Excel workbooks, Parquet files, and pandas and Arrow tables."""

import datetime as dt
import gzip
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.loaders.loaded import load, refusal, typed

HEADER = ["id", "name", "zip", "founded", "area", "port"]
ROWS = [
    [1, "Köln", "00501", dt.date(1980, 3, 25), 405.125, False],
    [2, "Málaga", "29001", dt.date(1975, 11, 2), 9.0, True],
]
EXPECTED = typed({f"towns:{row[0]}": dict(zip(HEADER, row, strict=True)) for row in ROWS})


def workbook(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


VARIANTS = {
    "clean": [HEADER, *ROWS],
    "title": [["Towns of the world"], [], HEADER, *ROWS],
    "away from the corner": [[], [], *([None, None, *row] for row in [HEADER, *ROWS])],
    "title in the margin": [["Towns"], *([None, None, *row] for row in [HEADER, *ROWS])],
    "empty rows": [HEADER, [], ROWS[0], [" "], ROWS[1]],
    "all as text": [[f" {cell} " for cell in row] for row in [HEADER, *ROWS]],
    "typed by hand": [HEADER, ["1", "Köln", "00501", "25.03.1980", "405.125", "FALSE"], ROWS[1]],
    "total": [HEADER, *ROWS, ["Total", None, None, None, 414.125]],
}


@pytest.mark.parametrize("name", VARIANTS)
def test_sheets_as_people_make_them(tmp_path, name):
    path = workbook(tmp_path / "book.xlsx", towns=VARIANTS[name])
    graph = load(path)
    assert typed(graph.nodes) == EXPECTED
    assert typed(load(path, graph.plan).nodes) == EXPECTED


def test_the_file_names_an_unnamed_sheet_and_its_content_decides_its_format(tmp_path):
    content = workbook(tmp_path / "book.xlsx", Sheet1=[HEADER, *ROWS], Sheet2=[]).read_bytes()
    for name, saved in [("towns.xlsx.gz", gzip.compress(content)), ("towns.csv", content)]:
        (tmp_path / name).write_bytes(saved)
        assert typed(load(tmp_path / name).nodes) == EXPECTED
    (tmp_path / "export.xls").write_text("id\tname\n1\tKöln\n", encoding="utf-16")
    assert load(tmp_path / "export.xls").rows == [{"id": 1, "name": "Köln"}]
    (tmp_path / "cut.xlsx").write_bytes(content[:500])
    assert "not a readable workbook" in refusal(tmp_path / "cut.xlsx")


def test_sheets_refer_to_each_other(tmp_path):
    def change(book):
        book["notes"].sheet_state = "hidden"
        book["sights"].merge_cells("C3:C4")

    sights = [[], [None, "name", "town_id"], [None, "Dom", 1], [None, "Zoo"], [None, "Alcazaba", 2]]
    path = workbook(tmp_path / "book.xlsx", change, towns=[HEADER, *ROWS], sights=sights, notes=[["text"], ["x"]])
    graph = load(path)
    assert graph.links == {
        ("sights:1", "TOWN", "towns:1"),
        ("sights:2", "TOWN", "towns:1"),
        ("sights:3", "TOWN", "towns:2"),
    }
    assert graph.warned("left out the hidden sheet 'notes'")
    assert load(path, tables=["notes"]).rows == [{"text": "x"}]
    assert "sheet sights, row 3: 'Dom'" in refusal(path, {"sights": {"types": {"name": "integer"}}})


def test_frames_refer_to_each_other_and_to_files(tmp_path):
    towns = pd.DataFrame(ROWS, columns=HEADER).set_index("id")
    sights = pa.table({"name": ["Dom"], "town_id": [1]})
    parquet.write_table(pa.table({"town_id": [2.0, None], "nights": [3, 4]}), tmp_path / "stays.parquet")
    graph = load([{"towns": towns, "sights": sights.to_reader()}, tmp_path])
    assert typed({id: graph.nodes[id] for id in EXPECTED}) == EXPECTED
    assert graph.links == {("sights:1", "TOWN", "towns:1"), ("stays:1", "TOWN", "towns:2")}
    assert set(load(towns).nodes) == {"Row:1", "Row:2"}


def test_pandas_types():
    frame = pd.DataFrame(
        {
            "gaps": [1.5, np.nan],
            "small": np.array([0.1, 2], np.float32),
            "nullable": pd.array([1, None], "Int8"),
            "huge": np.array([2**64 - 1, 1], np.uint64),
            "kind": pd.Categorical(["a", None]),
            "when": pd.to_datetime(["2024-02-29 13:05", None]),
            "month": pd.PeriodIndex(["2024-02", None], freq="M"),
            "mixed": [1, "one"],
            "nested": [{"a": Decimal("1.10")}, np.array([1, 2])],
            7: ["007", None],
        }
    )
    first = {"gaps": 1.5, "small": 0.1, "nullable": 1, "huge": str(2**64 - 1), "kind": "a", "month": "2024-02"}
    first |= {"when": dt.datetime(2024, 2, 29, 13, 5), "mixed": 1, "nested": '{"a":1.10}', "7": "007"}
    assert typed(load(frame).rows) == typed([first, {"small": 2.0, "huge": 1, "mixed": "one", "nested": [1, 2]}])


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (pa.array(["a"], pa.large_string()), "a"),
        (pa.array([Decimal("12.50")]), 12.5),
        (pa.array([Decimal("1234567890123456789.01")]), "1234567890123456789.01"),
        (pa.array([1], pa.timestamp("ns")), "1970-01-01T00:00:00.000000001"),
        (pa.array([1], pa.duration("ns")), "PT0.000000001S"),
        (pa.array([1], pa.time32("s")), dt.time(0, 0, 1)),
        (pa.array([[1, 2]], pa.list_(pa.int8(), 2)), [1, 2]),
        (pa.array([[1, None]]), "[1,null]"),
        (pa.array([{"a": [1]}]), '{"a":[1]}'),
        (pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())), '{"a":1}'),
        (pa.array([None]), None),
    ],
    ids=lambda each: str(getattr(each, "type", "")),
)
def test_arrow_types(column, value):
    assert typed(load(pa.table({"v": column})).column("v")) == typed([value])


def test_bad_frames(tmp_path):
    assert "'a' names 2 columns" in refusal(pd.DataFrame([[1, 2]], columns=["a", "a"]))
    assert "maps names to pandas or Arrow tables" in refusal({"films": [1, 2]})
    (tmp_path / "t.parquet").write_text("id\n1\n")
    assert "not a readable Parquet file" in refusal(tmp_path)


@pytest.mark.parametrize("settings", [{}, {"decimal": ","}])
def test_typed_decimal_commas_do_not_change_a_sheets_own_numbers(tmp_path, settings):
    path = workbook(tmp_path / "book.xlsx", t=[["a", "b"], [1.234, "0,5"]])
    assert load(path, {"t": settings}).rows == [{"a": 1.234, "b": 0.5}]
