"""Public names explain themselves, their examples run, and each search's signature agrees with its declaration."""

import dataclasses
import doctest
import inspect
import re
import typing
from functools import cached_property

import pytest

import nearwise
from nearwise.demo import FILMS
from nearwise.search.common.options import SEARCHES
from tests.surface.describe import NOT_MADE_BY_USERS, PROTOCOL_METHODS, public_members, public_objects

DEFINED = {name: value for name, value in public_objects() if inspect.isfunction(value) or inspect.isclass(value)}


def faults(name, value):
    text = inspect.getdoc(value) or ""
    if not text or text.startswith(f"{name.rpartition('.')[2]}("):  # a dataclass makes up a docstring
        yield f"{name} has no docstring"
    explained = set(re.findall(r"^ {4}\**(\w+):", text, re.MULTILINE))
    yield from (f"{name} does not explain {each}" for each in arguments_of(value) if each not in explained)
    if inspect.isfunction(value):
        returns = inspect.signature(value).return_annotation not in ("None", "NoReturn")
        if returns and not re.search(r"^(Returns|Yields):", text, re.MULTILINE):
            yield f"{name} does not explain its result"
    elif inspect.isclass(value):
        for word, member in public_members(value).items():
            member = getattr(value, word) if isinstance(member, classmethod | staticmethod) else member
            if word not in PROTOCOL_METHODS and (callable(member) or isinstance(member, property | cached_property)):
                yield from faults(f"{name}.{word}", getattr(member, "__func__", member))


def arguments_of(value):
    if dataclasses.is_dataclass(value):
        names = vars(value).get("__annotations__", ())
    elif inspect.isclass(value):
        is_made = inspect.isfunction(value.__init__) and value.__name__ not in NOT_MADE_BY_USERS
        names = inspect.signature(value).parameters if is_made and value.__init__.__module__ != "typing" else ()
    else:
        names = inspect.signature(value).parameters if inspect.isfunction(value) else ()
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


@pytest.mark.parametrize("name", DEFINED)
def test_every_argument_and_result_is_explained(name):
    assert list(faults(name, DEFINED[name])) == []


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("films")) as db:
        db.load(FILMS)
        yield db


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_has_an_example_that_runs(search, films):
    [example] = doctest.DocTestFinder().find(getattr(nearwise.Database, search), globs={"db": films})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0


@pytest.mark.parametrize("search", SEARCHES)
def test_a_method_has_the_declared_inputs_and_options(search):
    method, declared = getattr(nearwise.Database, search), SEARCHES[search]
    _, *parameters = inspect.signature(method).parameters.values()
    actual = [(each.name, ... if each.default is each.empty else each.default) for each in parameters]
    assert actual == [(each.name, each.default) for each in (*declared.inputs, *declared.options)]
    hints = typing.get_type_hints(method)
    assert all(hints[each.name] == each.type for each in declared.options if each.choices)
