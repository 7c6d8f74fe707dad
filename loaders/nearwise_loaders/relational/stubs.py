"""Stubs: nested records, such as `"author": {"id": 7}`, that stand for a record which is given elsewhere.

A stub is a reference whose name is that of the field that holds it, and whose value is its identifier. So the rules of
other references apply. One more sign counts for or against: whether the stub has its target's name or type.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import pyarrow.compute as pc

from . import hints
from .advice import settled_columns
from .graph_hints import end_pairs, names_edges, type_columns
from .guessed_references import GuessedReferences, is_target
from .named_references import NamedReferences
from .profiles import SAMPLE_SIZE, TableProfile
from .value_index import Identifier, reference_to


def stub_columns(each: TableProfile) -> list[str]:
    """The columns that would identify the targets, if the table's records were stubs."""
    table, settings = each.table, each.table.settings
    if not table.document or settings.join is not None or settings.ends or settings.references or settings.promote:
        return []
    if not table.nested:  # An adjacency list: each record names a node, and lists its neighbours.
        others = [name for name in table.columns if not (name in each.lists and hints.is_linking(name))]
        names = [name for name in others if len(others) == 1 < len(table.columns) and hints.is_pointer(name)]
    else:
        names = [*table.key[: len(table.key) == 1]]
        names += [name for name in table.columns if hints.is_pointer(name) or hints.compact(name) == "id"]
        names += filter(hints.is_public_id, table.columns)
        if not end_pairs(table.columns) and names_edges(table.name):  # an edge that starts at the record that holds it
            names += [name for name in table.columns if hints.stem(name) in ("target", "to", "dst")]
        names += [name for parent in table.parents for name in parent.key if name in table.columns and not names]
        if not names and len(table.columns) <= 3:
            names += [name for name in table.columns if name in ("text", "name", "key", "code")]
    known = (each.values.keys() | each.sampled.keys()) - each.lists - settled_columns(table)
    return [name for name in dict.fromkeys(names) if name in known and each.is_filled(name)]


def find_stubs(profiles: Sequence[TableProfile], named: NamedReferences, guessed: GuessedReferences) -> None:
    """Mark the tables whose records are stubs. Of two kinds that share their ids, the fuller one is the target."""
    for each in sorted(profiles, key=_fullness):
        for column in stub_columns(each):
            if targets := _targets(each, column, named, guessed):
                each.table.references.append(reference_to(column, targets))
                each.table.settings = settings = replace(each.table.settings, ends=[column])
                if settings.type_from is None and hints.is_role(column):
                    type_from = next(iter(type_columns(each.table.columns)), None)
                    each.table.settings = replace(settings, type_from=type_from)
                break
    # A target that turned out to be a stub itself has lost some of its nodes.
    for table in (each.table for each in profiles if len(each.table.ends) == 1):
        if any(len(target.table.ends) == 1 for target in table.references[-1].targets):
            inner = [one for target in table.references[-1].targets for one in target.table.references[-1:]]
            table.references[-1].others[:0] = [target for one in inner for target in one.targets]


def find_own_stubs(each: TableProfile) -> None:
    """Mark a kind whose records are either full or a mere pointer to a full one, as in `<author ref="a1"/>`."""
    table = each.table
    if not table.nested or table.ends or table.settings.join is not None or table in table.parents:
        return
    for column in (one.columns[0] for one in table.references if one.target is table):
        pair = [each.values[name] for name in (column, *table.key) if name in each.values.keys() - each.lists]
        if hints.is_pointer(column) and len(pair) == 2 and not pc.and_(*(one.is_valid() for one in pair)).true_count:
            table.settings = replace(table.settings, ends=[column])


def _targets(
    each: TableProfile, column: str, named: NamedReferences, guessed: GuessedReferences
) -> Sequence[Identifier]:
    def is_fuller(target: Identifier) -> bool:
        other = target.profile
        return other.table.label != each.table.label and _fullness(other) > _fullness(each) and is_target(target)

    def is_copied(target: Identifier) -> bool:
        if not is_fuller(target) or target.column != column:
            return False
        agrees = _names_agree(each, column, target)
        return bool(_names_agree(each, column, target, "type".__eq__) if agrees is None else agrees)

    name = f"{each.table.name}_id" if hints.is_id_like(column) or hints.is_role(column) else f"{each.table.name}_"
    found = (column in each.values and named.find(each, column, name)) or guessed.find(each, column, name)
    if not hints.names_a_person(name) or found or len(each.table.columns) > 1:
        each.doubts.pop(column, None)
    if found and not found.separator and _names_agree(each, column, found.targets[0]) is not False:
        return [target for target in found.targets if is_fuller(target)]
    fit = guessed.index.fit(each, each.sample(column), is_copied, lambda target: target.profile.table.nested)
    return fit.targets if fit else []


def _fullness(each: TableProfile) -> tuple[bool, bool, int, int, str]:
    points = any(map(hints.is_pointer, each.table.columns))
    return not points, not each.table.nested, len(each.table.columns), each.rows, each.table.name


def _names_agree(
    each: TableProfile, column: str, target: Identifier, is_name: Callable[[str], bool] = hints.is_name
) -> bool | None:
    """Whether records with the same identifier have the same name on both sides; None if either side has no name."""
    other = target.profile
    shared = [name for name in each.values if is_name(name) and name in other.values and name != column]
    if not shared or column not in each.values or shared[0] in each.lists | other.lists:
        return None
    own = zip(*(each.values[name][:SAMPLE_SIZE].to_pylist() for name in (column, shared[0])), strict=True)
    names = {str(id): name for id, name in own if id is not None and name is not None}
    theirs = zip(*(other.values[name].to_pylist() for name in (target.column, shared[0])), strict=True)
    same = [names[str(id)] == name for id, name in theirs if name is not None and str(id) in names]
    return 2 * sum(same) > len(same) if same else None
