"""Reads and checks the settings that a user gives."""

from __future__ import annotations

import json
import os
import tomllib
import typing
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from nearwise_loaders.settings import TableSettings

from ..errors import SettingsError, did_you_mean
from . import SECTIONS, Settings

_SHAPES: dict[str, Any] = {"load": dict[str, TableSettings], **SECTIONS}


def read_settings(source: str | os.PathLike[str] | Mapping[str, Any], kept: Mapping[str, Any]) -> Settings:
    """Settings from a TOML file or a mapping. Those equal to the `kept` ones were checked when they were kept."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise SettingsError(f"settings are the path of a TOML file, or a dict, not {type(source).__name__}")
    place = "settings" if isinstance(source, Mapping) else os.fspath(source)
    try:
        text = json.dumps(source if isinstance(source, Mapping) else _toml(Path(source)), default=_plain)
        if text not in (json.dumps(kept), json.dumps(_without_level(kept))):
            _check(json.loads(text))
        return Settings.of(json.loads(text))
    except (TypeError, ValueError, RecursionError) as error:
        raise SettingsError(f"{place}: {error}") from None


def _without_level(kept: Mapping[str, Any]) -> dict[str, Any]:
    """The kept settings as they were given, if `index(publish=…)` added the level."""
    index = {name: value for name, value in kept.get("index", {}).items() if name != "publish"}
    return {name: index if name == "index" else section for name, section in kept.items() if index or name != "index"}


def _toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SettingsError(f"cannot be read: {error.strerror}") from None
    try:
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError as error:
        raise SettingsError(f"byte {error.start} is not UTF-8; save the file as UTF-8") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise SettingsError(f"no setting takes a value such as {value!r}")


def _check(given: dict[str, Any]) -> None:
    from pydantic import TypeAdapter, ValidationError

    for name, section in given.items():
        if name not in _SHAPES:
            raise SettingsError(f"there is no section [{name}]{did_you_mean(name, _SHAPES)}")
        _check_names(name, section, _SHAPES[name])
        try:
            TypeAdapter(_SHAPES[name]).validate_json(json.dumps(section), strict=True)
        except ValidationError as error:
            # Of a union's members, the one that got furthest says most.
            fault = max(error.errors(), key=lambda each: len(each["loc"]))
            if isinstance(own := fault.get("ctx", {}).get("error"), SettingsError):
                raise own from None
            where = ".".join([name, *_steps(section, fault["loc"])])
            raise SettingsError(f"{where} cannot be {fault['input']!r}: {fault['msg'].lower()}") from None


def _check_names(place: str, value: Any, shape: Any) -> None:
    """Refuse unknown keys at any depth, with near spellings."""
    origin, members = typing.get_origin(shape), typing.get_args(shape)
    if isinstance(value, list) and origin is list:
        for item in value:
            _check_names(place, item, members[0])
    elif isinstance(value, dict) and origin is dict:
        for key, item in value.items():
            _check_names(f"{place}.{key}", item, members[1])
    elif isinstance(value, dict) and (is_dataclass(shape) or hasattr(shape, "__required_keys__")):
        known = {name: hint for name, hint in typing.get_type_hints(shape).items() if not name.startswith("_")}
        for key, item in value.items():
            if key not in known:
                raise SettingsError(f"[{place}] has no setting {key!r}{did_you_mean(key, known)}")
            _check_names(f"{place}.{key}", item, known[key])
    elif origin not in (list, dict):
        for member in members:
            _check_names(place, value, member)


def _steps(value: Any, location: tuple[int | str, ...]) -> list[str]:
    """The keys along pydantic's location, without the names of types that it mixes in."""
    steps = []
    for step in location:
        if (isinstance(value, dict) and step in value) or (isinstance(value, list) and step in range(len(value))):
            steps.append(str(step))
            value = value[step]  # type: ignore[index]
    return steps
