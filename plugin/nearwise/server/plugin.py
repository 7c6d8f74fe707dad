"""Builds the Java procedures from the sources that the package carries."""

from __future__ import annotations

import hashlib
import os
import subprocess
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ..errors import ServerError
from .java import find_java
from .maven import fetch_jars, jar_cache
from .release import Release

JAR_NAME = "nearwise.jar"
SOURCES = Path(__file__).parent.parent / "procedures"
URL_SETTING = "dbms.nearwise.url"


def plugin_jar(release: Release) -> Path:
    """The JAR, compiled against this release unless the cache has it from the same sources."""
    files = sorted([*SOURCES.glob("nearwise/*.java"), *SOURCES.glob("META-INF/services/*")])
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    jar = jar_cache() / f"nearwise-{release.version}-{digest[:12]}" / JAR_NAME
    if not jar.is_file():
        jar.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
            classes, temporary = Path(scratch, "classes"), Path(scratch, JAR_NAME)
            compile_plugin(release, classes)
            with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                for root, pattern in ((classes, "**/*.class"), (SOURCES, "META-INF/services/*")):
                    for file in sorted(root.glob(pattern)):
                        archive.write(file, file.relative_to(root))
            temporary.replace(jar)
    return jar


def plugin_settings(url: str, token_file: Path) -> dict[str, str]:
    """The lines of neo4j.conf that lead the procedures to the service."""
    return {URL_SETTING: url, "dbms.nearwise.token_file": str(token_file)}


def compile_plugin(release: Release, classes: Path, options: Sequence[str] = ()) -> None:
    oldest = min(release.java_versions)
    if (javac := find_java(release.java_versions, "javac")) is None:
        raise ServerError(f"building the procedures needs javac; install a JDK, {oldest} or later")
    command = [str(javac), "-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-proc:none", "-encoding", "UTF-8"]
    command += ["--release", str(oldest), "-cp", os.fspath(fetch_jars(release.artifacts) / "*"), "-d", str(classes)]
    sources = sorted(map(str, SOURCES.glob("nearwise/*.java")))
    done = subprocess.run([*command, *options, *sources], capture_output=True, text=True, errors="replace")
    if done.returncode:
        reason = " ".join(done.stderr.split())[:600]
        raise ServerError(f"the procedures do not compile for Neo4j {release.version}: {reason}")
