"""What a client knows about its replica of a Neo4j database. It is kept in the replica's manifest."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class SyncState:
    """A folder store has the defaults. Times are seconds since the epoch."""

    bookmark: str | None = None  # at which the replica was last known to be right
    cursor: str | None = None  # in the plugin's change feed, if there is one
    followed_at: float = 0  # when the feed was last asked; the replica has every commit from before then
    recheck_at: float | None = None  # when a full read is due, for what our own edit or the feed may have missed
    read_interval: float = 0  # seconds between full reads of a database that never rests
    refilled_at: float = 0  # when the rate limit on full reads allows a whole burst again
    lossless: bool = True  # false if the replica holds some value, such as a point, only as its text
    has_copies: bool = False  # whether some node goes by its element id because another has its id
    element_id_prefixes: Sequence[str | None] = (None, None)  # of nodes, and of relationships
    generation: int = 0  # of the latest publish
    publish_unfinished: bool = False
    unpublished: Sequence[str] = ()  # the indexes that plain Cypher takes to be stale
    base_fingerprint: str | None = None  # None until the database has been read
    changed_by_others: bool = False  # whether the state's change holds more than our own edits
    index_checksums: Mapping[str, str] = field(default_factory=dict)
    damaged_indexes: Sequence[str] = ()

    def is_recheck_due(self) -> bool:
        return self.recheck_at is not None and time.time() > self.recheck_at

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> SyncState:
        return cls(**{name: stored[key] for name, key in _STORED_KEYS.items() if key in stored})

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, name) for name, key in _STORED_KEYS.items()} if self.base_fingerprint else {}


_STORED_KEYS = {
    "bookmark": "bookmark",
    "cursor": "cursor",
    "followed_at": "followed_at",
    "has_copies": "has_copies",
    "recheck_at": "doubt",
    "read_interval": "rest",
    "refilled_at": "rested_at",
    "lossless": "faithful",
    "element_id_prefixes": "prefixes",
    "generation": "generation",
    "publish_unfinished": "cut_off",
    "unpublished": "unpublished",
    "base_fingerprint": "graph",
    "changed_by_others": "foreign",
    "index_checksums": "files",
    "damaged_indexes": "damaged",
}
