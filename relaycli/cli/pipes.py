"""Streams whose reader may leave before the work is done."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls writing to one an invalid argument."""
    is_invalid = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def abandon(*streams: IO[Any]) -> None:
    """Python flushes once more on exit, and would report the same failure again."""
    for stream in streams:
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def outliving(stream: IO[Any], needed: bool = True) -> Iterator[None]:
    """Go on if the stream's reader has left, because a file may still be owed."""
    try:
        yield
    except OSError as error:
        if not (needed and is_closed_pipe(error)):
            raise
        abandon(stream)
