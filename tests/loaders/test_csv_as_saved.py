"""One table, saved in many ways: each gives the same graph, or a message that names the cause."""

import csv
import datetime as dt
import gzip
import io
import random
import re
from contextlib import suppress

import pytest

from nearwise_loaders import SourceError, TableSource
from nearwise_loaders.batches import BATCH_ROWS
from nearwise_loaders.tables import delimited
from tests.loaders.loaded import load, refusal, typed, write

CLEAN = '''id,name,zip,country,founded,area,port,note
1,Köln,00501,DE,1980-03-25,405.15,false,"old, and ""big"""
2,Málaga,29001,ES,1975-11-02,1398.5,true,
3,Lüderitz,10005,NA,1990-07-14,15.25,true,"two
lines"
'''
NAMES = ["id", "name", "zip", "country", "founded", "area", "port", "note"]
ROWS = [
    [1, "Köln", "00501", "DE", dt.date(1980, 3, 25), 405.15, False, 'old, and "big"'],
    [2, "Málaga", "29001", "ES", dt.date(1975, 11, 2), 1398.5, True],
    [3, "Lüderitz", "10005", "NA", dt.date(1990, 7, 14), 15.25, True, "two\nlines"],
]
EXPECTED = typed({f"towns:{row[0]}": dict(zip(NAMES, row, strict=False)) for row in ROWS})


def rewritten(change=lambda row: row, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(change(row) for row in csv.reader(io.StringIO(CLEAN)))
    return text.getvalue()


def dated(form):
    return rewritten(
        lambda row: [*row[:4], dt.date.fromisoformat(row[4]).strftime(form), *row[5:]] if row[0] != "id" else row
    )


SEMICOLONS = re.sub(r"(?<=\d)\.(?=\d)", ",", rewritten(delimiter=";"))
SILENT = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": rewritten(lineterminator="\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end": CLEAN + "\x1a",
    "tabs": rewritten(delimiter="\t"),
    "pipes": rewritten(delimiter="|"),
    "decimal commas": SEMICOLONS,
    "grouped decimal commas": SEMICOLONS.replace("1398,5", "1.398,5"),
    "grouped": CLEAN.replace("1398.5", '"1,398.5"'),
    "exponent": CLEAN.replace("1398.5", "1.3985E+03"),
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "excel's guard": CLEAN.replace("00501", '="00501"'),
    "all quoted": rewritten(quoting=csv.QUOTE_ALL),
    "backslashes": CLEAN.replace('""big""', r"\"big\""),
    "empty rows": "\n\n" + CLEAN.replace("\n2,", "\n\n,,,,,,,\n  \n2,") + ",,,,,,,\n\n",
    "padded": rewritten(lambda row: [f" {cell}\xa0" for cell in row]),
    "space after commas": re.sub(r",(?! )", ", ", CLEAN),
    "empty columns": rewritten(lambda row: ["", *row, "", ""]),
    "delimiter ends the header": CLEAN.replace("note\n", "note,\n"),
    "delimiter ends the rows": rewritten(lambda row: row if row[0] == "id" else [*row, ""]),
    "NULL": CLEAN.replace("true,\n", "true,NULL\n"),
    "backslash N": CLEAN.replace("true,\n", "true,\\N\n"),
    "capital booleans": CLEAN.replace("true", "TRUE").replace("false", "False"),
    "ids as floats": re.sub(r"(?m)^(\d),", r"\1.0,", CLEAN),
    **{form: dated(form) for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y")},
}
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "read as cp1252, which gives 'Köln'"),
    "dos code page": (CLEAN.encode("cp850"), "read as cp850"),
    "mac": (CLEAN.encode("mac-roman"), "read as mac-roman"),
    "title": ("Towns of the world\n" + CLEAN, "line 2: took this as the header"),
    "padded title": ("Towns,,,,,,,\n,,,,,,,\n" + CLEAN, "line 3: took this as the header"),
    "title with a comma": ("Towns, 2024\n\n" + SEMICOLONS, "line 3: took this as the header"),
    "preamble": ("# exported\nDate:,2024-01-01\n" + CLEAN, "line 3: took this as the header"),
    "header again": (CLEAN.replace("\n2,", f"\n{','.join(NAMES)}\n2,"), "line 3: left out rows that repeat the header"),
    "total": (CLEAN + "Total,,,,,1818.9,,\n", "line 6: left out the 'Total' row"),
}


@pytest.mark.parametrize("name", SILENT)
def test_variants_give_the_same_graph(tmp_path, name):
    graph = load(write(tmp_path, towns=SILENT[name]))
    assert typed(graph.nodes) == EXPECTED
    assert not graph.warnings
    assert typed(load(tmp_path, graph.plan).nodes) == EXPECTED


@pytest.mark.parametrize("name", NOTED)
def test_guesses_are_told(tmp_path, name):
    content, warning = NOTED[name]
    graph = load(write(tmp_path, towns=content))
    assert typed(graph.nodes) == EXPECTED
    assert graph.warned(warning)
    assert typed(load(tmp_path, graph.plan).nodes) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["L’Haÿ-les-Roses", "São Paulo", "Århus", "Besançon"]),
        ("cp1250", ["Łódź", "Gdańsk", "Świnoujście", "Częstochowa"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород", "Владивосток"]),
        ("cp932", ["東京都", "さいたま市", "北海道の札幌", "大阪府", "つくば市"]),
    ],
)
def test_code_pages(tmp_path, encoding, words):
    write(tmp_path, towns="\n".join(["name", *words]).encode(encoding))
    assert load(tmp_path).column("name") == words
    named = load(tmp_path, encoding=encoding)
    assert (named.column("name"), named.warnings) == (words, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "4,Split,21000\n", "line 6: 3 fields where the header has 8"),
        (CLEAN.replace("Málaga", "Málaga, Spain"), "line 3: 9 fields where the header has 8"),
        (CLEAN.replace("Málaga", '"Málaga'), "line 3: field 2 has a stray quote"),
        ('a,b\n1,"x\n2,y\n', "line 2: field 2 never closes its quote"),
        ("a,b\n1,2,3\n4,5,6\n", "line 2: 3 fields where the header has 2"),
        ("a,b\nx,y,z\nu,v,w\n", "line 2: 3 fields where the header has 2"),
        (CLEAN.partition("\n")[2], "line 1: '1' looks like data"),
        (CLEAN.encode().replace("á".encode(), b"\xe1"), "line 3: byte 0xe1 is not valid utf-8"),
        (CLEAN.replace("ES", "E\0S"), "line 3: a zero byte"),
        (gzip.compress(CLEAN.encode())[:-20], "the gzip file is damaged"),
        ("a," * 30_000 + "z\n", "the limit is 20,000"),
    ],
    ids=lambda value: value if len(value) < 50 and isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_name_the_line_and_cause(tmp_path, content, message):
    assert message in refusal(write(tmp_path, towns=content))


def test_bad_rows_can_be_skipped(tmp_path):
    graph = load(write(tmp_path, t='id,name\n1,"a\nb"\n2,"open\n3,"c"\n4,d,e\n5\n6,f\n'), skip_bad_rows=True)
    assert graph.column("name") == ["a\nb", "c", "f"]
    assert graph.warned("skipped 3 bad rows", "on lines 4, 6, 7")


def test_headers_are_tidied_or_given(tmp_path):
    graph = load(write(tmp_path, t='" First\nname ",a,a,\nw,x,y,z\n'))
    assert graph.rows == [{"First name": "w", "a": "x", "a_3": "y", "column_4": "z"}]
    assert graph.warned("'a' names two columns")
    assert load(write(tmp_path, t="1;x\n2;y\n"), {"t": {"header": ["id", "v"]}}).nodes["t:1"] == {"id": 1, "v": "x"}
    assert load(write(tmp_path, t="land,2019,2020\nDE,1999,7\n")).rows == [{"land": "DE", "2019": 1999, "2020": 7}]
    assert load(write(tmp_path, t="a,b\nc,d\ne,f\n"), {"t": {"header": 2}}).rows == [{"c": "e", "d": "f"}]
    assert load(write(tmp_path, t="")).warned("the file is empty")
    assert not load(write(tmp_path, t="id,name\n")).nodes


def test_a_file_that_quotes_nothing(tmp_path):
    titles = ['"Giliap', '"Heat"', 'The 12"']
    write(tmp_path, t="".join(f"{title}\t{title}\n" for title in ["name", *titles]).replace("name", "title", 1))
    assert "set quotes = false" in refusal(tmp_path)
    graph = load(tmp_path, {"t": {"quotes": False}})
    assert graph.column("title") == graph.column("name") == titles
    assert load(tmp_path, graph.plan) == graph


def test_quotes_within_a_bare_value_are_text(tmp_path):
    graph = load(write(tmp_path, t='id,v\n1,5" nail\n2,"Weird Al" Yankovic\n3,6" nail\n'))
    assert graph.column("v") == ['5" nail', '"Weird Al" Yankovic', '6" nail']


def test_a_long_file_is_streamed_and_typed_as_a_whole(tmp_path):
    count = 3 * BATCH_ROWS
    write(tmp_path, t="id,code,size\n" + "".join(f"{n},{n},{n}\n" for n in range(count)) + "-1,007,0.5\n")
    batches = list(TableSource(tmp_path / "t.csv").batches())
    assert max(map(len, batches)) <= BATCH_ROWS
    assert sum(map(len, batches)) == count + 1
    assert typed(batches[0].properties[1:2].to_pylist()) == typed([{"id": 1, "code": "1", "size": 1.0}])


@pytest.mark.parametrize("size", range(1, 30, 4))
def test_a_block_may_end_within_a_quoted_value(tmp_path, monkeypatch, size):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", size)
    graph = load(write(tmp_path, t='a,b\r\nx,"say ""\r\nhi"\r\ny,"c:\\""\r\nd"\r\n'))
    assert graph.column("b") == ['say "\nhi', 'c:\\"\nd']


def test_an_endless_value_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(delimited, "MAX_VALUE_BYTES", 1 << 20)
    assert "line 2: field 2 never closes" in refusal(write(tmp_path, t='a,b\nx,"' + "y\n" * (1 << 20) + '"\n'))
    assert "a line is over 1 MiB" in refusal(write(tmp_path, t="a" * (2 << 20)))


def random_table(rng):
    pieces = ["a", "b c", "é", ",", ";", "\t", "|", '"', "\n", "'", "\\", "#", "1", "2,5", ":"]

    def cell():
        return "" if rng.random() < 0.2 else ("x" + "".join(rng.choices(pieces, k=rng.randrange(4)))).strip()

    header = [f"field {number}" for number in range(rng.randint(2, 5))]
    return header, [row for _ in range(rng.randint(1, 12)) if any(row := [cell() for _ in header])]


@pytest.mark.parametrize("seed", range(4))
def test_what_pythons_writer_writes_is_read_back(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    for _ in range(60):
        monkeypatch.setattr(delimited, "BLOCK_BYTES", rng.choice([7, 64, 4096]))
        header, rows = random_table(rng)
        text = io.StringIO()
        dialect = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n"])}
        csv.writer(text, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), **dialect).writerows([header, *rows])
        expected = [{name: cell for name, cell in zip(header, row, strict=True) if cell} for row in rows]
        assert load(write(tmp_path, t=text.getvalue())).rows == expected, text.getvalue()


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_read_alike_by_arrow_and_by_record(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)

    def outcome():
        with suppress(SourceError):
            graph = load(tmp_path, skip_bad_rows=True)
            return graph.nodes, graph.warnings

    for _ in range(40):
        content = bytearray(rng.choice([CLEAN, SEMICOLONS]).encode())
        for _ in range(rng.randint(1, 5)):
            place = rng.randrange(len(content))
            content[place : place + rng.randrange(3)] = bytes(rng.choices(b'",;\n\r \\-.09\xff', k=rng.randrange(3)))
        write(tmp_path, t=bytes(content))
        fast = outcome()
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_read_regular", lambda *_: None)
            assert outcome() == fast, content
