"""The searches as plain Cypher, which needs no plugin. Each script is one statement that takes parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

__all__ = ["NAMES", "script", "statement"]

NAMES = ("match", "near", "distance", "hierarchy", "within", "rank")

_UNBOUNDED = {math.inf: "Infinity", -math.inf: "-Infinity"}
_TOKEN = re.compile(r"""//[^\n]*|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\$(\w+)(?:\.(\w+))?""")


def script(name: str) -> str:
    """The text of a script, to run with parameters through any driver."""
    if name not in NAMES:
        raise ValueError(f"there is no script {name!r}; the scripts are {', '.join(NAMES)}")
    return files(__name__).joinpath(f"{name}.cypher").read_text(encoding="utf-8")


def statement(name: str, /, **parameters: Any) -> str:
    """The script with its parameters written in as literals, ready to paste into the Browser."""
    parameters.setdefault("options", {})

    def written(token: re.Match[str]) -> str:
        parameter, key = token.groups()
        if parameter is None:
            return token[0]
        if parameter not in parameters:
            raise ValueError(f"the script {name!r} needs the parameter {parameter!r}")
        value = parameters[parameter].get(key) if key else parameters[parameter]
        return f"({_literal(value)})" if isinstance(value, str) and "\\" in value else _literal(value)

    return _TOKEN.sub(written, script(name)).rstrip()


def _literal(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower().replace("none", "null")
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(value).replace("e+", "e") if math.isfinite(value) else f"toFloat('{_UNBOUNDED.get(value, 'NaN')}')"
    if isinstance(value, str):
        return "'" + "".join(map(_character, value)) + "'"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_name(name)}: {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    raise ValueError(f"a {type(value).__name__} cannot be written as a Cypher literal")


def _character(character: str) -> str:
    """Cypher reads \\u escapes before anything else, so a backslash never stands before a u."""
    if character == "\\":
        return "\\\\' + '"
    if character == "'":
        return "\\'"
    if character.isprintable():
        return character
    units = character.encode("utf-16-be", "replace")
    return "".join(f"\\u{units[at : at + 2].hex()}" for at in range(0, len(units), 2))


def _name(name: str) -> str:
    if "\\" in name or not name.isprintable() or not name:
        raise ValueError(f"{name!r} cannot be written as a key of a Cypher map; run the script with parameters instead")
    return "`" + name.replace("`", "``") + "`"
