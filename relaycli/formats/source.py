"""Opening an input, and taking its text in blocks of whole lines."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_FILE_BYTES, MAX_LINE_LENGTH, check_count
from relaycli.formats.paths import STANDARD_STREAM, archive_of, extension
from relaycli.formats.span import BLOCK_BYTES, Span, spooled

_LINE_END = re.compile(rb"[\r\n]")
_GZIP_MARK = b"\x1f\x8b\x08"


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
