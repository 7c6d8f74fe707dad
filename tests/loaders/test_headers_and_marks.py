"""Headers of several rows, repeated names, and numbers that were typed into a sheet's text cells."""

import pandas as pd
import pytest

from tests.loaders.loaded import load, typed, write
from tests.loaders.test_workbooks_and_frames import workbook

BODY = [["Cod", 5, 1.5, 6, 2.5], ["Ling", 2, 4.5, 3, 4.75]]
NAMES = ["Fish", "2030 Tons", "2030 Price", "2031 Tons", "2031 Price"]
UPPER, LOWER = ["Fish", 2030, None, 2031, None], [None, "Tons", "Price", "Tons", "Price"]
STACKED = {
    "name above": [UPPER, LOWER, *BODY],
    "name below": [[None, *UPPER[1:]], ["Fish", *LOWER[1:]], *BODY],
    "years repeated": [["Fish", 2030, 2030, 2031, 2031], LOWER, *BODY],
    "under a title": [["Landings"], [], UPPER, LOWER, *BODY],
    "right under a title": [["Landings"], UPPER, LOWER, *BODY],
    "on every page": [UPPER, LOWER, BODY[0], UPPER, LOWER, BODY[1]],
}


def saved(folder, rows, format):
    if format == "xlsx":
        return workbook(folder / "t.xlsx", t=rows)
    width = max(map(len, rows))
    cells = ([("" if cell is None else str(cell)) for cell in row + [None] * (width - len(row))] for row in rows)
    return write(folder, t="".join(",".join(row) + "\n" for row in cells))


@pytest.mark.parametrize("format", ["xlsx", "csv"])
@pytest.mark.parametrize("name", STACKED)
def test_a_header_of_two_rows(name, format, tmp_path):
    graph = load(path := saved(tmp_path, STACKED[name], format))
    assert typed(graph.rows) == typed([dict(zip(NAMES, row, strict=True)) for row in BODY])
    assert graph.warned("into one header", "'2030 Tons'")
    assert load(path, graph.plan) == graph


@pytest.mark.parametrize("format", ["xlsx", "csv"])
@pytest.mark.parametrize("levels", [[["A", "B"], ["x", "y"]], [["A", "B"], ["p", "q"], ["x", "y"]]], ids=len)
def test_the_columns_of_a_pandas_multi_index(levels, format, tmp_path):
    columns = pd.MultiIndex.from_product(levels)
    frame = pd.DataFrame([range(len(columns))] * 2, pd.Index(["Cod", "Ling"], name="Fish"), columns)
    (frame.to_excel if format == "xlsx" else frame.to_csv)(tmp_path / f"t.{format}")
    values = {" ".join(name): number for number, name in enumerate(columns)}
    assert load(tmp_path).rows == [{"Fish": "Cod", **values}, {"Fish": "Ling", **values}]


def test_merged_cells_say_how_far_a_name_reaches(tmp_path):
    def merge(book):
        for cells in ("A1:A2", "B1:C1"):
            book["t"].merge_cells(cells)

    rows = [["Boat", "Owner"], [None, "First", "Last", "Port"], ["Fram", "Ida", "Lund", "Oslo"]]
    assert load(workbook(tmp_path / "t.xlsx", merge, t=rows)).rows == [
        {"Boat": "Fram", "Owner First": "Ida", "Owner Last": "Lund", "Port": "Oslo"}
    ]


def test_years_below_a_name(tmp_path):
    graph = load(write(tmp_path, t="Fish,Tons,\n,2030,2031\nCod,5,6\n"))
    assert graph.rows == [{"Fish": "Cod", "Tons 2030": 5, "Tons 2031": 6}]


@pytest.mark.parametrize(
    "text",
    [
        "name,note,\nCod,fresh,cheap\nLing,dried,dear\n",
        "name,tons,\nCod,n/a,n/a\nLing,2,3\n",
        ",name,sea,note,\nx,Cod,N,fresh,cheap\ny,Ling,S,dried,dear\n",
        "name,year,\nCod,2030,2031\nLing,2032,2033\n",
    ],
)
def test_a_first_row_of_data_is_not_taken_for_names(text, tmp_path):
    assert load(write(tmp_path, t=text)).column("name") == ["Cod", "Ling"]


def test_header_names_one_row(tmp_path):
    graph = load(write(tmp_path, t="Fish,Catch,\n,Tons,Price\nCod,5,6\n"), {"t": {"header": 2}})
    assert graph.rows == [{"column_1": "Cod", "Tons": 5, "Price": 6}]


def test_neighbouring_columns_of_one_name_are_a_list(tmp_path):
    graph = load(write(tmp_path, t='id,Tag,Tag,Tag,note\n1,a,"b, c",d,x\n2,e,,,y\n3,,,,z\n'))
    assert graph.column("Tag") == [["a", "b, c", "d"], ["e"], None]
    assert not graph.warnings
    assert load(tmp_path, graph.plan) == graph
    assert load(tmp_path, {"t": {"promote": {"Tag": "Tag"}}}).types == {"TAG": 4}


@pytest.mark.parametrize(
    ("rows", "expected", "warns"),
    [
        ([["2,5", "3.400"], ["1.000,25", 7]], [[2.5, 3400], [1000.25, 7]], False),
        ([["2,5", "3.400"], [1.125, 0.5]], [[2.5, 3400.0], [1.125, 0.5]], False),
        ([["1.200.000", "3.400"], [5, 7]], [[1200000, 3400], [5, 7]], False),
        ([["2.5", "3,400"], ["1,000.25", 7]], [[2.5, 3400], [1000.25, 7]], False),
        ([["2.5", "3.400"], [1, 7]], [[2.5, 3.4], [1.0, 7.0]], False),
        ([[2.5, 3.125], [1, 7]], [[2.5, 3.125], [1.0, 7.0]], False),
        ([[2.5, "3.400"], [1, 7]], [[2.5, 3.4], [1.0, 7.0]], True),
        ([[2.5, "3,400"], [1, 7]], [[2.5, 3400], [1.0, 7]], True),
    ],
)
def test_only_text_cells_show_what_a_mark_means(rows, expected, warns, tmp_path):
    graph = load(path := workbook(tmp_path / "t.xlsx", t=[["a", "b"], *rows]))
    assert typed([list(row.values()) for row in graph.rows]) == typed(expected)
    assert graph.warned("can be read in two ways", "set decimal") == warns
    assert load(path, graph.plan) == graph
