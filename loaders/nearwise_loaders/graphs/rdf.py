"""Maps RDF to a property graph: resources become nodes, `rdf:type` gives labels, and literals become properties.

Oxigraph parses every syntax, and has no way to fetch anything. The statements are held until the file ends, since those
about one resource may be anywhere in it.
"""

from __future__ import annotations

import datetime as dt
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pyoxigraph import BlankNode, Literal, NamedNode

from ..archives import lasting_path
from ..batches import Batch
from ..builder import BatchBuilder
from ..naming import upper_snake
from ..values import storable, storable_properties
from .attributes import graph_id, has_caption
from .rdf_syntax import statements

DEFAULT_LABEL = "Resource"
_RDF, _XSD = "http://www.w3.org/1999/02/22-rdf-syntax-ns#", "http://www.w3.org/2001/XMLSchema#"
_TYPE, _FIRST, _REST, _NIL = (_RDF + name for name in ("type", "first", "rest", "nil"))
_INTEGERS = "integer int long short byte nonNegativeInteger positiveInteger unsignedInt unsignedLong gYear"
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(_INTEGERS.split(), int),
    **dict.fromkeys(["double", "float"], float),
    "decimal": Decimal,
    "boolean": {"true": True, "1": True, "false": False, "0": False}.__getitem__,
    "date": dt.date.fromisoformat,
    "dateTime": dt.datetime.fromisoformat,
    "time": dt.time.fromisoformat,
}

_Objects = dict[str, dict[Any, None]]  # by predicate, each once and in the file's order


def rdf_batches(path: Path, encoding: str | None, label: str | None, warnings: list[str]) -> Iterator[Batch]:
    described: dict[Any, _Objects] = defaultdict(lambda: defaultdict(dict))
    quoted = 0
    for subject, predicate, object in statements(path, encoding, warnings):
        if isinstance(subject, NamedNode | BlankNode) and isinstance(object, NamedNode | BlankNode | Literal):
            described[subject][predicate.value][object] = None
        else:
            quoted += 1
    if quoted:
        warnings.append(f"{path}: left out {quoted:,} statements about other statements")
    if not described:
        warnings.append(f"{path}: the file has no statements")
    yield from _Mapper(dict(described), label, path).batches()


class _Mapper:
    def __init__(self, described: dict[Any, _Objects], label: str | None, path: Path) -> None:
        self._described, self._label, self._builder = described, label, BatchBuilder()
        self._file_tag = hashlib.blake2s(os.fsencode(lasting_path(path)), digest_size=4).hexdigest()
        self._blank_numbers: dict[BlankNode, int] = {}
        self._undescribed: dict[Any, None] = {}

    def batches(self) -> Iterator[Batch]:
        for subject, objects in self._described.items():
            if not self._is_list(subject):
                self._add(subject, objects)
            if self._builder.full:
                yield from self._builder.drain()
        for resource in self._undescribed:
            self._add(resource, {})
            if self._builder.full:
                yield from self._builder.drain()
        yield from self._builder.drain()

    def _add(self, subject: Any, objects: _Objects) -> None:
        id, labels, literals = self._id(subject), [], defaultdict(list)
        for predicate, terms in objects.items():
            name = local_name(predicate)
            for term, position in (item for each in terms for item in self._items(each)):
                if isinstance(term, Literal):
                    literals[name].append(term)
                elif predicate == _TYPE and isinstance(term, NamedNode):
                    labels.append(local_name(term.value))
                else:
                    if term not in self._described or self._is_list(term):
                        self._undescribed[term] = None
                    self._builder.add_relationship(upper_snake(name), id, self._id(term), {"position": position})
        properties = storable_properties({name: _property(terms) for name, terms in literals.items()})
        if isinstance(subject, NamedNode) and not has_caption(properties):
            properties["local_name"] = local_name(subject.value).replace("_", " ")
        names = (self._label,) if self._label else tuple(dict.fromkeys(labels)) or (DEFAULT_LABEL,)
        self._builder.add_node(names, id, properties)

    def _items(self, term: Any) -> Iterator[tuple[Any, int | None]]:
        """The term itself or, for a collection such as `(ex:a ex:b)`, its items with their positions."""
        if not self._is_list(term) and term.value != _NIL:
            yield term, None
        cells: dict[Any, None] = {}
        while self._is_list(term) and term not in cells:
            cells[term] = None
            yield from ((item, len(cells) - 1) for item in self._described[term][_FIRST])
            term = next(iter(self._described[term][_REST]))

    def _is_list(self, term: Any) -> bool:
        return isinstance(term, BlankNode) and self._described.get(term, {}).keys() == {_FIRST, _REST}

    def _id(self, term: Any) -> str:
        if isinstance(term, NamedNode):
            return graph_id(term.value)
        # The parser names anonymous nodes at random, so they are numbered.
        return f"_:{self._blank_numbers.setdefault(term, len(self._blank_numbers) + 1)}@{self._file_tag}"


def local_name(iri: str) -> str:
    """The last part of an IRI: `label` for http://www.w3.org/2000/01/rdf-schema#label."""
    parts = re.split("[/#]" if "/" in iri else "[:#]", iri.rstrip("/#"))
    return str(storable(unquote(parts[-1]).replace("\0", ""))) or iri


def _property(literals: list[Literal]) -> Any:
    """One value, or a list of them. English and untagged texts come first, as a caption shows only the first."""
    ordered = sorted(literals, key=lambda each: (each.language or "en").partition("-")[0] != "en")
    values = list(map(_value, ordered))
    if len(set(map(type, values))) > 1 and any(isinstance(value, str) for value in values):
        values = [each.value for each in ordered]
    return values[0] if len(set(values)) == 1 else values


def _value(literal: Literal) -> Any:
    if parse := _PARSERS.get(literal.datatype.value.removeprefix(_XSD)):
        with suppress(ValueError, KeyError, ArithmeticError):
            return storable(parse(literal.value))
    return literal.value
