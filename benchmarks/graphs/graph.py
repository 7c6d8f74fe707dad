"""A graph as plain arrays, with the forms that we and the peers take it in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from nearwise_loaders.batches import BATCH_ROWS, Batch, NodeBatch, RelationshipBatch, Source


class Graph:
    """Nodes are numbered from 0, and relationship `i` goes from `starts[i]` to `ends[i]` as `type_names[types[i]]`.

    `nodes` has the columns `id`, `label` and then the text properties. There are no loops, and no two relationships of
    one type with the same start and end.
    """

    folder: Path  # where it was read from

    def __init__(self, title: str, nodes: pa.Table, relationships: pa.Table) -> None:
        self.title = title
        self.nodes = nodes.combine_chunks()
        self._relationships = relationships.combine_chunks()
        self.starts, self.ends = (self._relationships[end].chunk(0).to_numpy() for end in ("start", "end"))
        self.types, self.type_names = _codes(self._relationships["type"])
        self.labels, self.label_names = _codes(self.nodes["label"])
        self.text_properties = nodes.column_names[2:]

    @classmethod
    def from_rows(cls, title: str, nodes: list[dict[str, Any]], links: Iterable[tuple[str, str, str]]) -> "Graph":
        """From nodes as dicts and links as (start id, end id, type). Loops, repeats and dangling links are dropped."""
        place = {node["id"]: number for number, node in enumerate(nodes)}
        kept = sorted({(type, place[a], place[b]) for a, b, type in links if a != b and a in place and b in place})
        types, starts, ends = zip(*kept, strict=True)
        columns = {"start": np.int32(starts), "end": np.int32(ends), "type": pa.array(types).dictionary_encode()}
        table = pa.Table.from_pylist(nodes)
        return cls(title, table.set_column(1, "label", table["label"].dictionary_encode()), pa.table(columns))

    @classmethod
    def read(cls, folder: Path) -> "Graph":
        tables = [pa.ipc.open_file(pa.memory_map(str(folder / name))).read_all() for name in ("nodes", "relationships")]
        graph = cls((folder / "title").read_text(), *tables)
        graph.folder = folder
        return graph

    def write(self, folder: Path) -> None:
        folder.mkdir()
        (folder / "title").write_text(self.title)
        for name, table in (("nodes", self.nodes), ("relationships", self._relationships)):
            with pa.ipc.new_file(folder / name, table.schema) as file:
                file.write_table(table)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def ids(self) -> np.ndarray:
        """Each node's nearwise id, as an array of `str` objects."""
        return self.nodes["id"].to_numpy()

    @cached_property
    def position(self) -> dict[str, int]:
        """Each id's node number."""
        return {id: number for number, id in enumerate(self.ids)}

    @cached_property
    def words(self) -> dict[str, np.ndarray]:
        """Each lower-case word's nodes, in order: the peers' text index, and a way to choose words by frequency.

        In a nearwise query, a word that names a label also matches that label's nodes.
        """
        postings = defaultdict(list)
        for node, texts in enumerate(
            zip(*(self.nodes[name].to_pylist() for name in self.text_properties), strict=True)
        ):
            for word in set(re.findall(r"[^\W_]+", " ".join(filter(None, texts)).casefold())):
                postings[word].append(node)
        return {word: np.array(postings[word], np.int32) for word in sorted(postings)}

    def labelled(self, label: str) -> np.ndarray:
        return np.flatnonzero(self.labels == self.label_names.index(label))

    def edges(self, types: Sequence[str] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The starts and ends of the relationships of these types, or of all."""
        if types is None:
            return self.starts, self.ends
        chosen = np.isin(self.types, [self.type_names.index(name) for name in types])
        return self.starts[chosen], self.ends[chosen]

    def scipy(self, types: Sequence[str] | None = None, *, directed: bool = False) -> Any:
        """A CSR matrix with 1.0 for each linked pair; symmetric unless `directed`."""
        from scipy.sparse import csr_array

        starts, ends = self.edges(types)
        if not directed:
            starts, ends = np.concatenate([starts, ends]), np.concatenate([ends, starts])
        matrix = csr_array((np.ones(len(starts)), (starts, ends)), shape=(len(self), len(self)))
        matrix.data[:] = 1
        return matrix

    def igraph(self, types: Sequence[str] | None = None, *, directed: bool = False) -> Any:
        """An igraph graph with an edge for each relationship, in the order of `edges(types)`."""
        import igraph

        return igraph.Graph(n=len(self), edges=np.column_stack(self.edges(types)), directed=directed)

    def networkx(self, types: Sequence[str] | None = None, *, directed: bool = False) -> Any:
        """A NetworkX graph over the node numbers, with an edge for each linked pair."""
        import networkx

        graph = networkx.empty_graph(len(self), networkx.DiGraph if directed else networkx.Graph)
        graph.add_edges_from(zip(*(ends.tolist() for ends in self.edges(types)), strict=True))
        return graph

    def source(self) -> Source:
        """What `db.load` takes."""
        return _GraphSource(self)


class _GraphSource(Source):
    def __init__(self, graph: Graph) -> None:
        super().__init__(f"benchmark:{graph.title}")
        self._graph = graph

    def batches(self) -> Iterator[Batch]:
        graph = self._graph
        ids, properties = graph.nodes["id"].chunk(0), graph.nodes.select(graph.text_properties).to_batches()[0]
        for label, rows in _runs(graph.labels, graph.label_names):
            yield NodeBatch((label,), ids.take(rows), properties.take(rows))
        for type, rows in _runs(graph.types, graph.type_names):
            yield RelationshipBatch(type, ids.take(graph.starts[rows]), ids.take(graph.ends[rows]), pa.record_batch({}))


def _runs(codes: np.ndarray, names: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    """The rows of each name, at most a batch at a time."""
    for code, name in enumerate(names):
        for first in range(0, len(codes), BATCH_ROWS):
            if len(rows := first + np.flatnonzero(codes[first : first + BATCH_ROWS] == code)):
                yield name, rows


def _codes(column: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    return column.chunk(0).indices.to_numpy(), column.chunk(0).dictionary.to_pylist()
