"""CSV files whose headers declare the ids, labels and types, as `neo4j-admin database import` reads them.

Gremlin's CSV files, which Amazon Neptune uses, differ only in how the headers are spelled.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from ..batches import Batch, NodeBatch, RelationshipBatch, SourceError
from ..naming import upper_snake
from ..relational.rows import RowBatch, prefixed, split_text
from ..relational.schema import quoted
from ..settings import ColumnType, TableSettings
from .column_types import notations
from .readers import Cells, TextReader

_FIELD = re.compile(r"(?P<name>.*?)(:(?P<kind>\w+)(\((?P<space>[^()]*)\))?(?P<list>\[\])?(?P<options>\{.*\})?)?")
_ROLES = ("id", "start_id", "end_id", "label", "type", "ignore")
_GREMLIN_ROLES = {"~id": ":ID", "~from": ":START_ID", "~to": ":END_ID", "~label": ":LABEL"}
_TYPES: dict[str, ColumnType] = {
    **dict.fromkeys(["int", "long", "short", "byte"], "integer"),
    **dict.fromkeys(["float", "double"], "float"),
    **dict.fromkeys(["datetime", "localdatetime"], "datetime"),
    **dict.fromkeys(["string", "char", "point", "duration", "time"], "text"),
    **dict.fromkeys(["boolean", "bool"], "boolean"),
    "date": "date",
    "localtime": "time",
}


@dataclass(frozen=True)
class _HeaderField:
    index: int
    name: str
    kind: str
    space: str
    is_list: bool
    options: dict[str, str]


def is_admin_header(columns: Sequence[str]) -> bool:
    kinds = (found["kind"] for found in map(_FIELD.fullmatch, _respelled(columns)) if found)
    return any(kind in ("ID", "START_ID", "END_ID") for kind in kinds)


def admin_batches(reader: TextReader, settings: TableSettings) -> Iterator[Batch]:
    """Ids are as written, or `Space:id` in an id space. Columns with no type are text, as they are for Neo4j."""
    fields = [_field(index, column, reader) for index, column in enumerate(_respelled(reader.columns))]
    roles = {role: [each for each in fields if each.kind == role] for role in _ROLES}
    if bool(roles["start_id"]) != bool(roles["end_id"]):
        raise SourceError(f"{reader.place}: the header has only one of :START_ID and :END_ID; add the other")
    kept = [each for each in fields if each.name and each.kind not in _ROLES[1:] and each.name not in settings.exclude]
    for cells in reader.cells():
        properties = pa.record_batch({each.name: _values(each, cells, reader) for each in kept})
        if roles["start_id"]:
            starts, ends = _ids(roles["start_id"], cells, reader), _ids(roles["end_id"], cells, reader)
            for type, rows in _groups(roles["type"], cells):
                name = type or settings.label or upper_snake(reader.name)
                yield RelationshipBatch(
                    name, starts.filter(rows), ends.filter(rows), _filtered(properties, rows), reader.name
                )
        else:
            ids, key = _ids(roles["id"], cells, reader), roles["id"][0]
            always = filter(None, [settings.label, key.options.get("label")])
            fixed, default = list(always), (key.space or reader.name,)
            for text, rows in _groups(roles["label"], cells):
                labels = tuple(dict.fromkeys(filter(None, [*fixed, *map(str.strip, text.split(";"))])))
                yield NodeBatch(labels or default, ids.filter(rows), _filtered(properties, rows))


def _respelled(columns: Sequence[str]) -> Sequence[str]:
    """Gremlin's header as Neo4j spells it. An edge's `~label` is its type."""
    if not ("~id" in columns or {"~from", "~to"} <= {*columns}):
        return columns
    roles = _GREMLIN_ROLES | ({"~label": ":TYPE"} if "~from" in columns else {})
    return [roles.get(column, ":IGNORE") if column.startswith("~") else column for column in columns]


def _field(index: int, column: str, reader: TextReader) -> _HeaderField:
    found = _FIELD.fullmatch(column)
    assert found  # The name takes whatever the rest does not.
    kind = (found["kind"] or "string").lower()
    if kind not in _TYPES and kind not in _ROLES:
        # Two fields with the same header are told apart by a number.
        if (unnumbered := re.sub(r"_\d+$", "", kind)) not in _ROLES:
            raise SourceError(f"{reader.place}: {column!r} has an unknown type; use one of {quoted(_TYPES)}")
        kind = unnumbered
    options = dict(re.findall(r"([\w-]+)\s*:\s*['\"]?([^,'\"}]*)", found["options"] or ""))
    return _HeaderField(index, found["name"].strip(), kind, found["space"] or "", bool(found["list"]), options)


def _ids(fields: Sequence[_HeaderField], cells: Cells, reader: TextReader) -> pa.StringArray:
    columns = {str(each.index): cells.columns[each.index] for each in fields}
    keys = RowBatch(columns, cells.lines).key(list(columns))
    if keys.null_count:
        line = cells.lines.filter(keys.is_null())[0].as_py()
        raise SourceError(f"{reader.where(line)}: its :{fields[0].kind.upper()} is empty; fill it in")
    return prefixed(f"{fields[0].space}:" if fields[0].space else "", keys)


def _values(field: _HeaderField, cells: Cells, reader: TextReader) -> pa.Array:
    column = cells.columns[field.index]
    type = _TYPES.get(field.options.get("id-type", "").lower() if field.kind == "id" else field.kind, "text")
    lists = split_text(column, ";") if field.is_list else None
    texts = values = column if lists is None else lists.flatten()
    if type != "text":
        # Neo4j writes numbers with a point, and dates as ISO 8601 does.
        usable = [each for each in notations(type) if each.convention not in (",", "mdy")]
        values = next((found for each in usable if (found := each.attempt(texts)) is not None), None)
        if values is None and type == "date" and any(name.startswith("~") for name in reader.columns):
            return _values(replace(field, kind="datetime"), cells, reader)  # Gremlin's dates may have a time.
        if values is None and type == "datetime":  # with a named zone, or nanoseconds
            reader.warn(f"{reader.place}: {field.name!r} has dates and times of an unusual form, which stay text")
            values = texts
        if values is None:
            index = max(each.first_failure(texts) for each in usable)
            row = index if lists is None else pc.list_parent_indices(lists)[index].as_py()
            raise SourceError(
                f"{reader.where(cells.lines[row].as_py())}: {texts[index].as_py()[:60]!r} in {field.name!r} is not of "
                f"type {field.kind}; correct it, or the header"
            )
    return values if lists is None else pa.ListArray.from_arrays(lists.offsets, values, mask=column.is_null())


def _groups(fields: Sequence[_HeaderField], cells: Cells) -> Iterator[tuple[str, pa.BooleanArray]]:
    """The rows that have each distinct text in `fields`."""
    columns = [cells.columns[each.index].fill_null("") for each in fields] or [pa.repeat("", len(cells.lines))]
    coded = pc.binary_join_element_wise(*columns, ";").dictionary_encode()
    for code, text in enumerate(coded.dictionary.to_pylist()):
        yield text, pc.equal(coded.indices, code)


def _filtered(properties: pa.RecordBatch, rows: pa.BooleanArray) -> pa.RecordBatch:
    return properties.filter(rows) if properties.num_columns else properties
