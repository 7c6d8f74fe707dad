"""Opens files as people save them: decompresses gzip, detects the encoding, and transcodes to UTF-8."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from .batches import SourceError
from .code_pages import guess_code_page

_CHUNK = 1 << 20
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
_ASCII = bytes(range(128))


def suffix(path: Path) -> str:
    """The suffix in lower case, less any `.gz`: ".csv" for `Films.CSV.gz`."""
    return _without_gz(path).suffix.lower()


def stem(path: Path) -> str:
    """The name less its suffix and any `.gz`."""
    return _without_gz(path).stem


@contextmanager
def open_binary(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, unzipped if it is gzipped. A file that cannot be opened or read raises `SourceError`."""
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] == b"\x1f\x8b":
                with gzip.GzipFile(fileobj=file) as unzipped:
                    yield cast(BinaryIO, unzipped)
            else:
                yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise SourceError(f"{path}: the gzip file is damaged ({error}); get a fresh copy") from error
    except OSError as error:
        raise SourceError(f"{path}: {error.strerror or error}; check the path and its permissions") from error


@contextmanager
def open_utf8(path: Path, encoding: str | None = None, warnings: list[str] | None = None) -> Iterator[BinaryIO]:
    """The file as a stream of valid UTF-8 with no byte-order mark. Line ends are left as they are.

    To read a file twice, pass the result of `detect_encoding`, which can cost a pass of its own.
    """
    encoding = detect_encoding(path, encoding, warnings)
    with open_binary(path) as file:
        yield io.BufferedReader(ChunkStream(_transcoded(file, encoding, path)), _CHUNK)


def read_text(path: Path, encoding: str | None, warnings: list[str]) -> str:
    """The whole file as text, with a line feed at the end of each line, however the file ends them."""
    with open_utf8(path, encoding, warnings) as file:
        return file.read().decode().replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def detect_encoding(path: Path, encoding: str | None = None, warnings: list[str] | None = None) -> str:
    """What a byte-order mark says, else `encoding`, else what the bytes suggest. A guess is added to `warnings`."""
    with open_binary(path) as file:
        head = file.read(4096)
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    if encoding:
        return _codec_name(encoding, path)
    if wide := _wide_encoding(head):
        return wide
    if _is_utf8(path):
        return "utf-8"
    sample = _non_ascii_lines(path)
    if _mostly_utf8(sample):
        return "utf-8"  # Damaged, or pasted together from two encodings: reading it names the line.
    guess = guess_code_page(sample)
    if guess is None:
        raise SourceError(f"{path}: not text in UTF-8 or a common code page; name its encoding with --encoding")
    if warnings is not None:
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(guess, errors="replace"))
        warnings.append(
            f"{path}: not UTF-8, so read as {guess}, which gives {example[0] if example else ''!r}; "
            "if that is wrong, name its encoding with --encoding"
        )
    return guess


class ChunkStream(io.RawIOBase):
    """An iterator of bytes as a stream."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (chunk := next(self._chunks, None)) is None:
                return 0
            self._rest = memoryview(chunk)
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _codec_name(encoding: str, path: Path) -> str:
    try:
        "".encode(encoding)
    except LookupError:
        raise SourceError(f"{path}: unknown encoding {encoding!r}; use a name such as utf-8 or cp1252") from None
    return codecs.lookup(encoding).name


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark show in where the zero bytes fall."""
    zeros = [head[place::4].count(0) * 4 / max(len(head), 1) for place in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.1:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.1 + 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with open_binary(path) as file:
        try:
            while chunk := file.read(_CHUNK):
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True


def _non_ascii_lines(path: Path) -> bytes:
    sample = bytearray()
    with open_binary(path) as file:
        while len(sample) < _CHUNK // 8 and (chunk := file.read(_CHUNK // 16) + file.readline(_CHUNK)):
            if not chunk.isascii():
                sample += b"".join(line for line in chunk.splitlines(keepends=True) if not line.isascii())
    return bytes(sample)


def _mostly_utf8(sample: bytes) -> bool:
    stray = len(_UTF8_SEQUENCE.sub(b"", sample).translate(None, _ASCII))
    return 3 * stray <= len(sample.translate(None, _ASCII))


def _transcoded(file: BinaryIO, encoding: str, path: Path) -> Iterator[bytes]:
    decoder, started = codecs.getincrementaldecoder(encoding)(), False
    while True:
        chunk = file.read(_CHUNK)
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            line = _line_at(file, file.tell() - len(error.object) + error.start, encoding)
            raise SourceError(
                f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not valid {encoding}; "
                "repair the line, or name the file's encoding with --encoding"
            ) from error
        except UnicodeError as error:
            raise SourceError(f"{path}: not valid {encoding} ({error}); name its encoding with --encoding") from error
        yield (text if started else text.lstrip("\ufeff")).encode()
        started = True
        if not chunk:
            return


def _line_at(file: BinaryIO, offset: int, encoding: str) -> int:
    file.seek(0)
    decoder, line = codecs.getincrementaldecoder(encoding)("replace"), 1
    while chunk := file.read(min(_CHUNK, offset - file.tell())):
        line += decoder.decode(chunk).count("\n")
    return line
