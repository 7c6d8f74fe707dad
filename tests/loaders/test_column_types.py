"""What the text of a column is taken to be."""

import datetime as dt

import pytest

from tests.loaders.loaded import load, refusal, typed, write


def table(folder, cells, delimiter=","):
    return write(folder, t=f"n{delimiter}v\n" + "".join(f'x{delimiter}"{cell}"\n' for cell in cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0", "-7", "9223372036854775807"], [0, -7, 2**63 - 1]),
        (["1", "2.5", ".5", "-1e-3", "+1.5"], [1.0, 2.5, 0.5, -0.001, 1.5]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["0.30000000000000004", "0.10000000000000001"], [0.30000000000000004, 0.1]),
        (["1,234,567", "12", "1,00,000"], [1_234_567, 12, 100_000]),
        (["1'234.5", "1\u202f000", "−2"], [1234.5, 1000.0, -2.0]),
        (["1", "", "NULL"], [1, None, None]),
        (["2024-02-29", "2024-03-01 13:05"], [dt.datetime(2024, 2, 29), dt.datetime(2024, 3, 1, 13, 5)]),
        (["2024-02-29T13:05:00+02:00"], [dt.datetime(2024, 2, 29, 11, 5, tzinfo=dt.UTC)]),
        (["Thu, 29 Feb 2024 13:05:00 GMT"], [dt.datetime(2024, 2, 29, 13, 5, tzinfo=dt.UTC)]),
        (["2/29/2024 12:05 AM", "3/1/2024 1:05 PM"], [dt.datetime(2024, 2, 29, 0, 5), dt.datetime(2024, 3, 1, 13, 5)]),
        (["01.02.2024"], [dt.date(2024, 2, 1)]),
        (["13:05:01", "1:05 pm"], [dt.time(13, 5, 1), dt.time(13, 5)]),
    ],
)
def test_values(tmp_path, cells, values):
    graph = load(table(tmp_path, cells))
    assert typed(graph.column("v")) == typed(values)
    assert not graph.warnings
    assert typed(load(tmp_path, graph.plan).column("v")) == typed(values)


@pytest.mark.parametrize(
    "cells",
    [
        ["00501", "10001"],
        ["NA", "NO"],
        ["NA"],
        ["null", "None", "nan"],
        ["+4930123456"],
        ["555 123 456"],
        ["12E3", "1"],
        ["0x1F", "1"],
        ["9223372036854775808", "1"],
        ["9007199254740993", "0.5"],
        ["0.12345678901234567890123"],
        ["1e+999"],
        ["10.0.0.1", "1.2.10"],
        ["3:45"],
        ["$5.00"],
        ["2023-02-30"],
        ["0000-01-01"],
        ["2024-02-29T13:05:01.123456789"],
        ["2024-02-29T13:05:01Z", "2024-02-29T13:05:01"],
    ],
    ids=str,
)
def test_what_would_lose_something_stays_text(tmp_path, cells):
    assert load(table(tmp_path, cells)).column("v") == cells


@pytest.mark.parametrize(
    ("cell", "delimiter", "setting", "value"),
    [
        ("01/02/2024", ",", {"date_order": "dmy"}, dt.date(2024, 2, 1)),
        ("01/02/2024", ",", {"date_order": "mdy"}, dt.date(2024, 1, 2)),
        ("25/03/80", ",", {"date_order": "dmy"}, dt.date(1980, 3, 25)),
        ("1.234", ";", {"decimal": ","}, 1234),
        ("1.234", ";", {"decimal": "."}, 1.234),
        ("1,234", "\t", {"decimal": ","}, 1.234),
    ],
)
def test_an_ambiguous_value_stays_text_until_a_setting_decides(tmp_path, cell, delimiter, setting, value):
    graph = load(table(tmp_path, [cell], delimiter))
    assert graph.column("v") == [cell]
    assert graph.warned("line 2", repr(cell), f"set {next(iter(setting))}")
    graph = load(tmp_path, {"t": setting})
    assert (typed(graph.column("v")), graph.warnings) == (typed([value]), [])


def test_other_columns_settle_an_ambiguity(tmp_path):
    graph = load(write(tmp_path, t="a;b;c;d\n1.234;0,5;01/02/2024;25/02/2024\n"))
    assert graph.rows == [{"a": 1234, "b": 0.5, "c": dt.date(2024, 2, 1), "d": dt.date(2024, 2, 25)}]
    assert load(tmp_path, graph.plan) == graph


@pytest.mark.parametrize(("delimiter", "value"), [(",", 1234), (";", 1.234)])
def test_the_delimiter_suggests_what_a_comma_means(tmp_path, delimiter, value):
    graph = load(table(tmp_path, ["1,234"], delimiter))
    assert graph.column("v") == [value]
    assert graph.warned("'1,234'", "set decimal")


def test_placeholders_are_missing_only_among_numbers_and_dates(tmp_path):
    graph = load(table(tmp_path, ["1.5", "NA", "#DIV/0!"]))
    assert graph.column("v") == [1.5, None, None]
    assert graph.warned("took '#DIV/0!', 'NA' in 'v' as missing")
    assert load(table(tmp_path, ["NULL", "NA", "-99"]), {"t": {"nulls": ["-99"]}}).column("v") == ["NULL", "NA", None]


def test_the_value_that_keeps_a_column_text_is_named(tmp_path):
    assert load(table(tmp_path, ["1", "2", "about 3", "4"])).warned("line 4: 'about 3' does not read as a number")
    assert load(table(tmp_path, ["2023-02-27", "2023-02-30"])).warned("line 3: '2023-02-30' does not read as a date")


@pytest.mark.parametrize(
    ("type", "cell", "value"),
    [
        ("text", "12", "12"),
        ("integer", "007", 7),
        ("float", "12E3", 12000.0),
        ("boolean", "Yes", True),
        ("date", "20240229", dt.date(2024, 2, 29)),
        ("time", "3:45", dt.time(3, 45)),
    ],
)
def test_declared_types(tmp_path, type, cell, value):
    assert typed(load(table(tmp_path, [cell]), {"t": {"types": {"v": type}}}).column("v")) == typed([value])


def test_a_value_against_its_declared_type_is_refused(tmp_path):
    write(tmp_path, t='n,v\n"two\nlines",1\n\nx,2\nx,three\nx,4\n')
    assert "line 6: 'three' in 'v' is not of type integer" in refusal(tmp_path, {"t": {"types": {"v": "integer"}}})
    assert "set date_order" in refusal(table(tmp_path, ["01/02/2024"]), {"t": {"types": {"v": "date"}}})
