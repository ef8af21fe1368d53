"""Bytes that can be read at any place, wherever they came from."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from relaycli.formats.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES, check_count

BLOCK_BYTES = 1 << 18
_KEPT_IN_MEMORY = 1 << 24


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
def spooled(blocks: Iterable[bytes]) -> Iterator[Span]:
    """The blocks in memory, or if they are many in a temporary file with no name."""
    from tempfile import SpooledTemporaryFile

    with SpooledTemporaryFile(_KEPT_IN_MEMORY) as copy:
        for block in blocks:
            copy.write(block)
            check_count(copy.tell(), MAX_FILE_BYTES, "bytes")
        yield Span(copy, 0, copy.tell())
