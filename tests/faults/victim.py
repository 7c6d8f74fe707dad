"""A process that forks a writer for each request, and lets it die part of the way. Forking spares each its imports."""

import json
import os
import resource
import signal
import sys
import tempfile

import neo4j
import networkx as nx

import nearwise
from nearwise_loaders import NetworkXSource


def source(version):
    """Two versions of one source, which differ in every way that a load can."""
    graph = nx.MultiDiGraph()
    for number in range(4 * version, 12 + 4 * version):
        graph.add_node(f"n{number}", label="AB"[number % 2], text=f"word{number % 3} version{version * (number < 8)}")
    for start in graph:
        for step, kind in ((1, "NEXT"), (2 + version, "CONTAINS")):
            if (end := f"n{int(start[1:]) + step}") in graph:
                graph.add_edge(start, end, type=kind)
    return NetworkXSource(graph, name="numbers")


def edit(db):
    with db.edit() as graph:
        graph.remove_node("n5")
        graph.update_node("n6", text="edited")
        graph.add_relationship(graph.add_node("extra", "A", text="word1"), "NEXT", "n7")


def hold(db):
    with db.edit() as graph:
        graph.remove_node("n5")
        os.kill(os.getpid(), signal.SIGKILL)


OPERATIONS = {"load": lambda db: db.load(source(1)), "index": lambda db: db.index(), "edit": edit, "hold": hold}


def die_at(point):
    """Each rename or deletion of a file, and each statement that is sent to Neo4j, is a point."""

    def passing():
        nonlocal point
        if (point := point - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)

    def run(self, *arguments, original=neo4j.ManagedTransaction.run, **named):
        result = original(self, *arguments, **named)
        passing()
        return result

    neo4j.ManagedTransaction.run = run
    sys.addaudithook(lambda event, _: passing() if event in ("os.rename", "os.remove") else None)


def attempt(location, operation, point=None, room=None):
    with nearwise.open(**location) as db:
        if point is not None:
            die_at(point)
        if room is not None:  # the operating system refuses to let any file grow past this
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        try:
            OPERATIONS[operation](db)
        except nearwise.StoreError as error:
            return f"refused: {error}"
    return "done"


def serve():
    with tempfile.TemporaryDirectory() as folder, nearwise.open(folder) as db:
        for operation in ("load", "index", "edit"):
            OPERATIONS[operation](db)
    for line in sys.stdin:
        if not (child := os.fork()):
            try:
                print(attempt(**json.loads(line)), flush=True)
            except BaseException as error:
                print(f"crashed: {error!r}", flush=True)
            os._exit(0)
        if os.WIFSIGNALED(os.waitpid(child, 0)[1]):
            print("killed", flush=True)


if __name__ == "__main__":
    serve()
