"""The searches as plain Cypher, which needs no plugin. Each script is one statement that takes parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, Literal, get_args

__all__ = ["NAMES", "script", "statement"]

ScriptName = Literal["match", "near", "distance", "hierarchy", "within", "rank"]

NAMES: tuple[ScriptName, ...] = get_args(ScriptName)
"""The names of the scripts."""

_INFINITIES = {math.inf: "Infinity", -math.inf: "-Infinity"}
# Comments and strings are matched too, so that a $ within one is not taken for a parameter.
_TOKEN = re.compile(r"""//[^\n]*|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\$(\w+)(?:\.(\w+))?""")


def script(name: ScriptName) -> str:
    """Read a script, to run it with parameters through any driver.

    Args:
        name: Which script. Its first lines list its parameters and options.

    Returns:
        The text of one Cypher statement.

    Raises:
        ValueError: There is no script of this name.
    """
    if name not in NAMES:
        raise ValueError(f"there is no script {name!r}; the scripts are {', '.join(NAMES)}")
    return files(__name__).joinpath(f"{name}.cypher").read_text(encoding="utf-8")


def statement(name: ScriptName, /, **parameters: Any) -> str:
    """Write a script's parameters into it as literals, so that it can be pasted into Neo4j Browser.

    Args:
        name: Which script.
        **parameters: The script's parameters: None, booleans, numbers, strings, and lists and mappings of those.
            `options` is empty by default.

    Returns:
        One Cypher statement that takes no parameters.

    Raises:
        ValueError: There is no script of this name, a parameter is missing, or a value or a mapping's key cannot be
            written as a Cypher literal.

    Examples:
        >>> "'Travolta Cage'" in statement("near", find="movie", near="Travolta Cage", options={"limit": 5})
        True
    """
    parameters.setdefault("options", {})

    def substitute(token: re.Match[str]) -> str:
        parameter, key = token.groups()
        if parameter is None:
            return token[0]
        if parameter not in parameters:
            raise ValueError(f"the script {name!r} needs the parameter {parameter!r}")
        value = parameters[parameter].get(key) if key else parameters[parameter]
        return f"({_literal(value)})" if isinstance(value, str) and "\\" in value else _literal(value)

    return _TOKEN.sub(substitute, script(name)).rstrip()


def _literal(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower().replace("none", "null")
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return repr(value).replace("e+", "e") if math.isfinite(value) else f"toFloat('{_INFINITIES.get(value, 'NaN')}')"
    if isinstance(value, str):
        return "'" + "".join(map(_escaped, value)) + "'"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_map_key(name)}: {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    raise ValueError(f"a {type(value).__name__} cannot be written as a Cypher literal")


def _escaped(character: str) -> str:
    """Cypher reads \\u escapes before anything else, so a backslash never stands before a u."""
    if character == "\\":
        return "\\\\' + '"
    if character == "'":
        return "\\'"
    if character.isprintable():
        return character
    units = character.encode("utf-16-be", "replace")
    return "".join(f"\\u{units[at : at + 2].hex()}" for at in range(0, len(units), 2))


def _map_key(name: str) -> str:
    if "\\" in name or not name.isprintable() or not name:
        raise ValueError(f"{name!r} cannot be written as a key of a Cypher map; run the script with parameters instead")
    return "`" + name.replace("`", "``") + "`"
