"""Several inputs on several cores, with everything written in the order that one core would give."""

import multiprocessing
import pickle
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from tempfile import SpooledTemporaryFile
from typing import IO, cast

import click

from relaycli.cli import messages, status
from relaycli.cli.pipes import outliving
from relaycli.cli.worker import Message, Orders, Rows, work
from relaycli.errors import RelayError
from relaycli.processes import interrupts_held

AHEAD = 64  # finished inputs that may wait for a slow one before them
_KEPT_IN_MEMORY = 1 << 18  # of each of those; the rest waits in a temporary file
_PATIENCE_S = 5
_DIED = "the process that read it died, perhaps for want of memory; ask for fewer --jobs"


def spread(context: click.Context, inputs: Sequence[str], workers: int, rows: Rows | None) -> int:
    """Run the context's command on the inputs, and return how many failed."""
    orders = Orders(context.command.name or "", context.params, (sys.stdout.isatty(), sys.stderr.isatty()))
    failures = 0
    with closing(_Crew(orders, inputs, workers)) as crew:
        for name, (kind, content, earned) in crew.messages():
            if earned:
                status.earn(earned)
            if kind == "rows" and rows:
                rows.write(content)
            elif kind == "flush" and rows:
                rows.flush()
            elif kind == "stdout":
                sys.stdout.write(content)
            elif kind == "stderr":
                with outliving(sys.stderr):
                    sys.stderr.write(content)
            elif kind == "raised":
                raise content
            elif kind == "done":
                failures += not content
                if content is None:
                    messages.error(f"{name}: {_DIED}")
    return failures


class _Crew:
    """Hands out the inputs one at a time. What comes out of turn is put by."""

    def __init__(self, orders: Orders, inputs: Sequence[str], size: int) -> None:
        self._orders, self._inputs, self._size = orders, inputs, size
        self._processes: dict[Connection, multiprocessing.Process] = {}
        self._busy: dict[Connection, int] = {}
        self._put_by: dict[int, IO[bytes]] = {}
        self._begun = 0

    def messages(self) -> Iterator[tuple[str, Message]]:
        for turn, name in enumerate(self._inputs):
            self._hand_out(turn)
            yield from ((name, message) for message in self._stored(turn))
            while turn in self._busy.values():
                for worker in cast(list[Connection], wait(self._busy)):
                    place, message = self._receive(worker)
                    if place == turn:
                        yield name, message
                    else:
                        store = self._put_by.setdefault(place, SpooledTemporaryFile(_KEPT_IN_MEMORY))  # noqa: SIM115
                        pickle.dump(message, store)
                self._hand_out(turn)

    def close(self) -> None:
        """After Ctrl-C or a closed pipe, nobody wants the inputs still in hand."""
        for process in self._processes.values():
            process.terminate()
        for worker in list(self._processes):
            self._dismiss(worker)
        for store in self._put_by.values():
            store.close()

    def _hand_out(self, turn: int) -> None:
        while len(self._busy) < self._size and self._begun < min(turn + self._size + AHEAD, len(self._inputs)):
            worker = next((each for each in self._processes if each not in self._busy), None) or self._hire()
            with suppress(OSError):  # its death shows when we listen
                worker.send(self._inputs[self._begun])
            self._busy[worker] = self._begun
            self._begun += 1

    def _receive(self, worker: Connection) -> tuple[int, Message]:
        try:
            message = worker.recv()
        except (EOFError, OSError):
            self._dismiss(worker)
            message = Message("done", None, status.FAILED)
        if message.kind == "raised":
            self._size = 0  # the run ends at this input, so none is begun after it
        return self._busy.pop(worker) if message.kind in ("done", "raised") else self._busy[worker], message

    def _stored(self, turn: int) -> Generator[Message, None, None]:
        if turn in self._put_by:
            with self._put_by.pop(turn) as store:
                end = store.tell()
                store.seek(0)
                while store.tell() < end:
                    yield pickle.load(store)

    def _hire(self) -> Connection:
        try:
            ours, theirs = multiprocessing.Pipe()
            with theirs, interrupts_held():
                process = multiprocessing.Process(target=work, args=(theirs, self._orders), daemon=True)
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
