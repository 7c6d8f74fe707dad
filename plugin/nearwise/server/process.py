"""Neo4j as a Java process, started from its JARs without the distribution's scripts."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from .configuration import write_settings
from .connection import LOOPBACK
from .daemon import Daemon
from .java import find_java
from .maven import can_fetch, fetch_jars
from .release import Release

# Using only the C1 compiler, and skipping bytecode verification, halves the work of a start but slows long queries.
_LIGHT = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-XX:+UnlockDiagnosticVMOptions"]
_LIGHT += ["-XX:-BytecodeVerificationRemote"]
# With C1 alone, the default room for code is too small for Neo4j, which would be compiled again and again.
_LIGHT += ["-XX:ReservedCodeCacheSize=240m", "-XX:MetaspaceSize=256m"]


class JavaProcess(Daemon):
    """Runs the server of one folder from its Maven artifacts."""

    listen_address = LOOPBACK

    def __init__(self, home: Path, *, heap: str | None = None, light: bool = False) -> None:
        super().__init__(home / "server.pid", home / "logs" / "console.log", f"--home-dir={home}")
        self._home = home
        self._options = [*([f"-Xmx{heap}"] if heap else []), *(_LIGHT if light else [])]

    @staticmethod
    def lacks(release: Release) -> str | None:
        """What must be installed before this release can run, if anything."""
        needs = [] if find_java(release.java_versions) else [f"Java {min(release.java_versions)} or later"]
        needs += [] if can_fetch(release.artifacts) else ["Maven"]
        return " and ".join(needs) or None

    def prepare(self, release: Release) -> None:
        fetch_jars(release.artifacts)

    def launch(self, release: Release, ports: Sequence[int], settings: Mapping[str, str], *, detach: bool) -> None:
        write_settings(self._home, settings)
        class_path = os.pathsep.join([str(fetch_jars(release.artifacts) / "*"), "plugins/*"])
        command = [str(find_java(release.java_versions)), *release.java_options, *self._options]
        command += ["-Dfile.encoding=UTF-8", "-Djava.awt.headless=true", "-cp", class_path, release.main_class]
        command += [self._marker, f"--config-dir={self._home / 'conf'}", "--console-mode"]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
        self._spawn(command, environment, detach=detach)
