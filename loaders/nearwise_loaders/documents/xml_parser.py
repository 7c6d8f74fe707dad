"""An event-driven (SAX-style) XML parser over the standard library's Expat.

Expat is called directly because ElementTree neither reads an external DTD nor reports the attribute types that mark IDs
and IDREFs. Expat opens no file itself, so every DTD and entity file passes the checks in `xml_entities.py`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ..batches import SourceError
from ..values import MAX_VALUE_BYTES
from .limits import MAX_ENTITY_DEPTH, MAX_ENTITY_FILES, MAX_TAG_BYTES, TOO_LARGE
from .xml_encoding import xml_chunks, xml_encoding
from .xml_entities import REFERENCE, EntityTable, html_entities, local_file

StartHandler = Callable[[str, dict[str, str]], None]

_SEPARATOR = "\x1f"  # It cannot occur in XML.
_START_TAG = re.compile(rb"""<(?:[^"'>]+|"[^"]*"|'[^']*')*+>""")
_UNDECLARED = "is not declared; put the DTD that the file's DOCTYPE names beside it, or write the character itself"
_CAUSES = {
    "no element found": "the file ends too soon; it may be empty or cut off, so get a fresh copy",
    "unclosed token": "the file ends within a tag; it may have been cut off, so get a fresh copy",
    "not well-formed (invalid token)": "a character is not allowed here; write & as &amp; and < as &lt;",
    "junk after document element": "something follows the root element; put one element around it all",
    "mismatched tag": "an end tag does not match its start tag; repair the XML",
    "unbound prefix": "a prefix is not declared; add its xmlns attribute to the root element",
    "undefined entity": f"a named entity {_UNDECLARED}",
}


def split_name(name: str) -> tuple[str, str, str]:
    """The namespace, local name and prefix of a name that the parser gave."""
    parts = name.split(_SEPARATOR)
    return ("", name, "") if len(parts) == 1 else (parts[0], parts[1], parts[2] if len(parts) > 2 else "")


@dataclass
class _OpenFile:
    path: Path
    parser: Any
    entities_ahead: set[str]


class XmlParser:
    """One pass over a file. Character data gathers in `texts`, for the tags' handlers to take."""

    def __init__(self, path: Path, encoding: str, warnings: list[str]) -> None:
        self.texts: list[str] = []
        self.attribute_types: dict[str, dict[str, str]] = defaultdict(dict)
        """What the DTD says, by tag and attribute: ID, IDREF, IDREFS and so on."""
        self._path, self._encoding, self._warnings = path, encoding, warnings
        self._folder = path.parent.resolve()
        self._entities, self._files_read = EntityTable(), 0
        self._open: list[_OpenFile] = []  # the document, and the files that it is including

    def parse(self, start: StartHandler, end: Callable[[str], None] | None) -> Iterator[int]:
        """Call the handlers for each tag. Pauses after each chunk, to yield how many bytes have been read."""
        self._start = start
        parser = expat.ParserCreate("utf-8", _SEPARATOR)
        parser.namespace_prefixes = parser.buffer_text = True
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
        parser.SetBase(str(self._folder))
        parser.UseForeignDTD(True)  # A file that names no DTD may still use HTML's entities.
        parser.EndElementHandler = end
        parser.CharacterDataHandler = self.texts.append
        parser.EntityDeclHandler = self._declare_entity
        parser.AttlistDeclHandler = self._declare_attribute
        parser.EndDoctypeDeclHandler = self._end_doctype
        parser.ExternalEntityRefHandler = self._include
        parser.SkippedEntityHandler = self._skipped
        yield from self._feed(parser, self._path, xml_chunks(self._path, self._encoding))

    def take_text(self) -> str:
        text = "".join(self.texts)
        self.texts.clear()
        if len(text) > MAX_VALUE_BYTES:
            raise self.error(TOO_LARGE)
        return text

    def error(self, cause: str) -> SourceError:
        file = self._open[-1]
        return SourceError(f"{file.path}, line {file.parser.CurrentLineNumber}: {cause}")

    def _feed(self, parser: Any, path: Path, chunks: Iterator[bytes]) -> Iterator[int]:
        self._open.append(file := _OpenFile(path, parser, set()))
        fed, unparsed = 0, b""
        try:
            for chunk in chunks:
                fed, unparsed = fed + len(chunk), unparsed + chunk
                if b"&" in unparsed:
                    file.entities_ahead = set(REFERENCE.findall(unparsed.decode(errors="ignore")))
                self._choose_start_handler()
                parser.Parse(chunk, False)
                unparsed = unparsed[max(len(unparsed) - (fed - parser.CurrentByteIndex), 0) :]
                if len(unparsed) > MAX_TAG_BYTES:
                    raise self.error(f"a tag or comment is larger than {MAX_TAG_BYTES >> 20} MB; close or shorten it")
                if sum(map(len, self.texts)) > MAX_VALUE_BYTES:
                    raise self.error(TOO_LARGE)
                yield fed
            parser.Parse(b"", True)
            yield fed
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if "amplification" in cause:
                cause = "its entities expand it more than a hundredfold; write their text out"
            else:
                cause = _CAUSES.get(cause, f"{cause}; repair the XML")
            raise SourceError(f"{path}, line {error.lineno}, column {error.offset + 1}: {cause}") from None
        finally:
            self._open.pop()

    def _choose_start_handler(self) -> None:
        """With an external DTD, Expat silently drops an undeclared entity in an attribute, so check tags in doubt."""
        file = self._open[-1]
        doubtful = not file.entities_ahead <= self._entities.values.keys()
        file.parser.StartElementHandler = self._checked_start if doubtful else self._start

    def _checked_start(self, name: str, attributes: dict[str, str]) -> None:
        if attributes and (tag := _START_TAG.match(self._open[-1].parser.GetInputContext() or b"")):
            for entity in REFERENCE.findall(tag[0].decode()):
                if entity not in self._entities.values:
                    self._skipped(entity, False)
        self._start(name, attributes)

    def _skipped(self, name: str, is_parameter: bool) -> None:
        raise self.error(f"the entity {'%' if is_parameter else '&'}{name}; {_UNDECLARED}")

    def _declare_entity(self, name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        try:
            self._entities.declare(name, is_parameter, value)
        except ValueError as error:
            raise self.error(str(error)) from None

    def _declare_attribute(self, tag: str, attribute: str, type: str, *_: Any) -> None:
        self.attribute_types[tag].setdefault(attribute, type)

    def _end_doctype(self) -> None:
        try:
            self._entities.check()
        except ValueError as error:
            raise self.error(str(error)) from None
        self._choose_start_handler()

    def _include(self, context: str | None, base: str | None, system_id: str | None, _: str | None) -> int:
        self._files_read += 1
        if len(self._open) > MAX_ENTITY_DEPTH or self._files_read > MAX_ENTITY_FILES:
            raise self.error("it includes other files too often or too deeply; join them into one")
        path = local_file(system_id or "", Path(base or self._folder), self._folder)
        if system_id is None:
            chunks = iter([html_entities()])
        elif path:
            chunks = xml_chunks(path, xml_encoding(path, None, self._warnings))
        elif context is None:
            chunks = iter([html_entities()])
            self._warnings.append(
                f"{self._path}: the DTD {system_id!r:.200} is not in the file's folder and was not read, so IDREFs are "
                "plain text and only HTML's named entities are known; put a copy beside the file"
            )
        else:
            raise self.error(
                f"an entity includes {system_id!r:.200}, but only .xml, .ent, .dtd and .mod files in the file's own "
                "folder are read; copy it there, or remove the entity"
            )
        parser = self._open[-1].parser.ExternalEntityParserCreate(context, "utf-8")
        parser.SetBase(str(path.parent if path else self._folder))
        for _fed in self._feed(parser, path or self._path, chunks):
            pass
        return 1
