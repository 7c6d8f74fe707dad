"""Short names for tags in namespaces."""

from __future__ import annotations

import re

from .xml_parser import split_name

_UNPREFIXED_TAG = re.compile(rb"<([^\s:<>/?!]+)[\s/>]")


class TagNames:
    """A tag goes by its local name. Where two namespaces share one, the second is `prefix_name`, or `name_2`.

    A tag that is written without a prefix near the start of the file, `head`, comes first wherever it stands.
    """

    def __init__(self, head: bytes) -> None:
        self._unprefixed = {tag.decode(errors="replace") for tag in _UNPREFIXED_TAG.findall(head)}
        self._names: dict[tuple[str, str], str] = {}
        self._taken: set[str] = set()

    def short(self, name: str) -> str:
        namespace, local, prefix = split_name(name)
        if (namespace, local) not in self._names:
            short = f"{prefix}_{local}" if prefix and (local in self._taken or local in self._unprefixed) else local
            self._names[namespace, local] = short = unused(short, self._taken)
            self._taken.add(short)
        return self._names[namespace, local]


def unused(name: str, taken: set[str]) -> str:
    """`name`, with a number after it if it is taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
