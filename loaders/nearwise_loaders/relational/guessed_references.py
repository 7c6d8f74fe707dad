"""Foreign keys whose names point at no table, so that their values must be the evidence.

The less likely a value is to match by chance (`evidence.py`), the less else is asked for. One UUID is enough. Small
integers fit many keys, so they need a second sign, and a column that lacks one gets a warning in place of links.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from ..naming import words
from . import hints
from .advice import doubt_reference, names_of
from .evidence import Shape, are_telling, nearly_all, readings, shape_of
from .graph_hints import EndPair, end_pairs, names_edges
from .keys import identifies, main_identifiers
from .named_references import Found
from .profiles import TableProfile
from .value_index import Fit, Identifier, ValueIndex


class GuessedReferences:
    """Guesses among `profiles`, for the `columns` that are named when it is made."""

    def __init__(self, profiles: Sequence[TableProfile], columns: Iterable[tuple[TableProfile, str]]) -> None:
        self._readings = {(each, column): _readings(each, column) for each, column in columns}
        probes = (value for cells in self._readings.values() for values in cells.values() for value in values)
        self.index = ValueIndex(profiles, probes)

    def find(self, each: TableProfile, column: str, name: str) -> Found | None:
        """The reference that the values of a column show. `name` is the column's own, or a stub's field."""
        allowed, fits = partial(_may_refer, each, column), {}
        for separator, values in self._readings[each, column].items():
            is_allowed = partial(_may_hold, each, shape_of(values), allowed)
            preference = partial(_preference, each, name)
            is_end = hints.is_pointer(column) and shape_of(values) >= Shape.WORD
            if found := self.index.fit(each, values, is_allowed, preference, ends=is_end):
                fits[separator] = found
        if not fits:
            return None
        separator = max(fits, key=lambda separator: fits[separator].share)
        fit = fits[separator]
        if each.restates(column, *fit.targets[0]):
            return None
        is_list = bool(separator) or column in each.lists
        if fit.shape <= Shape.LARGE_INTEGER:
            is_sure, is_likely = _judge_numbers(each, column, name, fit)
        else:
            is_sure, is_likely = _judge_text(name, fit, self._readings[each, column][separator], is_list)
        if is_sure and (not fit.rivals or fit.shape is Shape.OPAQUE):
            return Found(self.index.completed(each, [] if separator else [column], fit, allowed), separator)
        if is_likely:
            cause = f"its name points at no table, though its values fit{names_of(reversed(fit.rivals[:2]))}"
            cause = cause if fit.share >= 0.9 else f"only {fit.share:.0%} of its values are in"
            doubt_reference(each, column, cause, fit.targets, separator, is_stub=name != column)
        return None


def may_be_guessed(each: TableProfile, column: str) -> bool:
    """A table's own key and name refer to nothing. Numbers are not compared unless their name speaks of an id."""
    table = each.table
    if (column,) == table.key or hints.is_name(column) or column in hints.key_candidates(table):
        return False
    if table.has_declared_links or not each.is_filled(column):
        return False
    return _names_an_id(column) or hints.names_a_person(column) or not _holds_numbers(each, column)


def is_target(identifier: Identifier) -> bool:
    """Whether a column identifies nodes, and not edges or the rows of yet another table."""
    table = identifier.profile.table
    refers = any(identifier.column in reference.columns for reference in table.references)
    return not refers and (table.mixed or not (table.ends or table.settings.join))


def _judge_numbers(each: TableProfile, column: str, name: str, fit: Fit) -> tuple[bool, bool]:
    """Whether numbers are surely a reference, and whether they are likely to be one."""
    other = fit.targets[0].profile
    if not nearly_all(len(fit.found), fit.total, fit.shape):
        return False, False
    if not _names_an_id(name):
        return False, _names_its_people(name, other)
    if any(column in pair[:2] and may_be_ranges(each, pair) for pair in end_pairs(each.table.columns)):
        return False, False
    links = sum(hints.is_role(column) or hints.is_id_like(column) for column in each.table.columns)
    only_links = not each.table.key and links == 2 and not each.table.nested
    if not _names_a_part(each, column):  # Beside `film_id`, a `user_id` is no second film.
        if hints.is_people(name) and not hints.holds_people(other.table) and fit.shape is Shape.NUMBER:
            return False, False
        is_taken = any(reference.target is other.table for reference in each.table.references)
        is_only_a_pair = len(each.table.columns) == 2 or hints.stem(name).endswith("ed")  # as `cited_id` is
        only_links = only_links and fit.share == 1 and (is_only_a_pair or not is_taken)
    # Any nested record with an id of its own fits some table, so its name must give a sign too.
    is_likely = name == column or _names_its_people(name, other)
    return fit.shape is Shape.LARGE_INTEGER or only_links or _abbreviates(name, other), is_likely


def may_be_ranges(each: TableProfile, pair: EndPair) -> bool:
    """Whether the numbers under `start` and `end` may bound ranges, which run upwards.

    `from` and `to` name edges more often, so their ranges must also lie apart.
    """
    first = hints.compact(pair.start)
    if first not in ("start", "from") or names_edges(each.table.name) or each.lists & {*pair[:2]}:
        return False
    starts, ends = (each.values.get(end) for end in pair[:2])
    if starts is None or ends is None or not starts.type == ends.type == pa.int64():
        return False
    if pc.greater(starts, ends).true_count:
        return False
    return first == "start" or (each.uniqueness(pair.start) == 1 and not pc.is_in(starts, ends).true_count)


def _judge_text(name: str, fit: Fit, values: list[str], is_list: bool) -> tuple[bool, bool]:
    """Whether text is surely a reference, and whether it is likely to be one."""
    is_linking, fits = hints.is_linking(name), nearly_all(len(fit.found), fit.total, fit.shape)
    target = fit.targets[0].column
    # A sample of a larger collection, such as some papers with their citations, holds few of the records referred to.
    is_id = (hints.is_id_like(target) or hints.is_public_id(target)) and shape_of(values) >= Shape.CODE
    if fit.shape is Shape.OPAQUE:
        return is_id or fit.share >= 0.5, is_linking
    if fit.shape is Shape.CODE:
        is_sure = (fits and (is_linking or is_list or len(fit.found) > 1)) or (is_linking and is_id)
        return is_sure, fit.share >= 0.5
    is_telling = are_telling(fit.found)
    is_sure = fits and (is_linking or is_telling or (is_list and len(fit.found) > 1))
    return is_sure or (is_linking and is_telling and fit.share >= 0.5), fit.share >= 0.5 and (is_linking or is_telling)


def _may_refer(each: TableProfile, column: str, identifier: Identifier) -> bool:
    other, target = identifier
    if other is each:
        is_end = any({column, target} == {*pair[:2]} for pair in end_pairs(each.table.columns))
        return target != column and not is_end and is_target(identifier)
    if target == column and (other.table.label == each.table.label or other.table.columns == each.table.columns):
        return False  # Two parts or two editions of one table
    # An order's copy of its customer's name is no second reference.
    is_copy = words(column)[-1:] in (["name"], ["title"], ["summary"], ["email"])
    return is_target(identifier) and not (is_copy and any(one.target is other.table for one in each.table.references))


def _may_hold(each: TableProfile, shape: Shape, allowed: Callable[[Identifier], bool], identifier: Identifier) -> bool:
    """Numbers are compared only with a table's first identifier. Small ones fit their own table's by chance."""
    other, target = identifier
    if shape <= Shape.LARGE_INTEGER:
        first = next((name for name in main_identifiers(other) if identifies(other, name)), None)
        if target != first or (other is each and shape is Shape.NUMBER):
            return False
    return allowed(identifier)


def _preference(each: TableProfile, name: str, identifier: Identifier) -> tuple[bool, ...]:
    other, target = identifier
    is_main = target in main_identifiers(other)[:1]
    is_named = _abbreviates(name, other) or _names_its_people(name, other)
    return not is_named, other.table.nested, other.table.document != each.table.document, not is_main


def _abbreviates(name: str, other: TableProfile) -> bool:
    return any(hints.abbreviates(word, hints.compact(other.table.name)) for word in words(name)[:1])


def _names_a_part(each: TableProfile, column: str) -> bool:
    """Whether the name says what part its target plays, as `friend_id` does, and not what kind of thing it is."""
    is_end = any(column in pair[:2] for pair in end_pairs(each.table.columns))
    return (
        is_end or hints.is_role(column) or hints.names_own_table(column, counts=False) or hints.names_a_person(column)
    )


def _names_its_people(name: str, other: TableProfile) -> bool:
    return hints.names_a_person(name) and hints.holds_people(other.table)


def _names_an_id(name: str) -> bool:
    return hints.is_role(name) or hints.is_pointer(name) or hints.compact(name).endswith(("id", "ids"))


def _holds_numbers(each: TableProfile, column: str) -> bool:
    return shape_of(each.sample(column)[:50]) <= Shape.LARGE_INTEGER


def _readings(each: TableProfile, column: str) -> dict[str, list[str]]:
    sample = each.sample(column)
    return {"": sample} if column in each.lists else readings(sample, spaces=hints.is_linking(column))
