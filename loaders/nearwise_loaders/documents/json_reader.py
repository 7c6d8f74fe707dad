"""A streaming JSON parser, which reads documents larger than memory.

A value that fits the buffer is decoded in one call of the standard library's C scanner. A larger one comes as a
`StreamedArray` or a `StreamedObject`, which decodes its parts one at a time.

`json.load` needs the whole document in memory. ijson streams, but its C backend refuses the `NaN` that Python writes,
and its errors name no line.
"""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ..batches import SourceError
from ..files import open_utf8
from ..values import MAX_VALUE_BYTES
from .limits import MAX_DEPTH, TOO_DEEP, TOO_LARGE

WINDOW = 1 << 18  # characters; a shorter value is always decoded in one call
_SPACE = re.compile(r"[ \t\n]*").match
_BETWEEN_DOCUMENTS = re.compile(r"[ \t\n\ufeff\x1a\x1e]*").match  # also left by joined files and RFC 7464
_NEXT_LINE = re.compile(r"[ \t\n]*(?=\{)").match
_NEXT_ITEM = re.compile(r"[ \t\n]*,[ \t\n]*(?=\{)").match
_PARTIAL_TOKEN = 12  # the longest token that may be cut off and so look wrong: an escaped surrogate pair


class StreamedArray:
    """A JSON array that is decoded as it is iterated, which can be done once."""

    def __init__(self, items: Iterator[Any]) -> None:
        self.rest = items

    def __iter__(self) -> Iterator[Any]:
        return self.rest


class StreamedObject:
    """A JSON object that is decoded as its `items` are iterated, which can be done once."""

    def __init__(self, members: Iterator[tuple[str, Any]]) -> None:
        self.rest = members

    def items(self) -> Iterator[tuple[str, Any]]:
        return self.rest


@contextmanager
def open_json(path: Path, encoding: str) -> Iterator[JsonReader]:
    with open_utf8(path, encoding) as file:
        yield JsonReader(io.TextIOWrapper(file, "utf-8"), path)


class JsonReader:
    def __init__(self, file: TextIO, path: Path) -> None:
        self.repeated_names: dict[str, None] = {}
        self.unwrap: Callable[[dict[str, Any]], Any] | None = None
        """What to make of an object whose first name starts with `$`."""
        self._file, self._path = file, path
        self._buffer, self._at, self._ended = "", 0, False
        self._lines_dropped = self._characters_dropped = self._value_start = 0
        self._decode = json.JSONDecoder(object_pairs_hook=self._object).raw_decode

    def documents(self, *, streamed: bool = False) -> Iterator[Any]:
        """The values at the top level: one for JSON, many for JSON Lines. `streamed` streams even the small ones."""
        while not self.at_end():
            value = self._value(0, streamed)
            yield value
            if isinstance(value, StreamedArray | StreamedObject):
                _exhaust(value)
            yield from self._buffered_objects(_NEXT_LINE, 0)

    def at_end(self) -> bool:
        """Whether nothing follows the top-level value just read."""
        return not self._peek(_BETWEEN_DOCUMENTS)

    def whole(self, value: Any, start: int | None = None) -> Any:
        """`value` as plain lists and dicts, with any streamed part read to its end."""
        if not isinstance(value, StreamedArray | StreamedObject):
            return value
        start = self.offset if start is None else start
        parts = {}
        for name, part in enumerate(value) if isinstance(value, StreamedArray) else value.items():
            parts[name] = self.whole(part, start)
            self.check_size(start)
        return list(parts.values()) if isinstance(value, StreamedArray) else parts

    @property
    def offset(self) -> int:
        return self._characters_dropped + self._at

    def check_size(self, start: int) -> None:
        if self.offset - start > MAX_VALUE_BYTES:
            raise self.error(TOO_LARGE)

    def error(self, cause: str, at: int | None = None) -> SourceError:
        """An error at a place in the buffer: by default, where the last value began."""
        at = max(self._value_start - self._characters_dropped, 0) if at is None else at
        line = self._lines_dropped + self._buffer.count("\n", 0, at) + 1
        return SourceError(f"{self._path}, line {line}: {cause}")

    def _value(self, depth: int, streamed: bool = False) -> Any:
        first = self._peek()
        if len(self._buffer) - self._at < WINDOW:
            self._read(4 * WINDOW)
        self._value_start = self.offset
        if first not in ("[", "{"):
            return self._scalar()
        if depth >= MAX_DEPTH:
            raise self.error(TOO_DEEP)
        if not streamed:
            try:
                value, end = self._decode(self._buffer, self._at)
            except RecursionError:
                raise self.error(TOO_DEEP) from None
            except ValueError:
                pass  # Either it goes on past the buffer, or streaming it will find the fault.
            else:
                self._accept(value, end, depth)
                return value
        self._at += 1
        return StreamedArray(self._items(depth + 1)) if first == "[" else StreamedObject(self._members(depth + 1))

    def _buffered_objects(self, separator: Any, depth: int) -> Iterator[Any]:
        """The fast path: the objects that follow, for as long as each lies wholly in the buffer."""
        while found := separator(self._buffer, self._at):
            try:
                value, end = self._decode(self._buffer, found.end())
            except (ValueError, RecursionError):
                return
            self._value_start = self._characters_dropped + found.end()
            self._accept(value, end, depth)
            yield value

    def _accept(self, value: Any, end: int, depth: int) -> None:
        start, room, count = self._at, MAX_DEPTH - depth, self._buffer.count
        # Measuring the depth is slow, so first rule out values that are too short or have too few brackets.
        if end - start > 2 * room and count("{", start, end) + count("[", start, end) > room and _depth(value) > room:
            raise self.error(TOO_DEEP)
        self._at = end

    def _scalar(self) -> Any:
        while True:
            try:
                value, end = self._decode(self._buffer, self._at)
            except json.JSONDecodeError as error:
                unterminated = error.msg.startswith("Unterminated")
                if self._ended or not (unterminated or error.pos >= len(self._buffer) - _PARTIAL_TOKEN):
                    raise self._malformed(error) from None
            except ValueError:
                raise self.error("a number has thousands of digits; write it as a string") from None
            else:
                self._at = end
                self.check_size(self._value_start + 2)
                return value
            if (held := len(self._buffer) - self._at) > MAX_VALUE_BYTES + 2:
                raise self.error(TOO_LARGE)
            self._read(min(3 * held, MAX_VALUE_BYTES + WINDOW - held))

    def _items(self, depth: int) -> Iterator[Any]:
        more = not self._take("]")
        while more:
            value = self._value(depth)
            yield value
            if type(value) is dict:
                yield from self._buffered_objects(_NEXT_ITEM, depth)
            more = self._has_more(value, "]")

    def _members(self, depth: int) -> Iterator[tuple[str, Any]]:
        names: set[str] = set()
        more = not self._take("}")
        while more:
            if self._peek() != '"':
                raise self._expected("a name in double quotes")
            name = self._value(depth)
            if name in names:
                self.repeated_names[name] = None
            names.add(name)
            if not self._take(":"):
                raise self._expected("':'")
            value = self._value(depth)
            yield name, value
            more = self._has_more(value, "}")

    def _has_more(self, value: Any, closer: str) -> bool:
        if type(value) in (StreamedArray, StreamedObject):
            _exhaust(value)
        if self._take(","):
            return True
        if self._take(closer):
            return False
        raise self._expected(f"',' or '{closer}'")

    def _take(self, character: str) -> bool:
        found = self._peek() == character
        self._at += found
        return found

    def _peek(self, skip: Any = _SPACE) -> str:
        while True:
            self._at = skip(self._buffer, self._at).end()
            if self._at < len(self._buffer) or self._ended:
                return self._buffer[self._at : self._at + 1]
            self._read(4 * WINDOW)

    def _read(self, size: int) -> None:
        if self._ended:
            return
        more = self._file.read(size)
        self._ended = len(more) < size
        self._lines_dropped += self._buffer.count("\n", 0, self._at)
        self._characters_dropped += self._at
        self._buffer, self._at = self._buffer[self._at :] + more, 0

    def _object(self, pairs: list[tuple[str, Any]]) -> Any:
        members = dict(pairs)
        if len(members) < len(pairs):
            self.repeated_names.update((name, None) for name, value in pairs if members[name] != value)
        if 0 < len(pairs) < 3 and pairs[0][0][:1] == "$" and self.unwrap:
            return self.unwrap(members)
        return members

    def _malformed(self, error: json.JSONDecodeError) -> SourceError:
        if error.msg.startswith("Unterminated"):
            return self.error("the file ends within a string; it may have been cut off, so get a fresh copy")
        if "control character" in error.msg:
            return self.error("a string holds a line break or control character; close or escape it", error.pos)
        if "escape" in error.msg:
            return self.error("a string holds an invalid escape; write a backslash as \\\\", error.pos)
        return self._expected("a value")

    def _expected(self, what: str) -> SourceError:
        found = self._buffer[self._at : self._at + 20].partition("\n")[0]
        if not found:
            return self.error("the file ends too soon; it may have been cut off, so get a fresh copy", self._at)
        remedy = "repair the JSON"
        if found.startswith(("//", "/*", "#")):
            remedy = "JSON has no comments, so remove it"
        elif found[0] in "]}" and self._buffer[: self._at].rstrip().endswith(","):
            remedy = "remove the comma before it"
        elif found[0] in "'“”":
            remedy = "use straight double quotes"
        return self.error(f"expected {what} but found {found!r}; {remedy}", self._at)


def _exhaust(value: StreamedArray | StreamedObject) -> None:
    for _ in value.rest:
        pass


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level:
        depth += 1
        level = [part for each in level for part in _parts(each) if type(part) in (dict, list)]
    return depth


def _parts(container: Any) -> Iterable[Any]:
    parts: Iterable[Any] = container.values() if type(container) is dict else container
    return parts
