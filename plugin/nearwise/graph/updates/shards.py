"""Keeps a numbered file in its table when it is loaded without the other shards of that table."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from nearwise_loaders.batches import Source
from nearwise_loaders.file_names import PartitionedTable, partitioned_tables, unnumbered_name
from nearwise_loaders.files import stem
from nearwise_loaders.naming import upper_snake
from nearwise_loaders.settings import TableSettings, settings_for

from .ledger import Ledger

_Plan = Mapping[str, Any]


def recalled_shards(
    tables: Mapping[str, TableSettings], sources: Sequence[Source], ledger: Ledger
) -> dict[str, TableSettings]:
    """Settings for each shard whose table was last profiled with files that are not in this load."""
    loading, found = {source.name for source in sources}, {}
    earlier: dict[tuple[Path, str] | None, dict[str, _Plan]] = defaultdict(dict)
    for name, claim in ledger.items():
        if table := _table_of(name):
            labels = (table[1], upper_snake(table[1]), settings_for(tables, table[1]).label)
            for plan in (each for each in claim.plan.values() if each.get("label") in labels):
                earlier[table][name] = plan
    partial = {table for table, plans in earlier.items() if any(ledger[name].companions - loading for name in plans)}
    for source in sources:
        if source.name and (table := _table_of(source.name)) and table in partial:
            plan, own_types = earlier[table].get(source.name), _types(source)
            plan = plan or next((each for each in earlier[table].values() if _has_columns(each, own_types)), None)
            if plan:
                own = stem(Path(source.name))
                found[own] = _recalled(settings_for(tables, table[1], own), plan, own_types)
    return found


def with_plan(given: TableSettings, plan: _Plan) -> TableSettings:
    """The settings, with an earlier plan's key and links wherever they leave those open."""
    open_names = (name for name in ("key", "join", "label_from", "type_from") if getattr(given, name) is None)
    single: dict[str, Any] = {name: plan.get(name) for name in open_names}
    split = {name: mark for name, mark in plan.get("split", {}).items() if name in plan.get("references", {})}
    return replace(
        given,
        **single,
        ends=given.ends or plan.get("ends", []),
        split=split | given.split,
        references=plan.get("references", {}) | given.references,
        relationships=plan.get("relationships", {}) | given.relationships,
    )


def is_shard(source: str, plan: _Plan) -> bool:
    """Whether a source is a numbered file whose rows are not labelled with its own name."""
    return bool(_table_of(source)) and plan.get("label") != stem(Path(source))


def files_of_partitioned_table(name: str, ledger: Ledger, loading: Collection[str]) -> list[str]:
    """The files of a partitioned folder that an older store knows as sources of their own."""
    folder, _, choice = name.partition("#")
    if name in ledger or not os.path.isdir(folder):  # noqa: PTH112 (unlike Path's, it does not raise)
        return []
    inside = [Path(other) for other in ledger if other.startswith(folder + os.sep) and other not in loading]
    tables = (each for each in partitioned_tables(inside) if isinstance(each, PartitionedTable))
    paths = (path for each in tables if str(each.folder) == folder for path in each.paths)
    chosen = tuple(Path(folder, part) for part in choice.split(","))
    return [str(path) for path in paths if stem(path) == choice or any(map(path.is_relative_to, chosen))]


def _table_of(source: str) -> tuple[Path, str] | None:
    name = unnumbered_name(Path(source)) if Path(source).is_absolute() else None
    return (Path(source).parent, name) if name else None


def _types(source: Source) -> dict[str, str]:
    return {name: type for entry in source.plan().values() for name, type in entry.get("types", {}).items()}


def _has_columns(plan: _Plan, types: Mapping[str, str]) -> bool:
    return bool(types) and plan.get("types", {}).keys() == types.keys()


def _recalled(given: TableSettings, plan: _Plan, own_types: Mapping[str, str]) -> TableSettings:
    floats = (name for name, type in plan.get("types", {}).items() if type == "float")
    widened: dict[str, Any] = {name: "float" for name in floats if own_types.get(name) in ("integer", "float")}
    return replace(with_plan(given, plan), label=given.label or plan.get("label"), types=widened | given.types)
