"""Near spellings among millions of strings."""

from __future__ import annotations

import numpy as np

from .arrays import Bytes, Ints, Longs
from .kernel import kernel
from .strings import StringTable, pack

_LONGEST = 200  # bytes compared; what lies beyond them is ignored


def similar(strings: StringTable, sought: str, count: int = 12) -> list[str]:
    """The strings within a few edits of `sought`, ignoring ASCII case, the closest first."""
    data = pack([sought])[1][:_LONGEST]
    most = 1 if len(data) < 5 else 2 if len(data) < 12 else 3
    edits = _edits(*strings.packed(), data, most)
    close = np.flatnonzero(edits <= most)
    return [strings[number] for number in close[np.argsort(edits[close], kind="stable")[:count]].tolist()]


@kernel
def _edits(offsets: Longs, data: Bytes, sought: Bytes, most: int) -> Ints:
    """Each string's edit distance from `sought`, a swap counting as one; anything above `most` is most + 1."""
    edits = np.full(len(offsets) - 1, most + 1, np.int32)
    table = np.empty((_LONGEST + 1, len(sought) + 1), np.int32)
    for j in range(len(sought) + 1):
        table[0, j] = j
    for number in range(len(edits)):
        start, length = offsets[number], min(offsets[number + 1] - offsets[number], _LONGEST)
        if abs(length - len(sought)) > most:
            continue
        for i in range(1, length + 1):
            table[i, 0] = lowest = i
            letter = data[start + i - 1] | 32
            for j in range(1, len(sought) + 1):
                cost = table[i - 1, j - 1] + (letter != sought[j - 1] | 32)
                cost = min(cost, table[i - 1, j] + 1, table[i, j - 1] + 1)
                if i > 1 and j > 1 and letter == sought[j - 2] | 32 and data[start + i - 2] | 32 == sought[j - 1] | 32:
                    cost = min(cost, table[i - 2, j - 2] + 1)
                table[i, j] = cost
                lowest = min(lowest, cost)
            if lowest > most:
                break
        else:
            edits[number] = min(table[length, len(sought)], most + 1)
    return edits
