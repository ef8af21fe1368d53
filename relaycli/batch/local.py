"""Worker processes on this machine.

Each has a pipe of its own and one item at a time, so a death costs the others nothing. In the standard library's
pool it would end them all.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, Literal, TypeVar, cast

from relaycli.errors import RelayError
from relaycli.processes import follow_parent, interrupts_held

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE_S = 5  # for a stopped worker to clear away its files


@dataclass
class _Task:
    item: Any
    ending: Literal["returned", "raised", "died"] | None = None
    value: Any = None


class Pool(Generic[Item, Result]):
    def __init__(self, work: Callable[[Item], Result], died: Callable[[Item], Result], size: int) -> None:
        self._work, self._died, self._size = work, died, size
        self._processes: dict[Connection, multiprocessing.Process] = {}
        self._busy: dict[Connection, _Task] = {}
        self._waiting: deque[_Task] = deque()
        self._has_raised = False

    def submit(self, item: Item) -> Callable[[], Result]:
        """Queue an item, and give what waits for its result. Results must be awaited in order."""
        self._waiting.append(task := _Task(item))
        self._collect(timeout_s=0)
        self._hand_out()
        return partial(self._result, task)

    def close(self) -> None:
        """After Ctrl-C or a closed pipe, nobody wants the items still in hand."""
        for process in self._processes.values():
            process.terminate()
        for worker in list(self._processes):
            self._dismiss(worker)

    def _result(self, task: _Task) -> Result:
        while not task.ending:
            self._collect()
            self._hand_out()
        if task.ending == "died":  # the others may have taken the memory; only an item that dies alone is to blame
            while self._busy:
                self._collect()
            self.close()
            self._begin(task)
            self._collect()
            self._hand_out()
        if task.ending == "raised":
            raise task.value
        return self._died(task.item) if task.ending == "died" else cast(Result, task.value)

    def _hand_out(self) -> None:
        """The run ends at an item that raises, so none is begun after it."""
        while self._waiting and len(self._busy) < self._size and not self._has_raised:
            self._begin(self._waiting.popleft())

    def _begin(self, task: _Task) -> None:
        worker = next((each for each in self._processes if each not in self._busy), None) or self._start()
        with suppress(OSError):  # its death shows when we listen
            worker.send(task.item)
        self._busy[worker] = task

    def _collect(self, timeout_s: float | None = None) -> None:
        for worker in cast(list[Connection], wait(self._busy, timeout_s)) if self._busy else ():
            task = self._busy.pop(worker)
            try:
                task.ending, task.value = worker.recv()
            except (EOFError, OSError):
                task.ending = "died"
                self._dismiss(worker)
            self._has_raised |= task.ending == "raised"

    def _start(self) -> Connection:
        try:
            ours, theirs = multiprocessing.Pipe()
            with theirs, interrupts_held():
                process = multiprocessing.Process(target=_serve, args=(theirs, self._work), daemon=True)
                process.start()
                self._processes[ours] = process
        except OSError as error:
            raise RelayError(f"cannot start {self._size} processes ({error.strerror}); ask for fewer --jobs") from error
        return ours

    def _dismiss(self, worker: Connection) -> None:
        process = self._processes.pop(worker)
        process.join(_PATIENCE_S)
        process.kill()
        process.join()
        worker.close()


def _serve(parent: Connection, work: Callable[[Any], Any]) -> None:
    follow_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # which clears away a file in the making
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            item = parent.recv()
            try:
                reply = "returned", work(item)
            except Exception as error:
                reply = "raised", error
            parent.send(reply)
