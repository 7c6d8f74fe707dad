"""The YAML or TOML properties at the top of a note."""

from __future__ import annotations

import datetime as dt
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import yaml

_BLOCK = re.compile(r"(---|\+\+\+)[ \t]*\n(.*?)^(?:\1|\.\.\.)[ \t]*$\n?", re.DOTALL | re.MULTILINE)
# PyYAML's own rules would turn NO into false, 007 into 7 and 12:30 into 750.
_SCALARS: dict[str, Callable[[str], Any]] = {
    "|~|null": lambda text: None,
    "[Tt]rue|[Ff]alse": lambda text: text.lower() == "true",
    r"-?(0|[1-9]\d{0,17})(\.\d+)?": Decimal,
    r"\d{4}-\d\d-\d\d": dt.date.fromisoformat,
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*": dt.datetime.fromisoformat,
}


def split_front_matter(text: str) -> tuple[dict[str, Any], str]:
    """A note's properties and the rest of its text. Raises ValueError if the properties cannot be read."""
    if not (block := _BLOCK.match(text)):
        return {}, text
    try:
        if block[1] == "+++":
            return tomllib.loads(block[2]), text[block.end() :]
        tree = yaml.compose(block[2], yaml.BaseLoader)
        properties = {} if tree is None else _value(tree, set())
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(getattr(error, "problem", None) or "it is malformed") from None
    # Two rules with a paragraph between them are not front matter.
    return (properties, text[block.end() :]) if isinstance(properties, dict) else ({}, text)


def _value(node: yaml.Node, seen: set[int]) -> Any:
    if isinstance(node, yaml.ScalarNode):
        for pattern, parse in _SCALARS.items() if node.style is None else ():
            with suppress(ValueError):
                if re.fullmatch(pattern, node.value):
                    return parse(node.value)
        return node.value
    if id(node) in seen:  # Aliases of aliases can make a few lines expand without end.
        raise ValueError("an alias repeats a list or a mapping")
    seen.add(id(node))
    if isinstance(node, yaml.MappingNode):
        return {name.value: _value(value, seen) for name, value in node.value if isinstance(name, yaml.ScalarNode)}
    items = [_value(item, seen) for item in node.value]
    is_link = getattr(node, "flow_style", False) and len(items) == 1 and isinstance(items[0], list)
    # Without quotation marks, YAML takes the link [[Oslo]] for a list in a list.
    return f"[[{', '.join(map(str, items[0]))}]]" if is_link else items
