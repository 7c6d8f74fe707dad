"""Reads the questions beside this file, and runs each one's SQL on its data set to find the nodes that answer it."""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

# What to load for each file of questions, within NEARWISE_DATA.
SOURCES = {
    "northwind": "northwind-clean",
    "mondial": "mondial/mondial.sqlite",
    "chinook": "chinook/Chinook_Sqlite.sqlite",
    "vis": "vispubdata/vis.sqlite",
}


class Question(NamedTuple):
    text: str
    kind: str
    answers: frozenset[str]  # node ids
    property: str | None  # the property that is asked for, which the answers hold


def questions(name, data):
    """The questions of one of `SOURCES`, in their file's order. `data` is the folder that NEARWISE_DATA names."""
    lines = Path(__file__).with_name(f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    with closing(_connect(Path(data).resolve() / SOURCES[name])) as tables:
        return [_answered(json.loads(line), tables) for line in lines]


def _answered(line, tables):
    answers = frozenset(f"{line['table']}:{'|'.join(map(str, key))}" for key in tables.execute(line["sql"]))
    return Question(line["question"], line["kind"], answers, line.get("property"))


def _connect(source):
    """A SQLite file, or a folder of CSV files as tables of text."""
    if source.is_file():
        return sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)
    tables = sqlite3.connect(":memory:")
    for path in source.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        tables.execute(f"CREATE TABLE {path.stem} ({', '.join(f'{column} TEXT' for column in header)})")
        tables.executemany(f"INSERT INTO {path.stem} VALUES ({', '.join('?' * len(header))})", rows)
    return tables
