"""The file format of a bundle: immutable, checksummed and memory-mapped.

A file has a fixed-size prelude, a JSON header and the raw arrays, each aligned to 64 bytes. The header holds the
bundle's metadata (under the key "facts"), and each array's type, shape, offset and CRC-32. The header's own checksum
therefore identifies the whole content. NumPy's formats do not serve: an `.npz` file cannot be mapped, and an `.npy`
file holds one array and no checksum.
"""

from __future__ import annotations

import filecmp
import hashlib
import json
import mmap
import os
import secrets
import struct
import sys
import time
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
_CHECKSUM_CHUNK = 1 << 22  # bytes that are read before their pages are released
_RENAME_PAUSES = (0.001, 0.01, 0.05, 0.2, 0.5, 1.0)  # seconds


class DamagedFileError(StoreError):
    """A stored file is cut short, fails its checksum, or is not the one that was expected."""


class EncodedBundle:
    """The bytes of a bundle's file, as parts that share the arrays' memory. Equal bundles have equal checksums."""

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
        content = {"facts": dict(bundle.metadata), "arrays": layout, "size": size}
        header = json.dumps(content, default=_json_scalar).encode()
        header += b" " * len(_padding(_PRELUDE.size + len(header)))
        self.checksum = checksum(header)
        self._parts.insert(0, memoryview(_PRELUDE.pack(_MAGIC, FORMAT, len(header), self.checksum.encode()) + header))
        self.size = len(self._parts[0]) + size

    def __iter__(self) -> Iterator[memoryview]:
        return iter(self._parts)


def write_file(path: Path, parts: Iterable[bytes | memoryview]) -> None:
    """Write atomically, through a temporary file: the path holds either the old content or all of the new."""
    temporary = path.with_name(f"{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("wb") as file:
            for part in parts:
                file.write(part)
            file.flush()
            os.fsync(file.fileno())
        _rename(temporary, path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def sync_folder(folder: Path) -> None:
    """Make the renames in a folder durable."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def map_bundle(path: Path, expected: str | None, remedy: str) -> Bundle:
    """Memory-map a bundle's file, which can then be deleted without harm to the reader.

    `expected` is the checksum that the file must have, if that is known. `remedy` ends the message about any damage.
    """
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size < _PRELUDE.size:
            raise damaged(path, "it is cut short", remedy)
        # No write to a private map can reach the file. But Linux counts all of one as data, though none is ever copied.
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ if _is_data_limited() else mmap.ACCESS_COPY)
    return _decode(memory, path, expected, remedy)


def decode_bundle(content: bytearray, name: str, expected: str, remedy: str) -> Bundle:
    """Like `map_bundle`, for a file's content that is already in memory."""
    if len(content) < _PRELUDE.size:
        raise damaged(name, "it is cut short", remedy)
    return _decode(content, name, expected, remedy)


def verify(bundle: Bundle) -> None:
    """Check every array's checksum now, and not on first use."""
    for _ in bundle.arrays.values():
        pass


def is_sound(bundle: Bundle) -> bool:
    """Whether every array passes its checksum."""
    try:
        verify(bundle)
    except DamagedFileError:
        return False
    return True


def release(array: Array) -> None:
    """Drop the resident pages under a slice of a mapped array. An array that is not mapped is left alone."""
    if (owner := mapping_of(array)) is not None and array.nbytes and hasattr(mmap, "MADV_DONTNEED"):
        start = array.ctypes.data - np.frombuffer(owner, np.uint8, 1).ctypes.data
        owner.madvise(mmap.MADV_DONTNEED, start - start % mmap.PAGESIZE, array.nbytes + start % mmap.PAGESIZE)


def release_file(array: Array) -> None:
    """Drop the resident pages of the whole file that the array is mapped from."""
    if (owner := mapping_of(array)) is not None:
        release(np.frombuffer(owner, np.uint8))


def mapping_of(array: Array) -> mmap.mmap | None:
    """The memory map that holds the array, or None for an array in ordinary memory."""
    owner: Any = array
    while isinstance(owner, np.ndarray | memoryview | _FlaggedWritable):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return owner if isinstance(owner, mmap.mmap) else None


def checksum(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def damaged(name: Path | str, cause: str, remedy: str) -> DamagedFileError:
    return DamagedFileError(f"{name} is damaged: {cause}; {remedy}")


def check_format(name: Path | str, version: Any) -> None:
    if version != FORMAT:
        raise StoreError(f"{name} has format {version}, and this nearwise reads format {FORMAT}; upgrade nearwise")


def _rename(temporary: Path, path: Path) -> None:
    """Windows replaces no file that is open or mapped.

    A mapped file is named by its content, so it can stay if it is sound. A manifest is open only for a moment.
    """
    for pause in _RENAME_PAUSES:
        try:
            temporary.replace(path)
        except PermissionError:
            if path.exists() and filecmp.cmp(temporary, path, shallow=False):
                temporary.unlink()
                return
            time.sleep(pause)
        else:
            return
    temporary.replace(path)


def _decode(memory: mmap.mmap | bytearray, name: Path | str, expected: str | None, remedy: str) -> Bundle:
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
    data = data if data.flags.writeable else np.asarray(_FlaggedWritable(data))
    return Bundle(_CheckedArrays(data, content["arrays"], name, remedy), content["facts"])


def _is_data_limited() -> bool:
    if sys.platform != "linux":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_DATA)[0] != resource.RLIM_INFINITY


class _FlaggedWritable:
    """A read-only array that passes for writable, or Numba would compile each kernel again for it."""

    def __init__(self, array: Array) -> None:
        self.obj = array
        self.__array_interface__ = {**array.__array_interface__, "data": (array.ctypes.data, False)}


class _CheckedArrays(Mapping[str, Array]):
    """A file's arrays by name. Each array's CRC-32 is checked on first use."""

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
        dtype, shape, start, expected = self._layout[name]
        data = self._data[start : start + int(np.prod(shape)) * np.dtype(dtype).itemsize]
        found = 0
        for at in range(0, len(data), _CHECKSUM_CHUNK):
            found = zlib.crc32(data[at : at + _CHECKSUM_CHUNK].data, found)
            if len(data) > _CHECKSUM_CHUNK:
                release(data[at : at + _CHECKSUM_CHUNK])
        if found != expected:
            raise damaged(self._name, f"its array {name!r} fails its checksum", self._remedy)
        array: Array = data.view(dtype).reshape(shape)
        return array


def _padding(size: int) -> memoryview:
    return memoryview(bytes(-size % _ALIGNMENT))


def _json_scalar(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a bundle's metadata cannot hold a {type(value).__name__}")
