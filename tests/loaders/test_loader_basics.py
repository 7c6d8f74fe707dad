"""Names, values, settings and inputs."""

import datetime as dt
import enum
import io
import subprocess
import sys
import uuid
from decimal import Decimal

import networkx as nx
import numpy as np
import pyarrow as pa
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nearwise_loaders
from nearwise_loaders import TableSettings, sources_for
from nearwise_loaders.naming import node_id, reference_type
from nearwise_loaders.relational.rows import RowBatch, prefixed
from nearwise_loaders.settings import settings_for
from nearwise_loaders.values import storable
from tests.loaders.loaded import refusal, typed


@pytest.mark.parametrize(
    ("column", "type"),
    [
        ("edition_id", "EDITION"),
        ("SupportRepId", "SUPPORT_REP"),
        ("customerID", "CUSTOMER"),
        ("tagIDs", "TAG"),
        ("HTTPServer", "HTTP_SERVER"),
        ("paid", "PAID"),
        ("id", "LINE_ITEMS"),
        ("größe_id", "GRÖSSE"),
    ],
)
def test_relationship_types(column, type):
    assert reference_type(column, "lineItems") == type


@given(st.lists(st.text("a|\\", max_size=3) | st.integers(-9, 9) | st.floats() | st.dates(), min_size=1, max_size=3))
def test_ids_are_the_same_by_row_and_by_column(key):
    rows = RowBatch({str(place): pa.array([part]) for place, part in enumerate(key)}, pa.array([1]))
    assert prefixed("T:", rows.key(list(rows.columns))).to_pylist() == [node_id("T", *key)]


def test_different_keys_give_different_ids():
    parts = ["", "a", "|", "\\", "a|", "\\|", "x" * 2000, "x" * 2001]
    assert len({node_id("T", one, other) for one in parts for other in parts}) == len(parts) ** 2


@pytest.mark.parametrize(
    ("value", "stored"),
    [
        (2**63, "9223372036854775808"),
        (Decimal("7"), 7),
        (Decimal("0.10"), 0.1),
        (Decimal("0.1234567890123456789"), "0.1234567890123456789"),
        (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (enum.Enum("Mood", {"GLAD": "glad"}).GLAD, "glad"),
        ((1, 2.5), [1.0, 2.5]),
        ([2**53 + 1, 0.5], "[9007199254740993,0.5]"),
        ([1, "a", None, True], '[1,"a",null,true]'),
        pytest.param({"b", "a"}, ["a", "b"], id="set"),  # Its repr differs from one worker to the next.
        ({"when": dt.date(2024, 2, 29)}, '{"when":"2024-02-29"}'),
        (np.int8(3), 3),
        (np.datetime64("2024-02-29T13:05", "ns"), dt.datetime(2024, 2, 29, 13, 5)),
        ("half \ud83d", "half \\ud83d"),
    ],
    ids=ascii,
)
def test_stored_forms(value, stored):
    assert typed(storable(value)) == typed(stored)


@given(st.decimals(allow_nan=False, allow_infinity=False) | st.integers())
def test_no_digit_is_lost(number):
    assert Decimal(str(storable(number))) == number


def test_exact_settings_override_globs():
    entries = {
        "Movies-1980s": {"key": "href", "promote": {"cast": "Actor"}},
        "movies-*": {"key": "id", "label": "Movie"},
    }
    entries["*"] = {"promote": {"cast": "Person", "genres": "Genre"}}
    expected = TableSettings(label="Movie", key="href", promote={"cast": "Actor", "genres": "Genre"})
    assert settings_for(entries, "movies-1980s") == expected


def test_pydantic_refuses_unknown_settings():
    with pytest.raises(pydantic.ValidationError, match="lable"):
        pydantic.TypeAdapter(TableSettings).validate_python({"lable": "Movie"})


def test_settings_import_nothing_heavy():
    code = (
        "import sys, nearwise_loaders.settings; print({'pyarrow', 'pydantic', 'numpy', 'nearwise'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_each_input_finds_its_source(tmp_path):
    for name, content in {"a.jsonl": "{}", "b.xml": "<b/>", "c": ' [{"a": 1}]', "d": "<d/>", "e.txt": "a\tb"}.items():
        (tmp_path / name).write_text(content)
    ready = nearwise_loaders.SqlSource("sqlite://")
    sources = sources_for([f"{tmp_path}/*", nx.Graph(), ready])
    kinds = ["JsonSource", "XmlSource", "JsonSource", "XmlSource", "NetworkXSource", "SqlSource", "TableSource"]
    assert [type(source) for source in sources] == [getattr(nearwise_loaders, kind) for kind in kinds]


def test_bad_inputs(tmp_path):
    assert "no such file or folder" in refusal(tmp_path / "missing.csv")
    assert "the folder has no CSV" in refusal(tmp_path)
    assert "cannot load a float" in refusal(1.5)
    assert "give a path" in refusal(io.StringIO("a,b\n"))
    for name, message in {"dump.sql": "a script is not data", "a.tar.gz": "unpack it", "a.yaml": "not read"}.items():
        (tmp_path / name).write_text("words")
        assert message in refusal(tmp_path / name)
    (tmp_path / "t.csv").write_text("a\n")
    assert "unknown encoding 'klingon'" in refusal(tmp_path / "t.csv", encoding="klingon")
