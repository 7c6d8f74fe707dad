"""What sources give, as plain Python that tests can compare."""

from collections import Counter
from dataclasses import dataclass, field

import pyarrow as pa
import pytest

from nearwise_loaders import NodeBatch, SourceError, sources_for

_SCALARS = [pa.bool_(), pa.int64(), pa.float64(), pa.string(), pa.binary(), pa.date32(), pa.time64("us")]


@dataclass
class Loaded:
    nodes: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)
    relationships: list = field(default_factory=list)
    warnings: list = field(default_factory=list, compare=False)
    plan: dict = field(default_factory=dict, compare=False)

    @property
    def rows(self):
        return list(self.nodes.values())

    @property
    def links(self):
        return {(start, type, end) for start, type, end, _ in self.relationships}

    @property
    def types(self):
        return Counter(type for _, type, _, _ in self.relationships)

    @property
    def dangling(self):
        return sorted(id for start, _, end, _ in self.relationships for id in (start, end) if id not in self.nodes)

    def column(self, name):
        return [row.get(name) for row in self.rows]

    def warned(self, *parts):
        return any(all(part in warning for part in parts) for warning in self.warnings)


def load(inputs, settings=None, **options):
    """Read the inputs, holding every batch to the contract and refusing a node that comes twice."""
    loaded = Loaded()
    for source in sources_for(inputs, settings, **options):
        for batch in source.batches():
            assert all(_allowed(column) for column in batch.properties.columns), batch.properties.schema
            rows = batch.properties.to_pylist() if batch.properties.num_columns else [{}] * len(batch)
            rows = [{name: value for name, value in row.items() if value is not None} for row in rows]
            if isinstance(batch, NodeBatch):
                for id, row in zip(_ids(batch.ids), rows, strict=True):
                    assert id not in loaded.nodes
                    loaded.nodes[id], loaded.labels[id] = row, batch.labels
            else:
                ends = zip(_ids(batch.starts), _ids(batch.ends), rows, strict=True)
                loaded.relationships += [(start, batch.type, end, row) for start, end, row in ends]
        loaded.warnings += source.warnings
        loaded.plan |= source.plan()
    return loaded


def refusal(inputs, settings=None, **options):
    """The one-line message with which the inputs are refused."""
    with pytest.raises(SourceError) as caught:
        load(inputs, settings, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def write(folder, **files):
    """Write NAME.csv for each keyword, and return the folder."""
    for name, content in files.items():
        (folder / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def typed(value):
    """A form in which 1, 1.0 and True differ."""
    if isinstance(value, dict):
        return {name: typed(item) for name, item in value.items()}
    return [typed(item) for item in value] if isinstance(value, list) else (type(value), value)


def _ids(ids):
    assert isinstance(ids, pa.StringArray)
    assert not ids.null_count
    return ids.to_pylist()


def _allowed(column):
    if pa.types.is_list(column.type):
        return not column.flatten().null_count and _allowed(column.flatten())
    timed = pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type)
    return column.type.unit == "us" if timed else column.type in _SCALARS
