"""Zip archives, seen as folders: the member a.cfg of x.zip is x.zip/a.cfg. Nothing is unpacked to its own path."""

import os
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import lru_cache
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from relaycli.errors import RelayError
from relaycli.formats.encoding import detect_encoding
from relaycli.formats.findings import listing
from relaycli.formats.limits import ALWAYS_UNPACKED_BYTES, MAX_MEMBERS, check_count
from relaycli.formats.paths import (
    ARRAY_EXTENSIONS,
    RECORD_EXTENSIONS,
    RECORDER_EXTENSIONS,
    ZIP_EXTENSIONS,
    archive_of,
    extension,
    kind,
    plain_name,
)
from relaycli.formats.span import Span, spooled
from relaycli.formats.unpacking import check_packing, check_size, is_too_dense, refusing_damage, unpacked

Trail = tuple[int, ...]  # a member's place in the archive's directory, after that of the inner archive that holds it

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_UNICODE_PATH = 0x7075
_OTHER_TABLES = (".txt", ".tsv", ".out", *ARRAY_EXTENSIONS)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


class Archive:
    """A zip file on disk. Its methods take and give whole paths."""

    def __init__(self, path: str) -> None:
        status = os.stat(path)
        self.path, self.size = path, status.st_size
        self._members = _contents(os.path.abspath(path), status.st_size, status.st_ctime_ns, status.st_mtime_ns)

    def holds(self, path: str) -> bool:
        return self._find(path) is not None

    def records(self, below: str = "", *, any_table: bool = True) -> list[str]:
        """A path for each record, in order of name. With `any_table`, text files count where nothing else does."""
        start = self._name(below)
        names = [name for name in self._members if not start or name.startswith(f"{start}/")]
        paired = {_pair_key(name) for name in names if kind(name) == ".cfg"}
        found = [name for name in names if kind(name) in RECORDER_EXTENSIONS or extension(name) in ZIP_EXTENSIONS]
        found = [name for name in found if not (kind(name) == ".dat" and _pair_key(name) in paired)]
        found = found or [name for name in names if kind(name) in RECORD_EXTENSIONS]
        found = found or [name for name in names if any_table and kind(name) in _OTHER_TABLES]
        return [os.path.join(self.path, *name.split("/")) for name in sorted(found, key=lambda n: (n.casefold(), n))]

    def sole_record(self, path: str) -> str:
        """The member that the path names, or the only record below it."""
        if self.holds(path):
            return path
        if _WORKBOOK_PARTS & self._members.keys():
            raise RelayError("it is a workbook or a document; save the sheet as CSV")
        found = self.records(path)
        if len(found) > 1:
            raise RelayError(f"it holds {len(found)} records; name one, such as {found[0]}")
        if found:
            return found[0]
        if others := self.records():
            raise RelayError(f"the archive has no such record; name one, such as {others[0]}")
        raise RelayError(f"no record among its files ({listing(list(self._members)) or 'it is empty'})")

    def blocks(self, path: str) -> Iterator[bytes]:
        """A member's bytes."""
        if (trail := self._find(path)) is None:
            raise RelayError("the archive has no such file")
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(open(self.path, "rb"))
            for place in trail[:-1]:
                stream = stack.enter_context(spooled(_unzipped(stream, _directory(stream), place, self.size))).stream
            yield from _unzipped(stream, _directory(stream), trail[-1], self.size)

    def _name(self, path: str) -> str:
        return "/".join(_parts(path[len(self.path) :]))

    def _find(self, path: str) -> Trail | None:
        name = self._name(path)
        if name in self._members:
            return self._members[name]
        folded = name.casefold()
        alike = [trail for other, trail in self._members.items() if other.casefold() == folded]
        return alike[0] if len(alike) == 1 else None


def inputs_in(path: str) -> list[str]:
    """The records of an archive that holds several; else the path, whose reading will tell of any trouble."""
    with suppress(RelayError, OSError):
        archive = Archive(archive_of(path) or path)
        if len(found := archive.records(path)) > 1:
            return found
    return [path]


def whole_members(span: Span) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each file in an archive that is one record. The limits hold for them all together."""
    directory = _directory(span.stream)
    check_count(len(directory.infolist()), MAX_MEMBERS, "files")
    check_size(total := sum(info.file_size for info in directory.infolist()))
    check_packing(total, span.size)
    for place, info in enumerate(directory.infolist()):
        yield info.filename, b"".join(_unzipped(span.stream, directory, place, span.size))


@lru_cache(4)
def _contents(path: str, size: int, *_times: int) -> dict[str, Trail]:
    members, total = {}, 0
    with open(path, "rb") as stream:
        for name, trail, info in _entries(stream, size):
            # A member that is a bomb by itself is refused in its turn, and does not cost the others.
            total += 0 if is_too_dense(info.file_size, info.compress_size) else info.file_size
            check_packing(total - 4 * ALWAYS_UNPACKED_BYTES, size)
            if trail:
                members[name] = trail
            check_count(len(members), MAX_MEMBERS, "files", "unpack it first")
    return members


def _entries(stream: IO[bytes], on_disk: int, outer: Trail = ()) -> Iterator[tuple[str, Trail, ZipInfo]]:
    """Each file, and those of the archives directly inside. An inner archive that could be opened has no trail."""
    directory = _directory(stream)
    for place, name in _names(directory.infolist()):
        inner = []
        if not outer and extension(name) in ZIP_EXTENSIONS:
            with suppress(RelayError), spooled(_unzipped(stream, directory, place, on_disk)) as span:
                inner = list(_entries(span.stream, on_disk, (place,)))
        yield name, () if inner else (*outer, place), directory.infolist()[place]
        yield from ((f"{name}/{inner_name}", trail, info) for inner_name, trail, info in inner)


def _directory(stream: IO[bytes]) -> ZipFile:
    with refusing_damage():
        return ZipFile(stream)


def _names(infos: list[ZipInfo]) -> Iterator[tuple[int, str]]:
    """Names that lead nowhere but into the archive. The second file of one name goes in a folder called ~2."""
    stored = {info: info.orig_filename.partition("\0")[0] for info in infos}
    stated = {info: name for info in infos if (name := _unicode_path(info))}
    legacy = {i: stored[i].encode("cp437") for i in infos if not i.flag_bits & _UTF8_NAME and i not in stated}
    encoding, _ = detect_encoding(b"\n".join(legacy.values()))
    seen: Counter[str] = Counter()
    for place, info in enumerate(infos):
        is_decoded = info not in legacy or encoding == "cp1252"  # a Western archive is in code page 437 already
        spelled = stated.get(info, stored[info]) if is_decoded else legacy[info].decode(encoding, "replace")
        parts = _parts(spelled)
        if parts and not spelled.endswith(("/", "\\")) and not any(part.startswith(".") for part in parts):
            seen[name := "/".join(parts)] += 1
            yield place, name if seen[name] == 1 else f"~{seen[name]}/{name}"


def _unicode_path(info: ZipInfo) -> str | None:
    """The name in a Unicode Path field, unless the member was renamed since. zipfile heeds it only from Python 3.12."""
    stored = info.orig_filename.encode("utf-8" if info.flag_bits & _UTF8_NAME else "cp437")
    extra, start = info.extra, struct.pack("<BI", 1, zlib.crc32(stored))
    while len(extra) >= 4:
        field, size = struct.unpack_from("<HH", extra)
        content, extra = extra[4 : 4 + size], extra[4 + size :]
        if field == _UNICODE_PATH and content.startswith(start):
            return content.removeprefix(start).decode(errors="replace").partition("\0")[0]
    return None


def _parts(name: str) -> list[str]:
    return [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..") and not part.endswith(":")]


def _pair_key(name: str) -> str:
    return os.path.splitext(plain_name(name))[0].casefold()


def _unzipped(stream: IO[bytes], directory: ZipFile, place: int, on_disk: int) -> Iterator[bytes]:
    info = directory.infolist()[place]
    if info.flag_bits & _ENCRYPTED:
        raise RelayError("it is locked with a password; unpack it first")
    check_size(info.file_size)
    with refusing_damage():
        if info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise NotImplementedError  # zipfile unpacks the others with no bound on memory
        if not 0 <= info.header_offset < stream.seek(0, os.SEEK_END):
            raise BadZipFile
        member = directory.open(info)
    with member:
        yield from unpacked(member, stream.tell, on_disk)
