"""A source's batches as plain values, to compare."""

import json
import re
from dataclasses import dataclass

from nearwise_loaders import NodeBatch


@dataclass
class PlainGraph:
    labels: dict
    nodes: dict
    relationships: list
    warnings: list

    def labelled(self, label):
        return [self.nodes[id] for id, labels in self.labels.items() if label in labels]

    def pairs(self, type):
        return sorted((start, end) for start, kind, end, _ in self.relationships if kind == type)

    def children(self, id):
        found = [
            (row["position"], end) for start, kind, end, row in self.relationships if (start, kind) == (id, "CONTAINS")
        ]
        return [end for _, end in sorted(found)]

    @property
    def dangling(self):
        return [each for each in self.relationships if each[0] not in self.nodes or each[2] not in self.nodes]

    def text(self):
        """Everything, with its types, in a fixed order and without what tells one file from another."""
        lines = [(id, self.labels[id], sorted(row.items())) for id, row in self.nodes.items()]
        lines += [(start, type, end, sorted(row.items())) for start, type, end, row in self.relationships]
        return sorted(re.sub(r"@[0-9a-f]{8}", "", repr(line)) for line in lines)


def read(*sources):
    graph = PlainGraph({}, {}, [], [])
    for source in sources:
        for batch in source.batches():
            rows = batch.properties.to_pylist() or [{}] * len(batch)
            rows = [{name: value for name, value in row.items() if value is not None} for row in rows]
            if isinstance(batch, NodeBatch):
                for id, row in zip(batch.ids.to_pylist(), rows, strict=True):
                    assert graph.nodes.setdefault(id, row) is row or graph.nodes[id] == row, f"two nodes are {id}"
                    graph.labels[id] = batch.labels
            else:
                ends = zip(batch.starts.to_pylist(), batch.ends.to_pylist(), rows, strict=True)
                graph.relationships += [(start, batch.type, end, row) for start, end, row in ends]
        graph.warnings += source.warnings
    return graph


def saved(path, content):
    """`path`, holding these bytes, this text, or this value as JSON."""
    if not isinstance(content, str | bytes):
        content = json.dumps(content, indent=1)
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
