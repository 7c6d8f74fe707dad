"""Unpacks a zip file into a temporary folder, within limits and with no way out of that folder."""

from __future__ import annotations

import hashlib
import os
import shutil
import stat
import tempfile
import weakref
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from .batches import SourceError

MAX_EXPANSION = 200  # times the size of the archive
ALWAYS_ALLOWED = 256 << 20
MAX_MEMBERS = 100_000
_UTF8_NAMES = 0x800
_in_use: weakref.WeakValueDictionary[tuple[Path, int, int], Archive] = weakref.WeakValueDictionary()


class Archive:
    """The files of the zip at `path`, in a `folder` of the same name that lasts as long as this object."""

    def __init__(self, path: Path) -> None:
        self.path = path
        temporary = Path(tempfile.mkdtemp(prefix="nearwise-")).resolve()
        weakref.finalize(self, shutil.rmtree, temporary, ignore_errors=True)
        # Tables of one name go by the ends of their paths, so that part must be the same at every load.
        self.folder = temporary / hashlib.sha256(os.fsencode(path)).hexdigest()[:8] / path.name
        try:
            self.folder.mkdir(parents=True)
            with zipfile.ZipFile(path) as archive:
                self._unpack(archive)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
            raise SourceError(f"{path}: not a readable zip file ({error}); unpack it, or get a fresh copy") from None
        except OSError as error:
            raise SourceError(f"{path}: cannot unpack it ({error.strerror or error}); unpack it yourself") from None

    @classmethod
    def of(cls, path: Path) -> Archive:
        """The unpacked archive, which is shared while it is in use and its file is unchanged."""
        path, status = path.resolve(), path.stat()
        key = path, status.st_mtime_ns, status.st_size
        archive = _in_use[key] = _in_use.get(key) or cls(path)
        return archive

    def _unpack(self, archive: zipfile.ZipFile) -> None:
        members = [
            each for each in archive.infolist() if not each.is_dir() and not stat.S_ISLNK(each.external_attr >> 16)
        ]
        # `zipfile` never gives more of a member than its stated size.
        size = sum(each.file_size for each in members)
        if size > max(MAX_EXPANSION * self.path.stat().st_size, ALWAYS_ALLOWED) or len(members) > MAX_MEMBERS:
            raise SourceError(
                f"{self.path}: it holds {size >> 20:,} MiB in {len(members):,} files, and the limits are "
                f"{MAX_EXPANSION} times its size and {MAX_MEMBERS:,} files; if you trust it, unpack it yourself"
            )
        if size > shutil.disk_usage(self.folder).free:
            raise SourceError(f"{self.path}: no room to unpack its {size >> 20:,} MiB; set TMPDIR to a larger disk")
        for member in members:
            name = PureWindowsPath(_member_name(member))  # which takes either kind of slash
            if name.anchor or ".." in name.parts:
                raise SourceError(f"{self.path}: {member.filename!r:.200} lies outside the archive; remove it")
            if member.flag_bits & 1:
                raise SourceError(f"{self.path}: it has a password; unpack it yourself")
            target = self.folder.joinpath(*name.parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("xb") as unpacked:
                shutil.copyfileobj(packed, unpacked)


def with_archive_paths(text: str) -> str:
    """A name or a message, with the path of each zip file in place of its temporary folder."""
    for archive in list(_in_use.values()):
        text = text.replace(str(archive.folder), str(archive.path))
    return text


def lasting_path(path: Path) -> Path:
    """The absolute path by which a file is known from one load to the next, even if it lies in a zip file."""
    return Path(with_archive_paths(str(path.resolve())))


def exists(name: str) -> bool:
    """Whether the file with this lasting path is still there."""
    path = Path(name)
    if os.path.exists(path):  # noqa: PTH110 (unlike Path's, it does not raise)
        return True
    holder = next(filter(os.path.isfile, path.parents), None)
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(holder or path) as archive:
        inner = path.relative_to(holder or path).parts
        return any(PureWindowsPath(_member_name(each)).parts[: len(inner)] == inner for each in archive.infolist())
    return False


def _member_name(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 and does not say so."""
    with suppress(UnicodeError):
        return member.filename if member.flag_bits & _UTF8_NAMES else member.filename.encode("cp437").decode()
    return member.filename
