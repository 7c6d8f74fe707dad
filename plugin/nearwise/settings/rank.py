"""The `[rank]` settings."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from typing_extensions import TypedDict

from ..errors import SettingsError

Rates = dict[str, list[float]]  # a type or a pattern, and its forward and backward rate

_END = r"\(\s*(?::([^()]+?))?\s*\)"
_PATTERN = re.compile(rf"\s*{_END}\s*-\s*\[\s*:(.+?)\s*\]\s*->\s*{_END}\s*")
_PROFILE_NAME = re.compile(r"[A-Za-z0-9_-]{1,40}")


class ProfileSettings(TypedDict, total=False):
    damping: float
    rates: Rates
    global_base: str


@dataclass(frozen=True)
class RankSettings:
    damping: float = 0.85
    rates: Rates | None = None  # None: worked out from the graph
    global_base: str | None = None  # `sales` or `Customer.sales`; None: all nodes alike
    profiles: dict[str, ProfileSettings] = field(default_factory=dict)
    threshold: float = 1e-5  # the least rank that a list holds
    words: int | str = "auto"  # how many of the commonest words get a list; or "all", or "auto"

    def __post_init__(self) -> None:
        _check("[rank]", self.damping, self.rates)
        for name, profile in self.profiles.items():
            if not _PROFILE_NAME.fullmatch(name):
                raise SettingsError(f"[rank.profiles] cannot hold {name!r}: use up to 40 letters, digits, - and _")
            _check(f"[rank.profiles.{name}]", profile.get("damping", self.damping), profile.get("rates"))
        if len({name.replace("-", "_") for name in self.profiles}) < len(self.profiles):
            raise SettingsError("two names in [rank.profiles] differ only in - and _; rename one")
        if not 0 <= self.threshold < 1:
            raise SettingsError(f"[rank] threshold must be from 0 up to below 1, not {self.threshold!r}")
        if self.words not in ("auto", "all") and (type(self.words) is not int or self.words < 0):
            raise SettingsError(f'[rank] words must be "auto", "all" or a number of words, not {self.words!r}')


class SchemaEdge(NamedTuple):
    """What a key of `rates` stands for: a type, and the labels that its ends must have, if any."""

    start: str | None
    type: str
    end: str | None

    @classmethod
    def parse(cls, key: str) -> SchemaEdge:
        parts = _PATTERN.fullmatch(key)
        return cls(*(part and part.strip(" `") for part in parts.groups())) if parts else cls(None, key, None)


def _check(section: str, damping: float, rates: Rates | None) -> None:
    if not 0 < damping < 1:
        raise SettingsError(f"{section} damping must be above 0 and below 1, not {damping!r}; 0.85 is usual")
    seen: dict[SchemaEdge, str] = {}
    for key, pair in (rates or {}).items():
        if len(pair) != 2 or not all(0 <= rate <= 1 for rate in pair):
            raise SettingsError(f"{section} rates of {key!r} must be [forward, backward], each from 0 to 1, not {pair}")
        if (first := seen.setdefault(SchemaEdge.parse(key), key)) != key:
            raise SettingsError(f"{section} rates names the same relationships as {first!r} and {key!r}; remove one")
