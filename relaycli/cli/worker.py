"""A process that does some of a command's inputs, and sends its parent all that it would have written.

A job is a closure, which cannot be sent to a new process. So the worker runs the command again with the same
options, and takes over when that reaches `for_each`.
"""

import io
import os
import signal
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Literal, NamedTuple, NoReturn, Protocol

import click

from relaycli.cli import status
from relaycli.cli.batch import WORKER
from relaycli.cli.group import main
from relaycli.errors import RelayError, UsageError
from relaycli.processes import follow_parent

Kind = Literal["rows", "flush", "stdout", "stderr", "done", "raised"]


class Rows(Protocol):
    def write(self, data: bytes, /) -> int: ...

    def flush(self) -> None: ...


class Message(NamedTuple):
    """The last about an input is "done", with whether that went well, or "raised", with what stops the run."""

    kind: Kind
    content: Any
    status: int  # earned so far


class Orders(NamedTuple):
    command: str
    options: dict[str, Any]
    terminals: tuple[bool, bool]  # whether the parent's standard output and standard error are


class Worker:
    def __init__(self, parent: Connection, context: click.Context) -> None:
        self._parent, self._context = parent, context
        self.is_serving = False
        self.rows: Rows = _Rows(self)

    def send(self, kind: Kind, content: Any = None) -> None:
        try:
            self._parent.send(Message(kind, content, status.earned(self._context)))
        except OSError:
            os._exit(1)  # the parent has gone

    def serve(self, attempt: Callable[[str], bool]) -> NoReturn:
        self.is_serving = True
        try:
            while True:
                self.send("done", attempt(self._parent.recv()))
        except EOFError:
            sys.exit()


def work(parent: Connection, orders: Orders) -> None:
    follow_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(status.FAILED))  # which clears away a file in the making
    root = click.Context(main)
    worker = root.meta[WORKER] = Worker(parent, root)
    sys.stdout, sys.stderr = _Text(worker, "stdout", orders.terminals[0]), _Text(worker, "stderr", orders.terminals[1])
    try:
        command = main.get_command(root, orders.command)
        assert command
        root.invoke(command, **orders.options)
    except Exception as error:
        worker.send("raised", _portable(error))


def _portable(error: Exception) -> Exception:
    if isinstance(error, click.UsageError):
        return click.UsageError(error.format_message())
    if isinstance(error, RelayError | UsageError | OSError | MemoryError):
        return error
    return RuntimeError("".join(traceback.format_exception(error)))


class _Rows:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    def write(self, data: bytes) -> int:
        self._worker.send("rows", bytes(data))
        return len(data)

    def flush(self) -> None:
        self._worker.send("flush")


class _Text(io.TextIOBase):
    """What the command says before its first input, the parent has said already."""

    encoding = "utf-8"

    def __init__(self, worker: Worker, kind: Kind, is_terminal: bool) -> None:
        self._worker, self._kind, self._is_terminal = worker, kind, is_terminal

    def write(self, text: str) -> int:
        if self._worker.is_serving:
            self._worker.send(self._kind, text)
        return len(text)

    def isatty(self) -> bool:
        return self._is_terminal
