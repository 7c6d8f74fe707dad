"""Neo4j in its official Docker image, for machines without Java."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import ServerError
from .connection import LOOPBACK
from .release import Release


class Container:
    """Runs the server of one folder in a container, with the folder's data, logs, imports and plugins mounted."""

    listen_address = "0.0.0.0"  # inside the container; its ports are published on the host's loopback alone

    def __init__(self, home: Path, *, heap: str | None = None) -> None:
        self._home = home
        self._heap = heap
        self._name = f"nearwise-{hashlib.sha256(os.fsencode(home)).hexdigest()[:12]}"
        self.log = str(home / "logs" / "neo4j.log")

    @staticmethod
    def available() -> bool:
        """Whether the `docker` package is installed and an engine answers."""
        try:
            with _engine() as engine:
                return bool(engine.ping())
        except ServerError:
            return False

    def prepare(self, release: Release) -> None:
        with _engine() as engine:
            if not engine.images.list(_image(release)):
                engine.images.pull(_image(release))

    def launch(self, release: Release, ports: Sequence[int], settings: Mapping[str, str], *, detach: bool) -> None:
        self.stop(0)
        with _engine() as engine:
            engine.containers.run(**self.specification(release, ports, settings))

    def specification(self, release: Release, ports: Sequence[int], settings: Mapping[str, str]) -> dict[str, Any]:
        """The arguments of `containers.run`. The password is not among them: its hash is in the data folder."""
        settings = {**settings, "server.directories.import": "/import"}
        if self._heap:
            settings["server.memory.heap.max_size"] = self._heap
        return {
            "image": _image(release),
            "name": self._name,
            "detach": True,
            "user": f"{os.getuid()}:{os.getgid()}" if hasattr(os, "getuid") else None,
            "ports": {f"{port}/tcp": (LOOPBACK, port) for port in ports},
            "volumes": {
                str(self._home / folder): {"bind": f"/{folder}", "mode": "rw"}
                for folder in ("data", "import", "logs", "plugins")
            },
            "environment": {
                "NEO4J_" + name.replace("_", "__").replace(".", "_"): value for name, value in settings.items()
            },
        }

    def running(self) -> bool:
        with _engine() as engine:
            return any(container.status == "running" for container in self._containers(engine))

    def output(self) -> str:
        with _engine() as engine:
            return "".join(container.logs().decode(errors="replace") for container in self._containers(engine))

    def stop(self, timeout: float) -> None:
        with _engine() as engine:
            for container in self._containers(engine):
                container.stop(timeout=int(timeout))
                container.remove()

    def _containers(self, engine: Any) -> list[Any]:
        listed = engine.containers.list(all=True, filters={"name": self._name})
        return [container for container in listed if container.name == self._name]


def _image(release: Release) -> str:
    return f"neo4j:{release.version}-community"


@contextmanager
def _engine() -> Iterator[Any]:
    try:
        import docker
    except ImportError:
        raise ServerError("this server runs in Docker, which needs the docker package; pip install docker") from None
    try:
        with closing(docker.from_env()) as engine:
            yield engine
    except (docker.errors.DockerException, OSError) as error:
        raise ServerError(f"Docker failed: {' '.join(str(error).split())}; check that its engine runs") from None
