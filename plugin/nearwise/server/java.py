"""Finds an installed Java runtime or JDK of a suitable version."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

_USUAL_PLACES = [("/usr/lib/jvm", "*"), ("/Library/Java/JavaVirtualMachines", "*/Contents/Home")]


def find_java(versions: Sequence[int], tool: str = "java") -> Path | None:
    """The `java` (or `javac`, …) of an installation with one of these major versions, or else of a newer one.

    JAVA_HOME is tried first, then the PATH, then the places where Linux and macOS keep Java.
    """
    found = [
        (_major_version(home), Path(program)) for home in _homes() if (program := shutil.which(tool, path=home / "bin"))
    ]
    supported = [program for version, program in found if version in versions]
    newer = [program for version, program in sorted(found) if version > min(versions)]
    return next(iter(supported + newer), None)


def _homes() -> Iterator[Path]:
    if home := os.environ.get("JAVA_HOME"):
        yield Path(home)
    if program := shutil.which("java"):
        yield Path(program).resolve().parent.parent
    for folder, pattern in _USUAL_PLACES:
        yield from sorted(Path(folder).glob(pattern))


def _major_version(home: Path) -> int:
    try:
        release = (home / "release").read_text(errors="replace")
    except OSError:
        return 0
    match = re.search(r'^JAVA_VERSION="(\d+)', release, re.MULTILINE)
    return int(match[1]) if match else 0
