"""Builds the positional inverted index that `postings.py` reads, from a table of properties.

Values are tokenized a column at a time, and the tokens are placed in their posting lists by a counting sort. The time
is linear in the text, plus one sort of the vocabulary. Values are visited in order of their nodes, so each posting list
comes out ascending. This is in-memory inversion, as Zobel and Moffat describe it in "Inverted Files for Text Search
Engines" (2006).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Array, Bytes, Ints, Longs, counting_sort, offsets_of
from ..core.bundle import Bundle
from ..core.kernel import kernel
from ..core.spilling import Spool, bincount, gather, spilled
from ..core.strings import StringTable, pack
from ..errors import StoreError
from ..graph.omissions import Omissions, vectors_in
from ..graph.table import PropertyTable
from .words import words


def build_postings(table: PropertyTable, numbers: Ints, size: int, omissions: Omissions) -> Bundle:
    """Index each row's text under the node `numbers[row]`, of `size` nodes in all."""
    vocabulary = StringTable.of()
    properties: dict[str, int] = {}
    tokens, lengths, nodes, columns = (Spool(np.int32) for _ in range(4))
    for name, value_nodes, values in _searchable_columns(table, numbers, omissions):
        offsets, data, counts = _tokenize(*pack(_fold_non_ascii(values)))
        found = pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, [None, *map(pa.py_buffer, (offsets, data))])
        tokens.add(vocabulary.add(found))
        lengths.add(counts)
        nodes.add(value_nodes)
        columns.add(np.full(len(counts), properties.setdefault(name, len(properties)), np.int32))
    order = pc.sort_indices(vocabulary.to_arrow()).to_numpy()
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    length, node, column = lengths.array(), nodes.array(), columns.array()
    arrays = _invert(gather(place, tokens.array()), length, node, column, len(order), size)
    arrays |= vocabulary.take(order).to_arrays("words")
    return Bundle(arrays, {"properties": list(properties)})


def position_starts(spans: Array) -> Array:
    """The first position of each value, and then the end, if the values take so many positions each."""
    starts = offsets_of(spans)
    if starts[-1] >= 2**32:
        raise StoreError("the graph's text has over four billion words; leave some out with [text] exclude")
    return starts.astype(np.uint32)


def _invert(tokens: Ints, length: Ints, node: Ints, column: Ints, vocabulary_size: int, size: int) -> dict[str, Array]:
    """The arrays of `Postings`. `tokens` are word numbers; `length`, `node` and `column` describe each value."""
    by_node = counting_sort(node, size)[1]
    starts = position_starts(length[by_node] + 1)
    position_offsets = offsets_of(bincount(tokens, vocabulary_size))
    positions, posting_nodes = np.empty(len(tokens), np.uint32), np.empty(len(tokens), np.int32)
    _scatter(tokens, offsets_of(length), by_node, node, position_offsets.copy(), positions, posting_nodes)
    positions = spilled(positions)
    offsets, counts = _term_frequencies(position_offsets, posting_nodes)
    return {
        "offsets": offsets,
        "nodes": spilled(posting_nodes[: len(counts)]),
        "counts": spilled(counts),
        "lengths": np.bincount(node, length, size).astype(np.int32),
        "position_offsets": position_offsets,
        "positions": positions,
        "value_starts": starts,
        "value_nodes": node[by_node],
        "value_properties": column[by_node],
    }


def _searchable_columns(
    table: PropertyTable, numbers: Ints, omissions: Omissions
) -> Iterator[tuple[str, Ints, pa.Array]]:
    """Each searchable column: its name, the node of each value, and the values as strings."""
    for span, group in table.spans():
        for name, column in group.columns:
            if omissions.excludes(group.names, name):
                continue
            value_nodes = numbers[span]
            if not omissions.includes(group.names, name) and (vectors := vectors_in(column)) is not None:
                value_nodes, column = value_nodes[~vectors], column.filter(~vectors)
            if pa.types.is_list(column.type):
                value_nodes = np.repeat(value_nodes, column.value_lengths().fill_null(0).to_numpy())
                column = column.flatten()
            if pa.types.is_timestamp(column.type):
                column = pc.strftime(column, "%Y-%m-%d")
            if column.type not in (pa.string(), pa.int64(), pa.float64(), pa.date32()):
                continue
            if column.null_count:
                value_nodes, column = value_nodes[column.is_valid().to_numpy(zero_copy_only=False)], column.drop_null()
            if len(column):
                yield name, value_nodes, _as_text(column)


def _as_text(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    if column.type == pa.float64():
        # Arrow writes twenty billion as 2e+10, which nobody would search for.
        has_exponent = pc.and_(pc.match_substring(text, "e"), pc.less(pc.abs(column), 1e21))
        plain = [np.format_float_positional(value, trim="-") for value in column.filter(has_exponent).to_pylist()]
        text = pc.replace_with_mask(text, has_exponent, pa.array(plain, pa.string()))
    return text


def _fold_non_ascii(values: pa.Array) -> pa.Array:
    """Rewrite each non-ASCII value as its folded words with spaces between, which `_tokenize` can then split."""
    non_ascii = pc.invert(pc.string_is_ascii(values))
    if not non_ascii.true_count:
        return values
    rewritten = [" ".join(words(value)) for value in values.filter(non_ascii).to_pylist()]
    return pc.replace_with_mask(values, non_ascii, pa.array(rewritten, pa.string()))


@kernel
def _tokenize(starts: Longs, text: Bytes) -> tuple[Longs, Bytes, Ints]:
    """The packed, lower-case words of packed values, and how many each value has."""
    offsets = np.empty((len(text) + len(starts)) // 2 + 2, np.int64)
    data, counts = np.empty(len(text), np.uint8), np.zeros(len(starts) - 1, np.int32)
    found = size = 0
    for value in range(len(counts)):
        inside = False
        for at in range(starts[value], starts[value + 1]):
            byte = text[at] + (32 if 65 <= text[at] <= 90 else 0)
            letter = 97 <= byte <= 122 or 48 <= byte <= 57 or byte >= 128
            if letter:
                if not inside:
                    offsets[found] = size
                    found += 1
                    counts[value] += 1
                data[size] = byte
                size += 1
            inside = letter
    offsets[found] = size
    return offsets[: found + 1], data[:size], counts


@kernel
def _scatter(
    tokens: Ints, starts: Longs, by_node: Ints, node: Ints, next_slot: Longs, positions: Array, posting_nodes: Ints
) -> None:
    """Write each token's position and node into the next free slot of its word's posting list."""
    position = 0
    for value in by_node:
        for at in range(starts[value], starts[value + 1]):
            positions[next_slot[tokens[at]]] = position
            posting_nodes[next_slot[tokens[at]]] = node[value]
            next_slot[tokens[at]] += 1
            position += 1
        position += 1  # a gap, so that no phrase spans two values


@kernel
def _term_frequencies(starts: Longs, posting_nodes: Ints) -> tuple[Longs, Bytes]:
    """Keep each node once in each posting list, in place. Returns the new offsets, and the counts, capped at 255."""
    offsets, counts, size = np.zeros(len(starts), np.int64), np.empty(len(posting_nodes), np.uint8), 0
    for word in range(len(starts) - 1):
        for at in range(starts[word], starts[word + 1]):
            if at == starts[word] or posting_nodes[at] != posting_nodes[size - 1]:
                posting_nodes[size], counts[size] = posting_nodes[at], 0
                size += 1
            counts[size - 1] += counts[size - 1] < 255
        offsets[word + 1] = size
    return offsets, counts[:size]
