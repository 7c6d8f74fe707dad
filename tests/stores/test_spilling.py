"""Large graphs are worked on in chunks and kept in temporary files, which must change nothing that is stored."""

import random
import subprocess
import sys
import tempfile
import tracemalloc

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import nearwise
from nearwise.core import spilling
from nearwise.core.files import mapping_of
from nearwise.core.strings import StringTable
from nearwise.graph.change import Change
from nearwise.graph.graph import Graph
from nearwise.graph.table import PropertyTable, RowGroup, TableBuilder
from nearwise_loaders import NetworkXSource


@pytest.fixture
def everything_is_large(monkeypatch):
    return lambda: (monkeypatch.setattr(spilling, "LARGE", 64), monkeypatch.setattr(spilling, "CHUNK", 37))


@pytest.fixture
def serialized(monkeypatch):
    """The names of each row group that is copied into a spool."""
    names, add = [], TableBuilder.add
    monkeypatch.setattr(TableBuilder, "add", lambda self, group: (names.append(group.names), add(self, group)))
    return names


def source_of(name, seed, weights):
    """It has loops, parallel and repeated relationships, lone nodes, and a node whose degree exceeds a chunk."""
    rng, graph = random.Random(seed), nx.MultiDiGraph()
    for node in range(150):
        graph.add_node(f"n{node}", labels=["AB"[node % 2]], text=f"w{node % 7} w{node % 11} w{node % 7}")
    for _ in range(400):
        ends = (f"n{int(140 ** rng.random())}" for _ in range(2))
        graph.add_edge(*ends, type=rng.choice(["CITES", "CONTAINS"]), weight=rng.randint(1, weights))
    return NetworkXSource(graph, name=name)


def files_after_each_write(folder, weights):
    settings = {"near": {"weight_property": "weight"}} if weights > 1 else {}
    with nearwise.open(folder, settings=settings) as db:
        for seeds in ((1, 2), (1, 3)):
            db.load(source_of("one", seeds[0], weights), source_of("two", seeds[1], weights))
            db.index()
            trees = [[tree.score for tree in db.connect("w3 w9", ranking=name)] for name in ("relevance", "banks")]
            yield trees, {path.name: path.read_bytes() for path in folder.glob("*.nw")}


@pytest.mark.parametrize("weights", [1, 3, 40])
def test_a_store_that_is_built_in_chunks_is_the_same(tmp_path, everything_is_large, weights):
    whole = list(files_after_each_write(tmp_path / "whole", weights))
    everything_is_large()
    assert list(files_after_each_write(tmp_path / "chunks", weights)) == whole
    assert whole[0] != whole[1]


def test_a_large_array_is_mapped_and_leaves_no_file(tmp_path, everything_is_large, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    values = np.arange(1000).reshape(-1, 2)
    assert spilling.spilled(values) is values
    everything_is_large()
    assert mapping_of(mapped := spilling.spilled(values)) is not None
    assert np.array_equal(mapped, values)
    assert not list(tmp_path.iterdir())


def test_row_groups_that_lose_a_row_are_not_copied_into_memory(everything_is_large):
    everything_is_large()
    rows = PropertyTable(RowGroup((name,), 1000, pa.record_batch({"text": [name * 1000] * 1000})) for name in "ABCD")
    before = pa.total_allocated_bytes()
    taken = rows.take(np.r_[1:2000, 3000:3999])
    assert pa.total_allocated_bytes() - before < 100_000
    assert taken.row_groups[1] is rows.row_groups[1]
    assert [row.properties["text"][0] for row in taken] == ["A"] * 999 + ["B"] * 1000 + ["D"] * 999


def test_only_the_copies_past_the_limit_are_serialized(monkeypatch, serialized):
    table = PropertyTable(RowGroup((name,), 1000, pa.record_batch({"n": np.arange(1000)})) for name in "ABCD")
    places = np.arange(0, 4000, 2)  # 4,000 bytes of each row group
    expected = [table[place] for place in places]
    assert list(table.take(places)) == expected
    assert serialized == []
    monkeypatch.setattr(spilling, "LARGE", 10_000)
    assert list(table.take(places)) == expected
    assert serialized == [("C",), ("D",)]


def test_a_first_load_serializes_each_row_group_once(tmp_path, serialized):
    source = source_of("one", 1, 3)
    with nearwise.open(tmp_path) as db:
        db.load(source)
    assert len(serialized) == len(list(source.batches())) == 4


def test_two_graphs_are_compared_with_one_array_in_memory_at_a_time(monkeypatch):
    monkeypatch.setattr(spilling, "LARGE", 2**14)
    monkeypatch.setattr(spilling, "CHUNK", 2**12)
    size, ids = 200_000, StringTable.of([str(node) for node in range(100)])
    ends = np.random.default_rng(0).integers(100, size=(2, size + 5), dtype=np.int32)

    def graph(keys):
        nodes, relationships = (
            PropertyTable([RowGroup((name,), count, pa.record_batch({}))]) for name, count in (("N", 100), ("R", size))
        )
        return Graph(ids, nodes, *ends[:, keys], relationships, np.arange(100), keys)

    old, new = graph(np.arange(size)), graph(np.arange(size + 5)[:4:-1])
    Change.between(old, new)  # compiles the kernels, and caches each graph's hashes
    tracemalloc.start()
    try:
        change = Change.between(old, new)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert change.removed_relationships.tolist() == [0, 1, 2, 3, 4]
    assert sorted(change.added.relationship_keys) == list(range(size, size + 5))
    assert len(change) == 10
    assert peak < 1.5 * old.relationship_hashes.nbytes


def test_an_array_stays_in_memory_once_the_disk_is_full(everything_is_large):
    resource = pytest.importorskip("resource")
    everything_is_large()
    values, limits = np.arange(1000), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        spooled = spilling.spooled(np.split(values, 10), np.int64)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert mapping_of(spooled) is None
    assert np.array_equal(spooled, values)


def test_an_array_is_read_back_if_it_cannot_be_mapped(everything_is_large):
    resource = pytest.importorskip("resource")
    everything_is_large()
    values, limits, spool = np.arange(1000), resource.getrlimit(resource.RLIMIT_NOFILE), spilling.Spool(np.int64)
    spool.add(values)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        spooled = spool.array()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert mapping_of(spooled) is None
    assert np.array_equal(spooled, values)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts private maps as data")
def test_mapped_arrays_do_not_count_against_a_limit_on_data(tmp_path):
    program = """if True:
        import re, resource, sys
        from pathlib import Path
        import numpy as np
        from nearwise.core.bundle import Bundle
        from nearwise.core.files import EncodedBundle, map_bundle, mapping_of, write_file
        from nearwise.core.spilling import spooled

        used = 1024 * int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
        resource.setrlimit(resource.RLIMIT_DATA, (used + 30_000_000,) * 2)
        values = spooled((np.ones(10**6) for _ in range(6)), np.float64)
        write_file(Path(sys.argv[1]), EncodedBundle(Bundle({"values": values})))
        mapped = map_bundle(Path(sys.argv[1]), None, "")["values"]
        print(mapped.sum(), mapped.flags.writeable, mapping_of(mapped) is not None)
    """
    ran = subprocess.run([sys.executable, "-c", program, tmp_path / "file"], capture_output=True, text=True)
    assert ran.stdout.split() == ["6000000.0", "True", "True"], ran.stderr
