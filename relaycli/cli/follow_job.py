"""The work of `--follow`: standard input is read as it comes, and each row is written as soon as it is known."""

import io
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any, Protocol, cast

import click

from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs
from relaycli.cli.tabulate import format_and_header
from relaycli.errors import RelayError
from relaycli.formats.output import check_outputs
from relaycli.formats.request import Request
from relaycli.formats.table import TableWriter, put
from relaycli.methods.causality import Plan
from relaycli.methods.results import Phasors
from relaycli.record import Finding, Record
from relaycli.stream.follower import Follower
from relaycli.stream.listener import Source
from relaycli.stream.reading import follow

_REPEAT_AFTER_S = 10.0  # of the stream's time, before a warning of one kind is given again
_NAME = "-"

Tables = list[Mapping[str, Any]]


class Rows(Protocol):
    """What a command makes of a stream."""

    def plans(self, head: Record) -> Sequence[tuple[str, Plan]]:
        """Each channel's name with what to run on it."""

    def tables(self, block: Record, answers: Mapping[tuple[str, int], Phasors], rows: slice) -> Tables:
        """Tables of equal length, whose rows are written in turn. `answers` are by name and place among the plans."""

    def finish(self, out: Out) -> Tables: ...


class _Enough(Exception):
    """The stream has passed --end."""


def run(
    outputs: Outputs, columns: Sequence[str], rows: Rows, channels: Sequence[str], also: Sequence[str] = ()
) -> None:
    """`channels` are read, by default the currents, and those in `also` besides."""
    _check(outputs)
    reading = outputs.reading
    request = Request(
        *(tuple(channels), True, tuple(also), False, reading.encoding, reading.rate_hz, reading.nominal_hz),
        *(reading.side, reading.time_column, reading.time_unit),
        dataset=reading.dataset,
    )
    with ExitStack() as stack:
        job = _Job(outputs, columns, rows, stack)
        try:
            with suppress(_Enough):
                follow(_NAME, cast(Source, sys.stdin.buffer), request, job)
        except RelayError as error:
            job.finish()
            raise RelayError(f"{_NAME}: {error.for_shell.removeprefix(f'{_NAME}: ')}") from error
        except KeyboardInterrupt:  # the usual end of a live run
            job.conclude()
            raise
        job.finish()


def _check(outputs: Outputs) -> None:
    if tuple(outputs.inputs) != (_NAME,):
        raise click.UsageError("--follow reads standard input; give - as the only input.")
    if outputs.plot or outputs.reference is not None:
        raise click.UsageError("--follow gives rows alone; leave out --plot and --reference.")
    if outputs.reading.site:
        raise click.UsageError("--follow takes no site file; give --frequency and --rated in its place.")
    if sys.stdin is None or sys.stdin.isatty():
        raise RelayError("nothing is piped to standard input; pipe CSV or a packet capture in")
    if outputs.output not in (None, "-"):
        check_outputs([str(outputs.output)], [_NAME])


class _Job:
    """A file is opened at the first row and grows by whole rows, since a stream has no end to wait for."""

    def __init__(self, outputs: Outputs, columns: Sequence[str], rows: Rows, stack: ExitStack) -> None:
        self._outputs, self._columns, self._rows, self._stack, self._out = outputs, columns, rows, stack, Out()
        self._format, self._header = format_and_header(columns, outputs.output, outputs.table_format)
        self._stream: IO[bytes] | None = None
        self._plans: Sequence[tuple[str, Plan]] = ()
        self._followers: dict[str, tuple[Follower, list[tuple[str, int]]]] = {}
        self._warned_s: dict[tuple[str, str], float] = {}
        self._now_s, self._has_failed = -math.inf, False

    def begin(self, head: Record) -> None:
        self._out.warn_of(_NAME, head.findings)
        self._plans = self._rows.plans(head)

    def add(self, block: Record) -> None:
        names = [channel.name for channel in block.channels]
        if names[0] not in self._followers:
            keys = [(name, place) for place, (name, _) in enumerate(self._plans) if name in names]
            follower = Follower(block, [self._plans[place] for _, place in keys], self._outputs.reading.rated)
            self._followers[names[0]] = follower, keys
            self._out.warn_of(_NAME, follower.assumed)
        self._answer(*self._followers[names[0]], block)
        if self._now_s > self._outputs.reading.limits[1] + (len(self._followers) > 1):  # another stream may lag
            raise _Enough

    def warn(self, findings: Iterable[Finding]) -> None:
        due = []
        for finding in findings:
            kind = finding.code, "" if finding.where.startswith("line ") else finding.where
            if kind not in self._warned_s or abs(self._now_s - self._warned_s[kind]) >= _REPEAT_AFTER_S:
                self._warned_s[kind] = math.nan if finding.code == "long-memory" else self._now_s
                due.append(finding)
        self._out.warn_of(_NAME, due)

    def finish(self) -> None:
        """Write what was waiting for later samples, unless it is a method that failed."""
        for follower, keys in () if self._has_failed else self._followers.values():
            self._answer(follower, keys, None)
        self.conclude()

    def conclude(self) -> None:
        if self._stream:
            self.write(self._rows.finish(self._out))

    def _answer(self, follower: Follower, keys: list[tuple[str, int]], block: Record | None) -> None:
        self._has_failed = True
        for done, answers in follower.add(block):
            self._now_s, (start_s, end_s) = float(done.time_s[-1]), self._outputs.reading.limits
            self.warn(finding for answer in answers for finding in answer.findings)
            inside = ((done.time_s >= start_s - 1e-9) & (done.time_s <= end_s + 1e-9)).nonzero()[0]
            rows = slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)
            self.write(self._rows.tables(done, dict(zip(keys, answers, strict=True)), rows))
        self._has_failed = False

    def write(self, tables: Tables) -> None:
        lines = []
        for table in tables:
            TableWriter(text := io.BytesIO(), self._columns, self._format, header=False).write(table)
            lines.append(text.getvalue().splitlines(keepends=True))
        header, self._header = self._header, b""
        self._stream = self._stream or self._open()
        put(self._stream, header + b"".join(line for of_sample in zip(*lines, strict=True) for line in of_sample))
        self._stream.flush()

    def _open(self) -> IO[bytes]:
        path = self._outputs.output
        return sys.stdout.buffer if path in (None, "-") else self._stack.enter_context(open(str(path), "wb"))
