"""A daemon: a background process that outlives the command which started it, and is found again by its PID file."""

from __future__ import annotations

import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import ServerError


class Daemon:
    """A background process. `marker` is an argument on its command line that no other process has."""

    def __init__(self, pid_file: Path, console: Path, marker: str) -> None:
        self._pid_file, self._console, self._marker = pid_file, console, marker
        self.log = str(console)

    def running(self) -> bool:
        return self._process() is not None

    def output(self) -> str:
        return self._console.read_text(errors="replace")

    def stop(self, timeout: float) -> None:
        """Ask the process to shut down, and kill it if it has not after `timeout` seconds."""
        if process := self._process():
            deadline = time.monotonic() + timeout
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
                home = self._pid_file.parent
                raise ServerError(f"another user runs the server in {home}; stop it as that user") from None
        self._pid_file.unlink(missing_ok=True)

    def _spawn(self, command: Sequence[str], environment: Mapping[str, str], *, detach: bool) -> None:
        with self._console.open("wb") as console:
            child = subprocess.Popen(
                command,
                cwd=self._pid_file.parent,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                start_new_session=detach,
            )
        self._pid_file.write_text(f"{child.pid}\n")
        threading.Thread(target=child.wait, daemon=True).start()  # reaps the child, so that it leaves no zombie
        while child.returncode is None and not self.running():  # its arguments take a moment to show
            time.sleep(0.01)

    def _process(self) -> psutil.Process | None:
        # Process ids are reused, so the one on file counts only if that process has the marker.
        with suppress(OSError, ValueError, psutil.Error):
            process = psutil.Process(int(self._pid_file.read_text()))
            if self._marker in process.cmdline():
                return process
        return None
