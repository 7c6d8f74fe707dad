"""Indexes built by real Dask workers."""

import json
import os
import signal
import subprocess
import sys

import networkx as nx
from distributed import Client, LocalCluster

import nearwise


def index_files(folder):
    """Their names hold their checksums."""
    return {
        name: entry["file"] for name, entry in json.loads((folder / "manifest.json").read_text())["indexes"].items()
    }


def test_a_cluster_that_loses_a_worker_builds_the_same_index(tmp_path):
    graph = nx.barabasi_albert_graph(3_000, 2, seed=1).to_directed()
    nx.set_node_attributes(graph, {node: f"a{node} b{node % 50}" for node in graph}, "text")
    for name in ("local", "cluster", "command"):
        with nearwise.open(tmp_path / name) as db:
            db.load(graph)
    with nearwise.open(tmp_path / "local") as db:
        db.index()

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, local_directory=tmp_path, silence_logs=50) as cluster, Client(cluster) as client:
        doomed = [next(iter(client.run(os.getpid).values()))]

        def progress(title, done, total):
            if doomed and 0 < done < total - 1 and any(client.processing().values()):
                os.kill(doomed.pop(), signal.SIGKILL)

        with nearwise.open(tmp_path / "cluster") as db:
            db.index(executor=client, progress=progress)
        assert not doomed
        command = ["index", "--db", tmp_path / "command", "--scheduler", cluster.scheduler_address]
        subprocess.run([sys.executable, "-m", "nearwise", *command], check=True)
    assert index_files(tmp_path / "cluster") == index_files(tmp_path / "local") == index_files(tmp_path / "command")
