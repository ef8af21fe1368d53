"""Opening an input, and taking its text in blocks of whole lines."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_FILE_BYTES, MAX_LINE_LENGTH, MAX_TEXT_BYTES, check_count
from relaycli.formats.paths import STANDARD_STREAM, archive_of, extension

BLOCK_BYTES = 1 << 18
_LINE_END = re.compile(rb"[\r\n]")
_KEPT_IN_MEMORY = 1 << 24
_GZIP_MARK = b"\x1f\x8b\x08"


class Span(NamedTuple):
    """A stretch of a seekable stream."""

    stream: IO[bytes]
    start: int
    size: int

    def read(self, count: int, offset: int = 0) -> bytes:
        self.stream.seek(self.start + offset)
        return self.stream.read(max(0, min(count, self.size - offset)))

    def part(self, start: int, end: int) -> "Span":
        return Span(self.stream, self.start + start, max(0, min(end, self.size) - start))

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        return (self.read(size, offset) for offset in range(0, self.size, size))

    def whole_text(self, what: str, remedy: str = "is this the right file?") -> bytes:
        check_count(self.size, MAX_TEXT_BYTES, f"bytes of {what}", remedy)
        return self.read(self.size)


@contextmanager
def open_input(path: str) -> Iterator[Span]:
    """All of a file, a member of a zip archive, a pipe or standard input; unpacked if it is gzipped."""
    archive = archive_of(path)
    with _stored(path, archive) as span:
        # Binary samples may begin with any bytes.
        if span.read(len(_GZIP_MARK)) != _GZIP_MARK or extension(path) == ".dat":
            yield span
            return
        from relaycli.formats.unpacking import gunzipped

        with spooled(gunzipped(span.stream, os.path.getsize(archive) if archive else span.size)) as plain:
            yield plain


@contextmanager
def spooled(blocks: Iterable[bytes]) -> Iterator[Span]:
    """The blocks in memory, or if they are many in a temporary file with no name."""
    from tempfile import SpooledTemporaryFile

    with SpooledTemporaryFile(_KEPT_IN_MEMORY) as copy:
        for block in blocks:
            copy.write(block)
            check_count(copy.tell(), MAX_FILE_BYTES, "bytes")
        yield Span(copy, 0, copy.tell())


@contextmanager
def _stored(path: str, archive: str | None) -> Iterator[Span]:
    if path == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise RelayError("nothing is piped to standard input; pipe a record in, or name a file")
        with spooled(_piped(sys.stdin.buffer)) as span:
            yield span
    elif archive:
        from relaycli.formats.zips import Archive

        with spooled(Archive(archive).blocks(path)) as span:
            yield span
    else:
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode):
                check_count(status.st_size, MAX_FILE_BYTES, "bytes")
                yield Span(stream, 0, status.st_size)
            else:
                with spooled(_piped(stream)) as span:
                    yield span


def _piped(pipe: IO[bytes]) -> Iterator[bytes]:
    block = pipe.read(MAX_LINE_LENGTH + 1)
    if len(block) > MAX_LINE_LENGTH and not _LINE_END.search(block) and not block.startswith(_GZIP_MARK):
        raise _line_too_long(1)  # before an endless source fills the disk
    while block:
        yield block
        block = pipe.read(BLOCK_BYTES)


def line_blocks(span: Span, encoding: str | None = None) -> Iterator[tuple[int, bytes]]:
    """Blocks of lines that each end in a line feed alone, with the number of the first. An encoding becomes UTF-8."""
    number, rest = 1, b""
    for block in _in_utf8(span, encoding) if encoding else span.blocks():
        block = rest + block
        if len(block) > MAX_LINE_LENGTH and not _LINE_END.search(block, 0, MAX_LINE_LENGTH + 1):
            raise _line_too_long(number)
        # The last two bytes may be the start of a CR CR LF.
        cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -2) + 1
        lines, rest = _with_line_feeds(block[:cut]), block[cut:]
        if lines:
            yield number, lines
            number += lines.count(b"\n")
    if rest.strip(b"\x1a\0"):
        yield number, _with_line_feeds(rest.rstrip(b"\x1a\0") + b"\n")


def _with_line_feeds(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n")
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines


def _in_utf8(span: Span, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    return (decoder.decode(block).replace("\ufeff", "").encode(errors="replace") for block in span.blocks())


def _line_too_long(number: int) -> RelayError:
    return RelayError(f"line {number} is longer than the limit of {MAX_LINE_LENGTH:,} bytes; is this a record?")
