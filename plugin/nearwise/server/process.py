"""Neo4j as a Java process."""

from __future__ import annotations

import os
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import ServerError
from .configuration import write_settings
from .connection import LOOPBACK
from .java import find_java
from .maven import can_fetch, fetch_jars
from .release import Release

# The quick compiler alone and no class verification halve the work of a start, at some cost to long queries.
_LIGHT = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-XX:+UnlockDiagnosticVMOptions"]
_LIGHT += ["-XX:-BytecodeVerificationRemote"]


class JavaProcess:
    """Runs the server of one folder from its Maven artifacts."""

    listen_address = LOOPBACK

    def __init__(self, home: Path, *, heap: str | None = None, light: bool = False) -> None:
        self._home = home
        self._options = [*([f"-Xmx{heap}"] if heap else []), *(_LIGHT if light else [])]
        self._pid_file = home / "server.pid"
        self._console = home / "logs" / "console.log"
        self._home_argument = f"--home-dir={home}"
        self.log = str(self._console)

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
        command += [self._home_argument, f"--config-dir={self._home / 'conf'}", "--console-mode"]
        with self._console.open("wb") as console:
            child = subprocess.Popen(
                command,
                cwd=self._home,
                env={name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")},
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                start_new_session=detach,
            )
        self._pid_file.write_text(f"{child.pid}\n")
        threading.Thread(target=child.wait, daemon=True).start()  # leaves no zombie if we outlive it
        while child.returncode is None and not self.running():  # its arguments take a moment to show
            time.sleep(0.01)

    def running(self) -> bool:
        return self._process() is not None

    def output(self) -> str:
        return self._console.read_text(errors="replace")

    def stop(self, patience: float) -> None:
        """Ask the server to shut down, and kill it if it has not after `patience` seconds."""
        if process := self._process():
            deadline = time.monotonic() + patience
            try:
                process.terminate()
                # A dying process loses its arguments before it lets go of its ports and files, so follow its threads.
                while process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1):
                    if time.monotonic() > deadline:
                        process.kill()
                    time.sleep(0.05)
            except psutil.NoSuchProcess:
                pass
            except psutil.AccessDenied:
                raise ServerError(f"another user runs the server in {self._home}; stop it as that user") from None
        self._pid_file.unlink(missing_ok=True)

    def _process(self) -> psutil.Process | None:
        # Process ids are reused, so the one on file counts only if that process is serving this very folder.
        with suppress(OSError, ValueError, psutil.Error):
            process = psutil.Process(int(self._pid_file.read_text()))
            if self._home_argument in process.cmdline():
                return process
        return None
