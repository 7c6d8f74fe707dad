"""JSON whose shape is not that of its records: objects whose names are data, and the wrappers and pairs of a graph."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any

import pyarrow as pa

from ..naming import key_text
from ..relational.graph_hints import SYNTAX_WORDS, end_pairs, is_end, names_edges, names_nodes, type_columns
from ..relational.hints import record_key
from .containers import Nesting
from .kinds import RecordKind
from .records import RecordWriter

_MAP_MEMBERS = 10  # how many members are looked at to tell whether an object is a map from keys to records
_WRAPPERS = ("data", "properties", "props", "attributes", "attrs", "metadata")
_IDENTIFIER = re.compile(
    r"""
      (?=.*\d) [0-9a-f]{7,} | [0-9a-f]{16,} | [0-9a-f]{8} (-[0-9a-f]{4}){3} -[0-9a-f]{12}    # a hash or a UUID
    | (?-i: (?=(.*\d){3}|(.*[a-z][A-Z]){2}.*\d|.*\d.*[A-Z]{2}|-) (?=.*[A-Z]) (?!.*[a-z]{6}) [\w-]{16,} )  # a random id
    | (?!sha|md|utf|iso|rfc|base|x509|top|rs|es|hs) [a-z]{1,8} [-_:]? \d{3,}    # Q142, user_1043
    | [a-z]+ [-_:] (?=[a-z]*\d[a-z]*\d) [0-9a-z]{10,}    # cus_9s6XKzkNRiz8i3
    | [^\s@]+ @ [^\s@]+ \. \w+
    """,
    re.VERBOSE | re.IGNORECASE,
)


@lru_cache(4096)
def is_identifier(name: str) -> bool:
    """Whether a member's name is a hash or another identifier, which no one would choose as the name of a field."""
    return _IDENTIFIER.fullmatch(name) is not None


def members_of(value: Any, was_map: bool) -> tuple[Iterable[tuple[str, Any]], bool]:
    """An object's members, and whether their names are data.

    Data are numbers, paths, identifiers, or many names for objects that are alike. `was_map` says that an earlier
    object in the same field had such names.
    """
    members, head = iter(value.items()), []
    for name, each in members:
        head.append((name, each))
        if type(each) is not dict:
            return chain(head, members), False
        if len(head) == _MAP_MEMBERS:
            break
    numbered = bool(head) and (was_map or all(_is_data(name) for name, _ in head))
    alike = len(head) == _MAP_MEMBERS and bool(set.intersection(*(set(each) for _, each in head)))
    return chain(head, members), numbered or alike


def _is_data(name: str) -> bool:
    return not name or name[0].isdigit() or "/" in name or is_identifier(name)


def adjacency_records(members: dict[str, Any]) -> list[dict[str, Any]]:
    """A record for each node, if an object maps the name of each node to a list of its neighbours. Else none."""
    if len(members) < 2 or not all(type(each) is list for each in members.values()):
        return []
    items = dict.fromkeys(key_text(item) for each in members.values() for item in each)
    if 2 * len(items.keys() & members.keys()) < max(len(items), 1):
        return []
    lists = dict.fromkeys(members, ()) | dict.fromkeys(items, ()) | members
    return [{"id": name, "related": list(map(key_text, each)) or None} for name, each in lists.items()]


def wraps_a_graph(records: RecordWriter, stem: str) -> bool:
    """Whether the records are nodes or edges that keep some fields in objects, and so should be read `flattened`."""
    kinds, nesting = records.kinds, Nesting(records.kinds)
    lists = [kinds[name] for name in nesting.parents if kinds[name].is_listed and name not in nesting.nested]
    if not any(kind.holds_objects for kind in lists) or not all(kind.settings.infer for kind in lists):
        return False
    has_nodes = any(names_nodes(kind.name) for kind in lists)
    for kind in lists:
        wrappers = sorted(nesting.children[kind.name].intersection(_WRAPPERS))
        fields = kind.fields_seen.union(*(kinds[name].fields_seen for name in wrappers))
        if end_pairs(sorted(fields)):
            if has_nodes or names_edges(kind.name) or _are_called_nodes(records, kind):
                return True
        elif wrappers and kind.name == stem and names_nodes(stem):
            return True
    return False


def _are_called_nodes(records: RecordWriter, kind: RecordKind) -> bool:
    """Whether some records say that they are nodes or edges, as in `"type": "node"`."""
    batches = (batch.properties for batch in records.spool.nodes((kind.name,)))
    columns = (batch[name] for batch in batches for name in type_columns(batch.schema.names))
    kinds = (column.drop_null().unique().to_pylist() for column in columns if column.type == pa.string())
    return any(kind.casefold() in SYNTAX_WORDS for each in kinds for kind in each)


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """A node or an edge with the members of its objects as its own: `data.id` gives `id`, `position.x` `position_x`.

    An object that has a key is a record, and stays whole, unless it is a wrapper or the end of an edge.
    """
    flat = {name: value for name, value in record.items() if type(value) is not dict}
    for name, value in record.items():
        if type(value) is not dict:
            continue
        is_wrapper = name in _WRAPPERS
        if members_of(value, False)[1] or (record_key(name, value) and not is_wrapper and not is_end(name)):
            flat[name] = value
            continue
        for inner, each in flattened(value).items():
            new = inner if is_wrapper and inner not in record and inner not in flat else f"{name}_{inner}"
            while new in flat or new in record:
                new += "_"
            flat[new] = each
    return flat


def named_pairs(items: Iterable[Any]) -> Iterator[Any]:
    """The items of a list of edges, with `[a, b]`, `[a, b, 0.5]` and `[a, "knows", b]` as objects."""
    for item in items:
        if type(item) is not list or len(item) not in (2, 3) or not {*map(type, item[:2])} <= {str, int}:
            yield item
        elif len(item) == 3 and type(item[1]) is str and type(item[2]) is type(item[0]):
            yield dict(zip(("source", "relation", "target"), item, strict=True))
        else:
            third = "type" if type(item[-1]) is str else "data" if type(item[-1]) is dict else "weight"
            yield dict(zip(("source", "target", third), item, strict=False))
