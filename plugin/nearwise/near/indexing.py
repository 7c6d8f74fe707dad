"""Building the distance index."""

from __future__ import annotations

from typing import Any

from ..core.arrays import Longs
from ..core.bundle import Bundle
from ..core.work import Work
from ..searching.publication import Publication
from ..searching.view import View
from ..settings import Settings


def depends_on(settings: Settings) -> Any:
    return None


def build(view: View, work: Work) -> Bundle:
    return Bundle({}, {"summary": {}, "notes": []})


def publish(view: View, index: Bundle, keys: Longs) -> Publication:
    return Publication()
