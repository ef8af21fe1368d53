"""What a job gave in a worker, kept until its turn comes to be written."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from relaycli.cli.out import Kind, Sink

_KEPT_IN_MEMORY = 1 << 18  # bytes of one input's rows; the rest waits in a temporary file


class Recording:
    """A sink that pickles, and is replayed into another."""

    def __init__(self, folder: str) -> None:
        self._path = os.path.join(folder, os.urandom(8).hex())
        self._given: list[tuple[Kind | None, Any]] = []  # None with a count of bytes, for rows in the file
        self._bytes = 0

    def __call__(self, kind: Kind, content: Any) -> None:
        self._bytes += len(content) if kind == "rows" else 0
        if kind != "rows" or self._bytes <= _KEPT_IN_MEMORY:
            self._given.append((kind, content))
            return
        try:
            with open(self._path, "ab") as spill:
                self._given.append((None, spill.write(content)))
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; set TMPDIR to another folder", self._path) from error

    def replay(self, sink: Sink) -> None:
        has_spilt = any(kind is None for kind, _ in self._given)
        with open(self._path if has_spilt else os.devnull, "rb") as spill:
            for kind, content in self._given:
                sink(kind or "rows", content if kind else spill.read(content))
        if has_spilt:
            os.unlink(self._path)


@contextmanager
def spill_folder() -> Iterator[str]:
    """A folder for recordings that goes when the block ends, or when a signal ends the process."""
    with TemporaryDirectory(prefix="relaycli-", ignore_cleanup_errors=True) as folder, ExitStack() as restore:
        owner = os.getpid()

        def end(number: int, frame: object) -> None:
            if os.getpid() == owner:  # a forked worker inherits this handler
                shutil.rmtree(folder, ignore_errors=True)
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

        for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL and threading.current_thread() is threading.main_thread():
                restore.callback(signal.signal, number, signal.signal(number, end))
        yield folder
