"""The `schema` tool: the labels, their properties with examples, and which types join which labels."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..database import Database, reader_of
from ..engine.reader import no_elements
from ..engine.results.formats import as_json
from ..graph.omissions import Omissions, vectors_in
from ..graph.table import PropertyTable
from ..search.ask.resources import AskResources
from ..search.common.comparing import kind_of_column
from ..search.common.labels import labels_named
from ..search.common.view import View
from .describing import shortened
from .fitting import Detail, Reply, cut_notice, fitted
from .tools import SchemaRequest

_SAMPLE = 10_000  # values of a property, from which its examples are the commonest
_EXAMPLES, _EXAMPLE_LENGTH = 2, 40
_FEW_VALUES, _FEW_CATEGORIES = 5, 12  # so many are all listed; categories are values that repeat
_CHARACTERS_PER_NAME = 4

Properties = dict[str, dict[str, Any]]


class _Schema(NamedTuple):
    labels: dict[str, tuple[int, Properties]]  # the commonest first; "" stands for no label
    joins: list[tuple[str, str, str, int]]  # start, type, end and count
    types: dict[str, Properties]


def schema_reply(db: Database, request: SchemaRequest, omissions: Omissions, size: int) -> Reply:
    def read(view: View) -> tuple[_Schema, list[str]]:
        schema = view.memo("mcp schema", lambda: _schema_of(view, omissions))
        named = schema.labels if request.label is None else labels_named(view, request.label)
        return schema, [label for label in named if label in schema.labels]

    (schema, labels), _, _ = reader_of(db).run(None, read, no_elements)

    def write(detail: Detail) -> Reply:
        shown, most = labels[: detail.items], detail.length // _CHARACTERS_PER_NAME
        is_shown = any if request.label else all
        joins = [each for each in schema.joins if is_shown(end in shown for end in (each[0], each[2]))]
        most_joins = max(most, 2 * len(shown))
        reply: Reply = {"labels": {}, "relationships": {f"({a})-[{t}]->({b})": n for a, t, b, n in joins[:most_joins]}}
        for at, label in enumerate(shown):
            count, properties = schema.labels[label]
            kept = dict(list(properties.items())[:most])
            reply["labels"][label] = {"count": count, "properties": kept if at < detail.in_full else list(kept)}
        if types := {each[1]: schema.types[each[1]] for each in joins[:most_joins] if schema.types.get(each[1])}:
            reply["relationship_properties"] = (
                types if detail.in_full else {t: list(p)[:most] for t, p in types.items()}
            )
        cuts = {
            f"only the {len(shown)} commonest of {len(labels)} labels are shown": len(shown) < len(labels),
            "some labels have only the names of their properties": detail.in_full < len(shown),
            f"only {most} properties of a label are shown": any(len(schema.labels[it][1]) > most for it in shown),
            f"only the {most_joins} commonest relationships are shown": len(joins) > most_joins,
        }
        return reply | cut_notice(size, cuts, "Pass a label to see more of it.")

    return fitted(write, len(labels), size)


def _schema_of(view: View, omissions: Omissions) -> _Schema:
    snapshot, known = view.snapshot, AskResources.of(view).schema.labels
    properties = _properties(snapshot.node_table, snapshot.node_rows[snapshot.alive], omissions)
    labels = {label or "": (each.size, properties[label or ""]) for label, each in known.items()}
    steps = (step for each in known.values() for step in each.steps if step.direction == "out")
    joins = [(step.source or "", step.type, step.target or "", step.count) for step in steps]
    return _Schema(
        dict(sorted(labels.items(), key=lambda item: (-item[1][0], item[0]))),
        sorted(joins, key=lambda join: (-join[3], join)),
        _properties(snapshot.relationship_table, snapshot.relationship_rows, omissions),
    )


def _properties(table: PropertyTable, rows: Ints, omissions: Omissions) -> dict[str, Properties]:
    """By label or type. Only these rows count, since a table keeps those that an edit has replaced."""
    columns: dict[str, dict[str, list[pa.Array]]] = defaultdict(lambda: defaultdict(list))
    is_live = np.zeros(len(table), np.bool_)
    is_live[rows] = True
    for span, group in table.spans():
        for name, values in group.columns:
            if kind_of_column(values.type) != "bytes" and not omissions.excludes(group.names, name):
                vectors = vectors_in(values)
                wanted = is_live[span] if vectors is None else is_live[span] & ~vectors
                values = values if wanted.all() else values.filter(wanted)
                for label in (group.names or ("",)) if values.null_count < len(values) else ():
                    columns[label][name].append(values)
    described = {label: {name: _property(parts) for name, parts in own.items()} for label, own in columns.items()}
    return defaultdict(dict, described)


def _property(parts: list[pa.Array]) -> dict[str, Any]:
    """Its kind, with its range if it has an order, all its values if they are few, and otherwise examples."""
    kind = " or ".join(sorted({kind_of_column(part.type) for part in parts}))
    if kind == "booleans":
        return {"type": kind}
    if kind == "numbers" or (kind == "dates" and len({part.type for part in parts}) == 1):
        ends = [end for part in parts for end in pc.min_max(part).as_py().values() if end == end]
        return {"type": kind, "range": as_json([min(ends), max(ends)] if ends else [])}
    counts = Counter(_sample(parts))
    commonest = sorted(counts, key=lambda value: (-counts[value], str(value)))
    are_few = len(counts) <= (_FEW_CATEGORIES if 2 * len(counts) <= counts.total() else _FEW_VALUES)
    if (
        are_few
        and sum(map(len, parts)) <= _SAMPLE
        and "lists" not in kind
        and all(len(str(value)) <= _EXAMPLE_LENGTH for value in counts)
    ):
        return {"type": kind, "values": as_json(commonest)}
    examples = [shortened(it, _EXAMPLE_LENGTH) if isinstance(it, str) else it for it in commonest[:_EXAMPLES]]
    return {"type": kind, "examples": as_json(examples)}


def _sample(parts: list[pa.Array]) -> Iterator[Any]:
    """The first values. A list counts by its items."""
    left = _SAMPLE
    for part in parts:
        values = part.drop_null().slice(0, left)
        left -= len(values)
        yield from (values.flatten().slice(0, _SAMPLE) if pa.types.is_list(part.type) else values).to_pylist()
        if not left:
            return
