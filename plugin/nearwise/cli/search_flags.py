"""Turns a search's declared options into flags of its command."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_args

import typer

from ..search.common.options import SEARCHES, Argument
from . import where

Command = Callable[..., None]


def with_options(search: str) -> Callable[[Command], Command]:
    """Show a flag for each of the search's options in place of the parameter `options`, which gets their values."""
    declared = SEARCHES[search].options

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            command(options={option.name: _value(option, given.pop(option.name)) for option in declared}, **given)

        parameters: list[inspect.Parameter] = []
        for parameter in inspect.signature(command, eval_str=True).parameters.values():
            parameters += map(_flag, declared) if parameter.name == "options" else [parameter]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _flag(option: Argument) -> inspect.Parameter:
    kind, default, meaning, metavar = option.type, option.default, option.meaning, None
    if option.name == "limit":
        kind, default, metavar = str, str(default), "N|all"
    elif option.name == "where":
        kind, meaning, metavar = list[str] | None, where.HELP, "TEST"
    elif option.choices:  # the search itself refuses other text, with near spellings
        kind, metavar = str, "|".join(option.choices)
    elif list[str] in get_args(kind):
        kind, meaning = list[str] | None, f"{meaning} Repeat the flag for several."
    flag = typer.Option(f"--{option.name.replace('_', '-')}", help=meaning, metavar=metavar)
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


def _value(option: Argument, given: Any) -> Any:
    if option.name == "limit":
        return _limit(given)
    if option.name == "where":
        return where.where_of(given)
    return None if given == [] else given


def _limit(text: str) -> int | None:
    if text.lower() in ("all", "none"):
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise typer.BadParameter(f"{text!r} is neither a whole number from 0 up nor 'all'", param_hint="--limit")
    return int(text)
