"""JARs from Maven, fetched once into the user's cache. `mvn` decides where from, so its mirrors and proxies apply."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ..errors import ServerError
from .java import find_java

# Without --update-snapshots, Maven remembers a failed download for a day.
_GOAL = ["--batch-mode", "--strict-checksums", "--update-snapshots", "dependency:copy-dependencies"]
_GOAL += ["-DincludeScope=runtime", "-DoutputDirectory=lib"]
_POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>nearwise</groupId><artifactId>jars</artifactId><version>1</version>
  <dependencies>{}</dependencies>
</project>
"""
_DEPENDENCY = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"


def fetch_jars(artifacts: Sequence[str]) -> Path:
    """The folder that holds these artifacts (`group:name:version`) and all that they need at run time.

    The folder appears whole or not at all, and of several processes that ask at once only one fetches.
    """
    folder = _folder_of(artifacts)
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{folder}.lock"):
            if not folder.is_dir():
                _fetch(artifacts, folder)
    return folder


def can_fetch(artifacts: Sequence[str]) -> bool:
    return _folder_of(artifacts).is_dir() or shutil.which("mvn") is not None


def jar_cache() -> Path:
    """Where fetched JARs are kept."""
    if folder := os.environ.get("NEARWISE_JARS"):
        return Path(folder).absolute()
    return Path(os.environ.get("NEARWISE_CACHE") or user_cache_path("nearwise")).absolute() / "jars"


def _folder_of(artifacts: Sequence[str]) -> Path:
    for artifact in artifacts:
        if not re.fullmatch(r"[\w.-]+:[\w.-]+:[\w.-]+", artifact):
            raise ServerError(f"{artifact!r} is not a Maven artifact; write it as group:name:version")
    _, name, version = artifacts[0].split(":")
    return jar_cache() / f"{name}-{version}-{hashlib.sha256(' '.join(artifacts).encode()).hexdigest()[:8]}"


def _fetch(artifacts: Sequence[str], folder: Path) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise ServerError(f"cannot fetch {artifacts[0]}: mvn is not on the PATH; install Maven")
    temporary, log = Path(f"{folder}.new"), Path(f"{folder}.log")
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir()
    try:
        (temporary / "pom.xml").write_text(_POM.format("".join(_DEPENDENCY.format(*a.split(":")) for a in artifacts)))
        with log.open("wb") as output:
            status = subprocess.call(
                [maven, *_GOAL],
                cwd=temporary,
                env=_environment(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        if status or not (temporary / "lib").is_dir():
            raise ServerError(f"Maven could not fetch {artifacts[0]}; check the version and the network, and see {log}")
        (temporary / "lib").rename(folder)
        log.unlink()
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _environment() -> dict[str, str]:
    environment = {"MAVEN_OPTS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC", **os.environ}
    if not shutil.which("java") and (java := find_java([17])):
        environment.setdefault("JAVA_HOME", str(java.parent.parent))
    return environment
