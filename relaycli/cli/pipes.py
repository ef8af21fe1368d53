"""Streams whose reader may leave before the work is done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any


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
    except BrokenPipeError:
        if not needed:
            raise
        abandon(stream)
