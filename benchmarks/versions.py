"""Runs nearwise from this work tree or from an earlier commit, each in a process of its own.

Run as a script, this file is that process: it reads calls from standard input, and writes their times and answers.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
BASELINE = os.environ.get("NEARWISE_BASELINE", "f09c3d9")
SOURCE_ROOTS = ("plugin", "loaders", "cypher")

Call = tuple[str, list[Any], dict[str, Any]]  # a method of `Database`, its arguments and its options


def unpacked(commit: str, folder: Path) -> Path:
    """The source of a commit, with nothing compiled."""
    archive = subprocess.run(["git", "archive", commit, *SOURCE_ROOTS], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def environment_for(tree: Path) -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": os.pathsep.join(str(tree / root) for root in SOURCE_ROOTS)}


class Version:
    """One version of nearwise, with one store open."""

    def __init__(self, tree: Path, store: Path) -> None:
        command, pipe = [sys.executable, "-P", __file__, store], subprocess.PIPE
        self._process = subprocess.Popen(command, env=environment_for(tree), stdin=pipe, stdout=pipe, text=True)

    def time(self, calls: list[Call], seconds: float = 0) -> tuple[float, list[Any]]:
        """The mean time of a call, over as many rounds as fit in `seconds`; and each call's scores."""
        print(json.dumps([calls, seconds]), file=self._process.stdin, flush=True)
        return tuple(json.loads(self._process.stdout.readline()))

    def close(self) -> None:
        self._process.communicate()


def _serve(store: str) -> None:
    import nearwise

    with nearwise.open(store) as db:
        for line in sys.stdin:
            calls, seconds = json.loads(line)
            began, rounds = time.perf_counter(), 0
            while not rounds or time.perf_counter() - began < seconds:
                answers = [getattr(db, name)(*arguments, **options) for name, arguments, options in calls]
                rounds += 1
            mean = (time.perf_counter() - began) / rounds / len(calls)
            print(json.dumps([mean, list(map(_scores, answers))]), flush=True)


def _scores(answer: Any) -> list[float]:
    if hasattr(answer, "method"):
        return [each.score for each in answer]
    return [answer] if isinstance(answer, float) else []


if __name__ == "__main__":
    _serve(sys.argv[1])
