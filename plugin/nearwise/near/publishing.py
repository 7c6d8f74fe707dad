"""What near.cypher and distance.cypher read."""

from __future__ import annotations

from ..core.arrays import Longs
from ..core.bundle import Bundle
from ..searching.publication import Publication
from ..searching.view import View


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    return Publication()
