"""Reads `--where`, which is JSON or a short comparison such as `year>=1990`."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

import typer

HELP = "Give only nodes whose properties pass, as in 'year>=1990' or as JSON. Repeat the flag for several."

_OPERATORS = {"=": "$eq", "==": "$eq", "!=": "$ne", "<>": "$ne", "<": "$lt", "<=": "$lte", ">": "$gt", ">=": "$gte"}
_COMPARISON = re.compile(r"\s*([^=<>]+?)\s*(==|!=|<>|<=|>=|=|<|>)\s*(.*?)\s*", re.DOTALL)


def where_of(texts: Sequence[str] | None) -> dict[str, Any] | None:
    conditions = [each for each in map(_condition, texts or ()) if each]
    return {"$and": conditions} if len(conditions) > 1 else next(iter(conditions), None)


def _condition(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("{"):
        try:
            return dict(json.loads(text))
        except (ValueError, RecursionError) as error:
            advice = "put it in single quotes, so that the shell leaves its quotes and $ alone"
            raise typer.BadParameter(f"it is not valid JSON ({error}); {advice}", param_hint="--where") from None
    if not (found := _COMPARISON.fullmatch(text)):
        message = f"{text!r} is neither JSON nor a comparison such as 'year>=1990', whose quotes the shell needs"
        raise typer.BadParameter(message, param_hint="--where")
    name, sign, value = found.groups()
    return {name: {_OPERATORS[sign]: _value(value)}}


def _value(text: str) -> Any:
    """A number, a boolean, quoted text or a list, as JSON has them. Anything else is text."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text
