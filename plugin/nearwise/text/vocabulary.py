"""Names the vocabulary that a graph has under some settings, so that nothing built for one is read against another."""

from __future__ import annotations

from typing import Any

from ..graph.columns import columns_of
from ..graph.omissions import Omissions
from ..graph.snapshot import Snapshot


def vocabulary_key(snapshot: Snapshot, omissions: Omissions) -> Any:
    """JSON that differs whenever the graph's words do.

    The first release split embeddings into words, and its key was the list of exclusions. That is still the key where
    no embedding is skipped, so what that release stored for such a graph stays valid.
    """
    skipped = {
        (names, name)
        for of_nodes, names, name, has_vectors, _ in columns_of(snapshot)
        if of_nodes and has_vectors and not omissions.excludes(names, name) and not omissions.includes(names, name)
    }
    if not skipped:
        return list(omissions.exclude)
    return {"exclude": list(omissions.exclude), "embeddings": [[*names, name] for names, name in sorted(skipped)]}
