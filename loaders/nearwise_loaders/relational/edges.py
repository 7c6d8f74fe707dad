"""Records that are edges: two references under a usual pair of names (`graph_hints.py`), perhaps with a type.

The ends are looked for in the records' own table, where a file mixes nodes and edges, and then in the other tables. If
no table holds them, each distinct end becomes a node. What is decided is written into the table's settings.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from . import hints
from .advice import names_of, setting, settled_columns
from .categories import type_column
from .evidence import Shape, shape_of
from .graph_hints import EndPair, end_pairs, is_relation, names_edges, names_nodes, type_columns
from .guessed_references import is_target, may_be_ranges
from .keys import all_identifiers
from .profiles import TableProfile, distinct, spread
from .rows import key_texts
from .schema import ALTERNATIVE, quoted
from .value_index import Fit, Identifier, ValueIndex, reference_to

_NUMBERED_STARTS = ("from", "start", "u", "parent", "origin", "source", "sender", "follower", "id1")
_SENTENCE_SPACES = 4
_CONTENT = {"name", "title", "subject", "body", "text", "message", "content", "summary", "comment", "review"}


def pairs_of(each: TableProfile) -> list[EndPair]:
    """The pairs of columns that may be ends: the one that the settings name, or those with usual names."""
    table, settings = each.table, each.table.settings
    if table.ends:
        return [EndPair(*table.ends, True)] if len(table.ends) == 2 and {*table.ends} <= each.values.keys() else []
    if not settings.infer and not settings.join:
        return []
    scalars = {name for name in each.values if each.is_filled(name)} - each.lists
    return [pair for pair in end_pairs(table.columns) if {pair.start, pair.end} <= scalars]


def find_mixed_records(each: TableProfile) -> None:
    """Find out whether some of a table's rows are edges between the others. If so, the profile keeps the others."""
    table = each.table
    for pair in pairs_of(each) if table.settings.join is not False and not each.lists & {*table.ends} else ():
        is_edge = pc.and_(*(each.values[end].is_valid() for end in pair[:2]))
        if not table.mixed:
            if not 0 < is_edge.true_count < each.rows or settled_columns(table) - {*table.ends} & {*pair[:2]}:
                continue
            if table.references or not (target := _own_identifier(each, pair, is_edge)):
                continue
            table.references += [reference_to(end, [Identifier(each, target)]) for end in pair[:2]]
        _make_edges(each, pair, is_edge)
        each.keep_rows(pc.invert(is_edge))
        return


def find_edges(each: TableProfile, index: ValueIndex, is_referred_to: bool) -> None:
    """Link the ends of a table's rows, and make the rows relationships if they are nothing but edges."""
    table, settings = each.table, each.table.settings
    is_asked = settings.join or (bool(table.ends) and settings.join is None)
    declared = {name for names in settings.references for name in table.find_all(names)}
    declared |= table.by_column(settings.promote).keys()
    for pair in pairs_of(each) if not table.mixed else ():
        ends = [pair.start, pair.end]
        if is_asked and not table.ends and len(declared - {*ends}) >= 2:
            return
        others = {name for one in table.references for name in one.columns} - {*ends} - _lists(each)
        is_free = settings.join is None and not declared and not is_referred_to
        is_edge = is_asked or (is_free and not others - {*type_columns(table.columns)} and _only_an_edge(each, pair))
        linked = declared | {name for one in table.references for name in one.columns}
        open_ends = [end for end in ends if end not in linked]
        if open_ends and not (settings.infer and _link_ends(each, pair, open_ends, index, is_edge)):
            is_bare = is_asked or (open_ends == ends and pair.start not in each.doubts and _is_bare(each, pair))
            if not (is_edge and is_bare):
                _doubt_edges(each, pair, open_ends if is_edge else [])
                continue
            table.settings = replace(settings, promote=settings.promote | dict.fromkeys(open_ends, "Node"))
            if not is_asked:
                each.warnings.append(
                    f"{table.place}: no table holds the values of {quoted(ends)}, so each is a Node; "
                    "load it together with the table of its nodes, if there is one"
                )
        if is_edge:
            table.references = [one for one in table.references if {*one.columns} <= {*ends} | declared]
            _make_edges(each, pair, None)
        return


def has_content(each: TableProfile, columns: list[str]) -> bool:
    """Whether any of these columns holds what people search for. Keywords find nodes, and not relationships."""
    return any(name in each.prose or hints.compact(name) in _CONTENT for name in columns)


def _make_edges(each: TableProfile, pair: EndPair, is_edge: pa.BooleanArray | None) -> None:
    table, settings = each.table, each.table.settings
    table.settings = replace(settings, join=True, ends=[pair.start, pair.end])
    if settings.type_from is None and settings.infer and (table.mixed or not settings.label):
        table.settings = replace(table.settings, type_from=type_column(each, is_edge))


def _own_identifier(each: TableProfile, pair: EndPair, is_edge: pa.BooleanArray) -> str | None:
    """The column by which the rows that are edges name the other rows."""
    is_node = pc.invert(is_edge)
    ends = pa.concat_arrays([key_texts(each.values[end].filter(is_edge)) for end in pair[:2]]).unique()
    scalars = [values for name, values in each.values.items() if name not in each.lists]
    differ = any(values.is_valid().equals(is_node) for values in scalars)
    for column in (name for name in all_identifiers(each) if name not in pair):
        ids = key_texts(each.values[column].filter(is_node)).drop_null()
        share = pc.is_in(ends, ids).true_count / len(ends)
        is_plain = pair.sure and (share >= 0.9 or shape_of(spread(ends)) is not Shape.NUMBER)
        if share >= 0.5 and len(ids.unique()) >= 0.75 * len(ids) and (differ or is_plain):
            return column
    return None


def _only_an_edge(each: TableProfile, pair: EndPair) -> bool:
    """Whether a row is nothing but a link. A flight or a message has two ends too, and is a thing of its own."""
    table = each.table
    types = type_columns(table.columns)
    if pair.sure or names_edges(table.name) or any(map(is_relation, types)):
        return True
    rest = [name for name in table.columns if name not in (*pair[:2], *table.key, *types)]
    return not table.nested and not has_content(each, rest) and len(rest) <= (0 if table.key and not types else 2)


def _link_ends(each: TableProfile, pair: EndPair, ends: list[str], index: ValueIndex, is_edge: bool) -> bool:
    """Give the ends their references, if tables hold half of their values."""

    def allowed(identifier: Identifier) -> bool:
        other = identifier.profile
        is_edges = other is each or any(one.sure for one in pairs_of(other))
        return is_target(identifier) and (other.table.mixed or not is_edges)

    find = partial(index.fit, each, allowed=allowed, preference=partial(_preference, each, pair), ends=True)
    samples = {end: each.sample(end) for end in ends}
    pooled = list(dict.fromkeys(value for values in samples.values() for value in values))
    fit = index.fit(each, pooled, lambda one: allowed(one) and names_nodes(one.profile.table.name), str, ends=True)
    fit = fit if fit and fit.share >= 0.5 else find(pooled)
    if not fit or fit.share < 0.5 or any({*fit.found}.isdisjoint(values) for values in samples.values()):
        if fit and is_edge and fit.shape is not Shape.NUMBER and fit.share >= 0.1:
            advice = _advice(each, pair, ends, fit, f"only {fit.share:.0%} of their values are in")
            each.warnings.append(f"{each.table.place}: {advice}")
        return False
    if fit.shape <= Shape.LARGE_INTEGER and not (_names_ids(each, pair) or (is_edge and _links_numbers(each, pair))):
        return False
    if fit.shape is Shape.WORD and not is_edge and fit.share < 0.9:
        return False
    if (fit.rivals and fit.shape is not Shape.OPAQUE) or (fit.shape is Shape.NUMBER and not is_edge):
        if is_edge:
            each.doubts |= dict.fromkeys(ends, _advice(each, pair, ends, fit, f"they fit{names_of(fit.rivals[:2])}"))
        return False
    targets = index.completed(each, ends, fit, allowed)
    each.table.references += [reference_to(end, targets) for end in ends]
    return True


def _preference(each: TableProfile, pair: EndPair, identifier: Identifier) -> tuple[int, ...]:
    """The same file, then `got-nodes` for `got-edges`, then papers for `citing`, then a first identifier."""
    table, other = each.table, identifier.profile.table
    shared = {*hints.stem_words(table.name)} & {*hints.stem_words(other.name)}
    rank = all_identifiers(identifier.profile).index(identifier.column)
    return (
        other.document != table.document,
        -len(shared),
        not hints.can_be(pair.start, other),
        min(rank, 1),
        other.nested,
    )


def _names_ids(each: TableProfile, pair: EndPair) -> bool:
    """Whether the names say that numbers under them are ids."""
    is_triple = any(map(is_relation, type_columns(each.table.columns)))
    return pair.sure or is_triple or hints.is_id_like(pair.start) or names_edges(each.table.name)


def _links_numbers(each: TableProfile, pair: EndPair) -> bool:
    """Whether numbers under names such as `from` and `to` are nodes, and not ranges or coordinates."""
    if any(each.values[end].type != pa.int64() for end in pair[:2]):
        return False
    return hints.stem(pair.start) in _NUMBERED_STARTS and not may_be_ranges(each, pair)


def _is_bare(each: TableProfile, pair: EndPair) -> bool:
    """Whether the rows are a graph by themselves: their names say so, or some value is at both ends."""
    table = each.table
    types = type_columns(table.columns)
    if pair.sure and (names_edges(table.name) or any(map(is_relation, types)) or "node" in hints.compact(pair.start)):
        return True
    starts, ends = (key_texts(each.distinct(end)) for end in pair[:2])
    shared = pc.is_in(starts, ends).true_count
    if pc.mean(pc.count_substring(starts[:1000], " ")).as_py() >= _SENTENCE_SPACES:  # texts and their translations
        return False
    if pair.sure:  # In data for training, `target` comes first and is a class.
        return bool(shared) and (
            bool(table.document) or table.columns.index(pair.start) < table.columns.index(pair.end)
        )
    # With no table of nodes to confirm them, the numbers must not be the bounds of bins either.
    is_named = _names_ids(each, pair) or (
        _links_numbers(each, pair)
        and hints.stem(pair.start) != "start"
        and (each.uniqueness(pair.start) < 1 or pc.greater(*(each.values[end] for end in pair[:2])).true_count > 0)
    )
    if shape_of(spread(starts)) <= Shape.LARGE_INTEGER and not is_named:
        return False
    return names_edges(table.name) or any(map(is_relation, types)) or 5 * shared >= min(len(starts), len(ends))


def _doubt_edges(each: TableProfile, pair: EndPair, open_ends: list[str]) -> None:
    """Advise making nodes of the ends, if their names are sure, or if they are words that both ends share."""
    values = [key_texts(each.distinct(end)) for end in pair[:2]]
    is_shared = len(distinct(pa.concat_arrays(values))) < sum(map(len, values))
    is_text = shape_of(spread(values[0])) > Shape.LARGE_INTEGER
    if open_ends and pair.sure:
        remedy = setting(each.table, ends=[pair.start, pair.end])
        each.doubts.setdefault(open_ends[0], f"the rows stay nodes; if each is an edge, {remedy}")
    elif is_shared and is_text and hints.stem(pair.start) in ("from", "origin", "source", "sender", "src"):
        remedy = setting(each.table, promote=dict.fromkeys(pair[:2], "Node"))
        cause = f"{quoted(pair[:2])} make no links, as no table holds their values"
        each.doubts.setdefault(pair.start, f"{cause}; to link the records that share a value, {remedy}")


def _advice(each: TableProfile, pair: EndPair, ends: list[str], fit: Fit, cause: str) -> str:
    target = ALTERNATIVE.join(dict.fromkeys(map(str, fit.targets)))
    remedy = setting(each.table, references=dict.fromkeys(ends, target), ends=[pair.start, pair.end])
    return f"{quoted(ends)} are not linked to a table: {cause} {target}; to link them, {remedy}"


def _lists(each: TableProfile) -> set[str]:
    return each.lists | each.table.by_column(each.table.settings.split).keys()
