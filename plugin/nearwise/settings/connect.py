"""The `[connect]` settings."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import SettingsError, did_you_mean
from .general import size_in_bytes

CLUSTERINGS = ("connection", "close-to-1", "greedy-minimum")
WEIGHT_RULES = ("inverse-sum", "harmonic-mean", "minimum")
PRESTIGE_RULES = ("sum", "maximum", "mean")


@dataclass(frozen=True)
class ConnectSettings:
    time_limit: float = 10.0  # seconds
    work_limit: int = 500_000_000  # steps, each a look at one node or relationship
    clustering: str = "greedy-minimum"
    cluster_size: int = 100
    cluster_weight: str = "inverse-sum"
    cluster_prestige: str = "sum"
    memory: int | str = "auto"  # for the cache of clusters and the expanded graph
    gamma: float = 0.8

    def __post_init__(self) -> None:
        choices = {"clustering": CLUSTERINGS, "cluster_weight": WEIGHT_RULES, "cluster_prestige": PRESTIGE_RULES}
        for name, known in choices.items():
            if (value := getattr(self, name)) not in known:
                raise SettingsError(f"[connect] {name} cannot be {value!r}{did_you_mean(str(value), known)}")
        for name in ("time_limit", "work_limit"):
            if not getattr(self, name) > 0:
                raise SettingsError(f"[connect] {name} must be above 0, not {getattr(self, name)!r}")
        if not 1 <= self.cluster_size <= 1_000_000:
            raise SettingsError(f"[connect] cluster_size must be from 1 to 1,000,000, not {self.cluster_size!r}")
        if not 0 <= self.gamma <= 1:
            raise SettingsError(f"[connect] gamma must be from 0 to 1, not {self.gamma!r}")
        self.budget(0)

    def budget(self, graph_bytes: int) -> int:
        if self.memory == "auto":
            return min(max(graph_bytes // 8, 16_000_000), 1_000_000_000)
        return size_in_bytes("[connect] memory", self.memory)
