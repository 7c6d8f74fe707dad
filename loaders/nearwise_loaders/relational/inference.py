"""One inference of keys, references and edges for all records: rows of files and databases, and JSON or XML records.

Each step is a module. The surest evidence is used first, and a column that one step links is not looked at again:

1. `edges.py` parts the nodes from the edges where a table mixes them, and `keys.py` finds the keys that names suggest.
2. `stubs.py` finds the nested records that stand for others.
3. `named_references.py` links the columns whose names point at a table.
4. `edges.py` links the pairs of columns that are named as ends.
5. `guessed_references.py` links the columns whose values alone show their target.
6. `keys.py` finds the remaining keys, `categories.py` the labels of a graph's nodes, and `advice.py` warns of the rest.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..naming import upper_snake
from . import hints
from .advice import give_advice, settled_columns
from .categories import label_column, type_column
from .edges import find_edges, find_mixed_records, has_content, pairs_of
from .graph_hints import is_relation
from .guessed_references import GuessedReferences, may_be_guessed
from .keys import all_identifiers, drop_repeated_rows, identifies, named_key, other_key
from .named_references import Found, NamedReferences
from .profiles import TableProfile
from .schema import Reference, TableSchema
from .stubs import find_own_stubs, find_stubs, stub_columns
from .value_index import reference_to

# Trackers name a column "Outward issue link (Blocks)" or "Custom field (Epic Link)".
_QUALIFIED = re.compile(r"(inward )?.*\b(?:link|field) \((.+)\)", re.IGNORECASE)


def infer(profiles: Sequence[TableProfile]) -> None:
    """Give the tables the keys, references and edges that their settings leave open."""
    given = {each.table: each.table.settings for each in profiles}
    for each in profiles:
        find_mixed_records(each)
        _find_named_key(each)
    inferred = [each for each in profiles if each.table.settings.infer]
    named = NamedReferences(profiles)
    if stubs := [(each, column) for each in inferred for column in stub_columns(each)]:
        find_stubs(inferred, named, GuessedReferences(profiles, stubs))
        named = NamedReferences([each for each in profiles if len(each.table.ends) != 1])
    for each, column in _open_columns(inferred):
        if column in each.values:
            _link(each, column, named.find(each, column, column))
    _find_by_values(profiles, inferred, named)
    incoming = _incoming(profiles)
    for table, settings in given.items():
        # Something came to refer to these rows after they were taken for edges, and a relationship cannot be a target.
        if incoming[table] and table.settings.join and not (settings.join or settings.ends or table.mixed):
            table.settings = settings
    for each in profiles:
        table = each.table
        if table.settings.key is None and not table.key and not table.document:
            table.key = other_key(each, incoming[table])
    holders = {parent for each in profiles for parent in each.table.parents}
    for each in inferred:
        if each.table.document and each.table not in holders and not incoming[each.table] and _joins_two(each):
            each.table.settings = replace(each.table.settings, join=True)
    for each in inferred:
        find_own_stubs(each)
        _find_categories(each)
        table = each.table
        is_linked = table.references or incoming[table] or table.settings.promote or table.is_linked or table.nested
        give_advice(each, is_linked=bool(is_linked))


def _find_named_key(each: TableProfile) -> None:
    table = each.table
    if table.document:  # Its records have their ids already.
        return
    if table.settings.key is None and not table.key:
        table.key = named_key(each)
    elif len(table.key) == 1 and table.key[0] in each.values.keys() - each.lists and not each.is_key(table.key[0]):
        drop_repeated_rows(each, table.key[0])


def _find_by_values(profiles: Sequence[TableProfile], inferred: list[TableProfile], named: NamedReferences) -> None:
    columns = [(each, column) for each, column in _open_columns(inferred) if may_be_guessed(each, column)]
    ends = [(each, end) for each in profiles for pair in pairs_of(each) for end in pair[:2]]
    guessed = GuessedReferences(profiles, dict.fromkeys(columns + ends))
    # A list of the edges that a record covers is no reason to keep the edges as nodes.
    lists = {one for each in inferred for one in each.table.references if one.columns[0] in each.lists}
    incoming = _incoming(profiles)
    for each in profiles:
        find_edges(each, guessed.index, is_referred_to=any(one not in lists for one in incoming[each.table]))
    for table in (each.table for each in inferred):
        table.references = [
            one for one in table.references if one not in lists or one.target.mixed or not one.target.settings.join
        ]
    # Of two identifiers with the same values, the one that is looked at first refers to the other.
    for each, column in sorted(columns, key=lambda pair: _turn(*pair)):
        table = each.table
        is_edges = len(table.ends) == 2 and not table.mixed
        if (
            is_edges
            or column in settled_columns(table)
            or (table.settings.join and _end_count(table) >= 2 and not table.mixed)
        ):
            continue
        is_integer = column in each.values and each.values[column].type == "int64"
        if not (is_integer and named.suggests(each, column)):
            _link(each, column, guessed.find(each, column, column))


def _joins_two(each: TableProfile) -> bool:
    """Whether records are told apart by a pair of references, as a join table's rows are, and have no text to find."""
    table = each.table
    if table.key or table.nested or table.ends or table.settings.join is not None or len(table.references) != 2:
        return False
    return len(other_key(each, ())) == 2 and not has_content(each, table.columns)


def _find_categories(each: TableProfile) -> None:
    table, settings = each.table, each.table.settings
    if settings.label:
        return
    if settings.join and not table.ends and settings.type_from is None:
        column = type_column(each, None)
        table.settings = replace(settings, type_from=column if column and is_relation(column) else None)
    elif settings.label_from is None and table.in_graph:
        table.settings = replace(settings, label_from=label_column(each))


def _open_columns(profiles: Sequence[TableProfile]) -> Iterator[tuple[TableProfile, str]]:
    for each in profiles:
        table = each.table
        closed = settled_columns(table)
        if len(table.ends) == 2 and not table.mixed:
            closed = (closed | {*table.columns}) - ({*table.ends} - _declared_columns(table))
        yield from ((each, name) for name in table.columns if name not in closed and each.is_filled(name))


def _declared_columns(table: TableSchema) -> set[str]:
    settings = table.settings
    return {name for names in (*settings.references, *settings.promote) for name in table.find_all(names)}


def _end_count(table: TableSchema) -> int:
    return len(table.references) + len(table.by_column(table.settings.promote))


def _turn(each: TableProfile, column: str) -> tuple[bool, bool, bool, int]:
    is_identifier = column in all_identifiers(each) and identifies(each, column)
    is_named = any(map(hints.is_name, each.table.columns))
    return not is_identifier, not hints.is_pointer(column), is_named, each.rows


def _link(each: TableProfile, column: str, found: Found | None) -> None:
    if found is None:
        return
    table, settings = each.table, each.table.settings
    table.references.append(reference_to(column, found.targets))
    if found.separator:
        table.settings = settings = replace(settings, split=settings.split | {column: found.separator})
    if (parts := _QUALIFIED.fullmatch(column)) and column not in table.by_column(settings.relationships):
        type = upper_snake(f"{parts[1] or ''}{parts[2]}")
        table.settings = replace(settings, relationships=settings.relationships | {column: type})


def _incoming(profiles: Sequence[TableProfile]) -> dict[TableSchema, list[Reference]]:
    """The references to each table. This also marks the tables whose rows are the nodes of edges."""
    incoming = defaultdict(list)
    for table in (each.table for each in profiles):
        for reference in table.references:
            is_edge = reference.columns[0] in table.ends and (len(table.ends) == 2 or table.is_adjacency_list)
            for target in reference.targets:
                incoming[target.table].append(reference)
                target.table.in_graph |= is_edge
    return incoming
