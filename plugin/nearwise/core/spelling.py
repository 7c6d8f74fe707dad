"""Spelling suggestions: the strings of a table that lie within a small edit distance of a given one.

The distance is the optimal string alignment distance over UTF-8 bytes: an insertion, a deletion, a substitution and a
swap of two neighbours each cost one. It is found by the dynamic programme of Wagner and Fischer, "The String-to-String
Correction Problem" (1974), with one more case for the swap. A string is skipped if its length alone rules it out, and
abandoned once a whole row of the table exceeds the limit. The cost is at worst the table's bytes times the length of
the sought string.

Libraries such as difflib and RapidFuzz take Python strings. This kernel reads the mapped bytes in place, so that a
mistyped id does not make a Python object of each of millions of ids.
"""

from __future__ import annotations

import numpy as np

from .arrays import Bytes, Ints, Longs
from .kernel import kernel
from .strings import StringTable, pack

_MAX_BYTES = 200  # only this many bytes of each string are compared


def similar(strings: StringTable, sought: str, count: int = 12) -> list[str]:
    """The strings within a few edits of `sought`, ignoring ASCII case, the closest first."""
    data = pack([sought])[1][:_MAX_BYTES]
    max_edits = 1 if len(data) < 5 else 2 if len(data) < 12 else 3
    edits = _edit_distances(*strings.packed(), data, max_edits)
    close = np.flatnonzero(edits <= max_edits)
    return [strings[number] for number in close[np.argsort(edits[close], kind="stable")[:count]].tolist()]


@kernel
def _edit_distances(offsets: Longs, data: Bytes, sought: Bytes, max_edits: int) -> Ints:
    """Each string's edit distance from `sought`, capped at max_edits + 1."""
    edits = np.full(len(offsets) - 1, max_edits + 1, np.int32)
    table = np.empty((_MAX_BYTES + 1, len(sought) + 1), np.int32)
    for j in range(len(sought) + 1):
        table[0, j] = j
    for number in range(len(edits)):
        start, length = offsets[number], min(offsets[number + 1] - offsets[number], _MAX_BYTES)
        if abs(length - len(sought)) > max_edits:
            continue
        for i in range(1, length + 1):
            table[i, 0] = lowest = i
            letter = data[start + i - 1] | 32  # this bit makes an ASCII letter lower case
            for j in range(1, len(sought) + 1):
                cost = table[i - 1, j - 1] + (letter != sought[j - 1] | 32)
                cost = min(cost, table[i - 1, j] + 1, table[i, j - 1] + 1)
                if i > 1 and j > 1 and letter == sought[j - 2] | 32 and data[start + i - 2] | 32 == sought[j - 1] | 32:
                    cost = min(cost, table[i - 2, j - 2] + 1)
                table[i, j] = cost
                lowest = min(lowest, cost)
            if lowest > max_edits:
                break
        else:
            edits[number] = min(table[length, len(sought)], max_edits + 1)
    return edits
