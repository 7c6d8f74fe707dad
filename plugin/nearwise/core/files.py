"""Bundles as immutable, checksummed files that are mapped into memory.

A file is a prelude, a JSON header (the facts, and each array's type, shape, place and CRC-32), and the raw arrays.
"""

from __future__ import annotations

import hashlib
import json
import mmap
import os
import secrets
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import StoreError
from .arrays import Array
from .bundle import Bundle

FORMAT = 1
_MAGIC = b"nearwise"
_PRELUDE = struct.Struct("<8sII16s")  # magic, format, the header's length, the header's checksum
_ALIGNMENT = 64
_STRIDE = 1 << 22


class DamagedFileError(StoreError):
    pass


class EncodedBundle:
    """A bundle's file, not yet written. Equal bundles have equal checksums."""

    def __init__(self, bundle: Bundle) -> None:
        self._parts: list[memoryview] = []
        layout, size = {}, 0
        for name, array in bundle.arrays.items():
            if array.dtype.kind not in "biuf":
                raise TypeError(f"the array {name!r} holds {array.dtype}, which cannot be stored")
            data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
            layout[name] = [array.dtype.str, array.shape, size, zlib.crc32(data)]
            self._parts += [data, _padding(len(data))]
            size += len(data) + len(self._parts[-1])
        header = json.dumps({"facts": dict(bundle.metadata), "arrays": layout, "size": size}, default=_plain).encode()
        header += b" " * len(_padding(_PRELUDE.size + len(header)))
        self.checksum = checksum(header)
        self._parts.insert(0, memoryview(_PRELUDE.pack(_MAGIC, FORMAT, len(header), self.checksum.encode()) + header))
        self.size = len(self._parts[0]) + size

    def __iter__(self) -> Iterator[memoryview]:
        return iter(self._parts)


def write_file(path: Path, parts: Iterable[bytes | memoryview]) -> None:
    """Write beside the path, sync, and rename, so that the path holds the old content or all of the new."""
    temporary = path.with_name(f"{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("wb") as file:
            for part in parts:
                file.write(part)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def map_bundle(path: Path, expected: str | None, remedy: str) -> Bundle:
    """Map a file, which can then be deleted without harm to the reader."""
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size < _PRELUDE.size:
            raise damaged(path, "it is cut short", remedy)
        # A private map is writable, as Numba prefers, and no write can reach the file.
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    return _decoded(memory, path, expected, remedy)


def decode_bundle(content: bytearray, name: str, expected: str, remedy: str) -> Bundle:
    if len(content) < _PRELUDE.size:
        raise damaged(name, "it is cut short", remedy)
    return _decoded(content, name, expected, remedy)


def verify(bundle: Bundle) -> None:
    """Check every array now."""
    for _ in bundle.arrays.values():
        pass


def release(array: Array) -> None:
    """Let go of the pages under a slice of a mapped array; they are read again if needed. Other arrays are left be."""
    if (owner := mapping_of(array)) is not None and array.nbytes and hasattr(mmap, "MADV_DONTNEED"):
        start = array.ctypes.data - np.frombuffer(owner, np.uint8, 1).ctypes.data
        owner.madvise(mmap.MADV_DONTNEED, start - start % mmap.PAGESIZE, array.nbytes + start % mmap.PAGESIZE)


def release_file(array: Array) -> None:
    """The same for all of the file that the array is in."""
    if (owner := mapping_of(array)) is not None:
        release(np.frombuffer(owner, np.uint8))


def mapping_of(array: Array) -> mmap.mmap | None:
    owner: Any = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return owner if isinstance(owner, mmap.mmap) else None


def checksum(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def damaged(name: Path | str, cause: str, remedy: str) -> DamagedFileError:
    return DamagedFileError(f"{name} is damaged: {cause}; {remedy}")


def check_format(name: Path | str, version: Any) -> None:
    if version != FORMAT:
        raise StoreError(f"{name} has format {version}, and this nearwise reads format {FORMAT}; upgrade nearwise")


def _decoded(memory: mmap.mmap | bytearray, name: Path | str, expected: str | None, remedy: str) -> Bundle:
    magic, version, length, written = _PRELUDE.unpack_from(memory)
    start = _PRELUDE.size + length
    header = bytes(memory[_PRELUDE.size : start])
    if magic != _MAGIC or version != FORMAT or checksum(header).encode() != written:
        raise damaged(name, "its header fails its checksum", remedy)
    if expected not in (None, written.decode()):
        raise damaged(name, "it is not the file that the manifest lists", remedy)
    content = json.loads(header)
    if len(memory) != start + content["size"]:
        raise damaged(name, f"it has {len(memory):,} bytes, not {start + content['size']:,}", remedy)
    data = np.frombuffer(memory, np.uint8)[start:]
    return Bundle(_CheckedArrays(data, content["arrays"], name, remedy), content["facts"])


class _CheckedArrays(Mapping[str, Array]):
    def __init__(self, data: Array, layout: dict[str, Any], name: Path | str, remedy: str) -> None:
        self._data, self._layout, self._name, self._remedy = data, layout, name, remedy
        self._checked: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if (array := self._checked.get(name)) is None:
            array = self._checked[name] = self._check(name)
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def _check(self, name: str) -> Array:
        kind, shape, start, expected = self._layout[name]
        data = self._data[start : start + int(np.prod(shape)) * np.dtype(kind).itemsize]
        found = 0
        for at in range(0, len(data), _STRIDE):
            found = zlib.crc32(data[at : at + _STRIDE].data, found)
            if len(data) > _STRIDE:
                release(data[at : at + _STRIDE])
        if found != expected:
            raise damaged(self._name, f"its array {name!r} fails its checksum", self._remedy)
        array: Array = data.view(kind).reshape(shape)
        return array


def _padding(size: int) -> memoryview:
    return memoryview(bytes(-size % _ALIGNMENT))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a fact cannot be a {type(value).__name__}")
