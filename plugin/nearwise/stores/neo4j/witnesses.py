"""Lets plain Cypher notice that Neo4j has numbered the nodes anew, as a store migration or an import does.

Published lists name nodes by Neo4j's ids. So a few nodes hold their own id in `_nw_witness`, and the manifest lists
those ids. Compaction moves the last node if it moves any, and a shuffle moves most of a random sample.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Longs
from ...graph.hashing import mix
from .client import Client

_SAMPLE = 15
_MARK = """
MATCH (m:_nw_Manifest)
CALL (m) {
  UNWIND [key IN m._nw_witnesses WHERE NOT key IN $keys] AS key MATCH (n) WHERE id(n) = key REMOVE n._nw_witness
}
CALL () {
  UNWIND $keys AS key MATCH (n) WHERE id(n) = key AND coalesce(n._nw_witness, -1) <> key SET n._nw_witness = key
}
SET m._nw_witnesses = $keys
"""


def mark(client: Client, keys: Longs) -> None:
    """Choose and mark the witnesses. Hashes choose them, so that few change from one publish to the next."""
    sample = keys[np.argpartition(mix(keys, 1), _SAMPLE)[:_SAMPLE]] if len(keys) > _SAMPLE else keys
    chosen = sorted({*sample.tolist(), int(keys.max())}) if len(keys) else []
    client.write(_MARK, keys=chosen)


def are_marked(client: Client) -> bool:
    """The first release marked none."""
    return not client.read("MATCH (m:_nw_Manifest) WHERE m._nw_witnesses IS NULL RETURN 1")
