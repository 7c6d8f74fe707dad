"""What differs between releases of Neo4j: Maven artifacts, Java versions, main class and privacy settings."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from ..errors import ServerError

DEFAULT_VERSION = "5.26.30"
_BROWSER = "org.neo4j.client:neo4j-browser:5.24.0"


@dataclass(frozen=True)
class Release:
    """Neo4j Community 5.26.x, or a calendar release such as 2026.08.1."""

    version: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(5\.26|20\d\d\.\d\d)\.\d+", self.version):
            raise ServerError(
                f"cannot run Neo4j version {self.version!r}; name one such as {DEFAULT_VERSION} or 2026.08.1"
            )

    @classmethod
    def chosen(cls, version: str | None = None, last: str | None = None) -> Release:
        """The version asked for, else the environment's, else the one that last ran, else the default."""
        return cls(version or os.environ.get("NEARWISE_NEO4J_VERSION") or last or DEFAULT_VERSION)

    @property
    def number(self) -> tuple[int, ...]:
        return tuple(map(int, self.version.split(".")))

    @property
    def artifacts(self) -> list[str]:
        return [f"org.neo4j:neo4j:{self.version}", _BROWSER]

    @property
    def java_versions(self) -> tuple[int, ...]:
        """The versions of Java that this release supports, the preferred one first."""
        return (25, 21) if self._is_calendar else (21, 17)

    @property
    def main_class(self) -> str:
        return "org.neo4j.server.Neo4jCommunity" if self._is_calendar else "org.neo4j.server.CommunityEntryPoint"

    @property
    def java_options(self) -> list[str]:
        packages = ["java.nio", "java.io", "sun.nio.ch", "java.util.concurrent"]
        opens = [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in packages]
        return [*opens, "--enable-native-access=ALL-UNNAMED"] if self._is_calendar else opens

    @property
    def privacy_settings(self) -> dict[str, str]:
        """Settings that keep the server from reporting its use or announcing itself to the local network."""
        switches = ["dbms.usage_report.enabled", "client.allow_telemetry"]
        if self._is_calendar:
            switches += ["dbms.fleet_manager.enabled", "server.fleet_discovery.enabled"]
        return dict.fromkeys(switches, "false")

    @property
    def _is_calendar(self) -> bool:
        return self.number[0] > 5
