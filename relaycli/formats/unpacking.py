"""Compressed bytes, let through only while they look like a record's and not like a bomb's."""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from typing import IO

from relaycli.errors import RelayError
from relaycli.formats.limits import ALWAYS_UNPACKED_BYTES, MAX_PACKING, MAX_UNPACKED_BYTES
from relaycli.formats.span import BLOCK_BYTES

_BEYOND = "which is beyond the limit; if you trust it, unpack it first"


def unpacked(stream: IO[bytes] | BufferedIOBase, consumed: Callable[[], int], on_disk: int) -> Iterator[bytes]:
    """The stream's blocks. `consumed` counts its compressed bytes; `on_disk` is the size of the outermost file."""
    total, mark = 0, (0, consumed())
    with refusing_damage():
        while block := stream.read(BLOCK_BYTES):
            total += len(block)
            # Judged a stretch at a time, so that an honest start does not buy a bomb any room.
            if total - mark[0] > ALWAYS_UNPACKED_BYTES:
                check_packing(total - mark[0], consumed() - mark[1])
                check_packing(total, on_disk)
                check_size(total)
                mark = total, consumed()
            yield block


def gunzipped(stream: IO[bytes], on_disk: int) -> Iterator[bytes]:
    from gzip import GzipFile

    stream.seek(0)
    return unpacked(GzipFile(fileobj=stream, mode="rb"), stream.tell, on_disk)


def is_too_dense(size: int, packed: int) -> bool:
    return size > max(ALWAYS_UNPACKED_BYTES, MAX_PACKING * packed)


def check_packing(size: int, packed: int) -> None:
    if is_too_dense(size, packed):
        raise RelayError(f"it unpacks to over {MAX_PACKING} times its size, {_BEYOND}")


def check_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise RelayError(f"it unpacks to over {MAX_UNPACKED_BYTES:,} bytes, {_BEYOND}")


@contextmanager
def refusing_damage() -> Iterator[None]:
    """The standard library tells of a damaged archive in many ways."""
    from gzip import BadGzipFile
    from zipfile import BadZipFile

    try:
        yield
    except (BadGzipFile, BadZipFile, EOFError, OverflowError, ValueError, struct.error, zlib.error) as error:
        raise RelayError("the archive is damaged or cut short; fetch the record again") from error
    except NotImplementedError as error:
        raise RelayError("it is packed by another method than Deflate; unpack it first") from error
