"""What a suite is handed: graphs, loaded stores, the timer, the checks and its section of the report."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import nearwise
from nearwise.server.maven import jar_cache

from . import agreement, graphs
from .graphs import Graph
from .report import Section
from .server import Server
from .timing import Timing, in_turns, measure

_QUICK = 0.05  # seconds; peers below it are timed in turns with us
_WARM_UP_QUERIES = 8_000  # a round trip takes several times as long until Java has compiled its path


class Bench:
    """One run. Graphs, loads and servers are made when first asked for, and shared by its suites."""

    agree = staticmethod(agreement.agree)
    agree_top = staticmethod(agreement.agree_top)
    report: Section

    def __init__(self, *, quick: bool = False) -> None:
        self.quick = quick
        self._began = time.perf_counter()
        self._run = ExitStack()
        self._suite = ExitStack()
        self._graph_cache = graphs.cache_folder()
        self._graphs: dict[tuple[str, float], Graph] = {}
        self._loaded: dict[Graph, Path] = {}
        self._servers: dict[Graph, Server] = {}

    def __enter__(self) -> "Bench":
        self._folder = Path(self._run.enter_context(tempfile.TemporaryDirectory(prefix="nearwise-bench-")))
        # The arrays of throwaway databases do not belong in the user's cache.
        os.environ.update(NEARWISE_JARS=str(jar_cache()), NEARWISE_CACHE=str(self.folder()))
        os.environ["NEARWISE_COMPILE"] = "always"  # a warm-up on a small graph is to compile the kernels
        return self

    def __exit__(self, *exception: object) -> None:
        self._run.close()

    @contextmanager
    def suite(self, section: Section) -> Iterator[Section]:
        """Direct the report to this section, and close at the end what its suite opened."""
        self.report = section
        with self._suite:
            yield section

    def graph(self, name: str, scale: float = 1) -> Graph:
        """`wordnet`, `debian`, or `citations` at `scale` times 300,000 nodes (a tenth of that in a quick run)."""
        key = (name, scale / 10 if self.quick and name == "citations" else scale)
        if key not in self._graphs:
            self._graphs[key] = graphs.cached(*key, self._graph_cache)
        return self._graphs[key]

    def store(self, graph: Graph, settings: Mapping[str, Any] | None = None) -> Any:
        """An open embedded store of the caller's own, with the graph loaded and nothing indexed."""
        if graph not in self._loaded:
            self.log(f"loading {graph.title} into a folder")
            folder = self.folder() / "graph.nearwise"
            with nearwise.open(folder) as db:
                db.load(graph.source())
            self._loaded[graph] = folder
        copy = shutil.copytree(self._loaded[graph], self.folder() / "graph.nearwise")
        return self._suite.enter_context(nearwise.open(copy, settings=settings))

    def neo4j(self, graph: Graph) -> Server:
        """A warm Neo4j with OpenGDS that holds the graph, and whatever indexes earlier suites built on it.

        Community has one database, so each graph keeps a server of its own: an idle one costs nothing, a load a lot.
        """
        if graph not in self._servers:
            self.log(f"loading {graph.title} into Neo4j")
            server = self._run.enter_context(Server(self.folder()))
            server.load(graph)
            for _ in range(300 if self.quick else _WARM_UP_QUERIES):
                server.run("RETURN 1")
            self._servers[graph] = server
        self.report.neo4j = self._servers[graph].version
        return self._servers[graph]

    def time(
        self,
        call: Callable[[], Any],
        *,
        budget: float = 0.5,
        timeout: float | None = None,
        check: Callable[[Any], object] | None = None,
    ) -> Timing:
        """The median time of `call` after a warm-up, over as many repeats as fit in `budget` seconds."""
        if self.quick:
            budget, timeout = budget / 5, timeout and min(timeout, 3)
        return measure(call, budget=budget, timeout=timeout, check=check)

    def race(
        self,
        ours: Callable[[], Any],
        peers: Mapping[str, Callable[[], Any]],
        check: Callable[[Any, Any], object],
        *,
        budget: float = 0.5,
        timeout: float = 5,
    ) -> tuple[Timing, dict[str, Timing]]:
        """Time our call and each peer's. `check(our answer, a peer's answer)` must raise if they differ.

        A peer that is stopped at `timeout` has no answer to check, and its time is a lower bound.
        """
        answer, timings = ours(), {}
        for name, peer in peers.items():
            try:
                timings[name] = self.time(peer, budget=budget / 2, timeout=timeout, check=partial(check, answer))
            except agreement.Disagreement as error:
                raise agreement.Disagreement(f"{name}: {error}") from None
        quick = {name: peers[name] for name, timing in timings.items() if timing.seconds < _QUICK}
        if not quick:
            return self.time(ours, budget=budget), timings
        turns = in_turns({"": ours, **quick}, budget=budget / 5 if self.quick else budget)
        return turns.pop(""), timings | turns

    def folder(self) -> Path:
        """A new empty folder, removed when the run ends."""
        return Path(tempfile.mkdtemp(dir=self._folder))

    def log(self, message: str) -> None:
        print(f"[{time.perf_counter() - self._began:5.0f} s] {message}", file=sys.stderr, flush=True)
