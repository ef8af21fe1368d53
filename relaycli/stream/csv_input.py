"""A text table as it arrives. Its first lines are read as a file's would be, and settle what the columns are."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.csv.body import Body, read_body
from relaycli.formats.csv.dialect import LIKE_DATA
from relaycli.formats.csv.layout import find_layout
from relaycli.formats.csv.time_column import assign_roles
from relaycli.formats.dates import SECONDS_A_DAY
from relaycli.formats.encoding import detect_encoding, wide_encoding
from relaycli.formats.limits import MAX_LINE_LENGTH
from relaycli.formats.reading import read_span
from relaycli.formats.request import Request
from relaycli.formats.span import Span
from relaycli.formats.units import TIME_UNITS
from relaycli.record import Finding, Record
from relaycli.stream.listener import FREQUENCY_SHOWN_S, LONGEST_HEAD_S, NO_FREQUENCY, READ_BYTES, Listener, Source

_FIRST_ROWS = 12  # that are waited for, where the headings leave no doubt
_ROWS_FOR_A_GUESS = 400  # as many as a file is judged by
_MOST_TITLE_LINES = 2000
_GUESSES = {"time-column", "time-unit", "stamps-repeat", "stamps-rounded", "stamps-unusable", "text-columns"}
_TOLD_LATER = {"missing-samples", "rows-lost", "short-rows", "over-range", "footer", "not-a-waveform"}
_NO_DATA = "it holds no data, and was passed over"
_ONLY = "--follow reads CSV with one column of times, or a packet capture; leave it out, or convert the input first"


def follow_csv(name: str, first: bytes, source: Source, request: Request, listener: Listener) -> None:
    arriving = _lines(first, source, request.encoding)
    lines: list[bytes] = []
    head, count = _head(name, lines, arriving, request)
    table = _Table(head, lines[:count], request, listener)
    listener.begin(replace(head, findings=tuple(each for each in head.findings if each.code not in _TOLD_LATER)))
    table.add(lines)
    for lines in arriving:
        table.add(lines)


def _lines(first: bytes, source: Source, encoding: str | None) -> Iterator[list[bytes]]:
    """The whole lines of each read, without their ends. Wide text becomes UTF-8."""
    wide = encoding if _is_wide(encoding) else None if encoding else wide_encoding(first)
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    rest, ended_in_return, data = b"", False, first
    while data:
        data = decoder.decode(data).encode(errors="replace") if decoder else data
        text, ended_in_return = rest + data.removeprefix(b"\n" * ended_in_return), data.endswith(b"\r")
        *lines, rest = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")
        if len(rest) > MAX_LINE_LENGTH:
            raise RelayError(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} bytes; {_ONLY}")
        if lines:
            yield lines
        data = source.read1(READ_BYTES)
    if rest.strip(b"\x1a\0"):
        yield [rest]


def _is_wide(encoding: str | None) -> bool:
    return bool(encoding) and codecs.lookup(encoding or "").name.startswith(("utf-16", "utf-32"))


def _head(name: str, lines: list[bytes], arriving: Iterator[list[bytes]], request: Request) -> tuple[Record, int]:
    """The record in the fewest first lines that settle it, and their number. Neither depends on how they arrived."""
    request = replace(request, encoding=None) if _is_wide(request.encoding) else request
    count, rows, wanted = 0, 0, _FIRST_ROWS
    while True:
        has_ended = False
        while rows < wanted and count - rows < _MOST_TITLE_LINES and not has_ended:
            if count == len(lines):
                lines += next(arriving, [])
            if not (has_ended := count == len(lines)):
                rows, count = rows + bool(LIKE_DATA.match(lines[count][:40].decode("latin-1"))), count + 1
        is_last = has_ended or rows < wanted
        is_enough = is_last or rows >= _ROWS_FOR_A_GUESS
        text, wanted = b"\n".join([*lines[:count], b""]), 2 * wanted
        try:
            head = read_span(name, Span(io.BytesIO(text), 0, len(text)), request)
        except RelayError:
            if is_enough:
                raise
            continue
        if not head.form.startswith("CSV"):
            raise RelayError(f"it is {head.form.partition(',')[0]}; {_ONLY}")
        if len(head.time_s) < 2:
            raise RelayError("one sample or none is too few to analyse")
        span_s = head.time_s[-1] - head.time_s[0]
        if not head.nominal_hz and (is_last or span_s > LONGEST_HEAD_S):
            raise RelayError(NO_FREQUENCY)
        is_told = request.frequency or (head.nominal_hz and span_s >= FREQUENCY_SHOWN_S)
        if is_last or (is_told and (is_enough or not any(each.code in _GUESSES for each in head.findings))):
            return head, count


class _Table:
    """Turns further lines into rows of the head's channels."""

    def __init__(self, head: Record, lines: list[bytes], request: Request, listener: Listener) -> None:
        self._head, self._listener, self._number = head, listener, 1
        given = None if _is_wide(request.encoding) else request.encoding
        self._encoding = given or detect_encoding(b"\n".join(lines))[0]
        text = self._text(lines).split("\n")
        self._layout = layout = find_layout([(n, line) for n, line in enumerate(text, 1) if line.strip()][:3000])
        roles = assign_roles(layout.columns, request, lambda column: column.climbs)
        signals = [list(roles.signals)[channel.number - 1] for channel in head.channels if not layout.has_runs]
        if len(times := {roles.signals[column] for column in signals}) != 1:
            raise RelayError(f"it holds several runs or several columns of times; {_ONLY}")
        has_stamps = not any(each.code == "stamps-unusable" for each in head.findings)
        self._time = times.pop() if has_stamps else None
        self._axis = self._time or roles.counter
        self._wanted = [*filter(None, [self._axis]), *signals]
        self._step_s = 1 / head.rates[0][0] if head.rates else float(np.median(np.diff(head.time_s)))
        self._unit_s, self._zero, self._count, self._last = 1.0, 0.0, -1.0, np.nan
        if self._time:
            self._read_unit(self._body(1, lines).values[self._time])

    def add(self, lines: list[bytes]) -> None:
        """A line of words is passed over with a warning. A damaged row ends the run, after the rows before it."""
        try:
            body = self._body(self._number, lines)
        except RelayError:
            if len(lines) > 1:
                self.add(lines[: len(lines) // 2])
                self.add(lines[len(lines) // 2 :])
                return
            self._pass_over(self._text(lines))
        else:
            self._listener.warn(replace(f, message=_NO_DATA) if f.code == "footer" else f for f in body.findings)
            values = [body.values[column] for column in self._wanted]
            axis = values.pop(0) if self._axis else None
            time_s = self._stamped(axis) if self._time and axis is not None else self._counted(axis, len(values[0]))
            channels = tuple(replace(each, samples=own) for each, own in zip(self._head.channels, values, strict=True))
            self._listener.add(replace(self._head, time_s=time_s, channels=channels, status=(), findings=()))
        self._number += len(lines)

    def _pass_over(self, line: str) -> None:
        if self._number < self._layout.first_line or not line.strip(' \t,;"\n\x1a\0') or line.lstrip().startswith("#"):
            return
        if LIKE_DATA.match(line):
            read_body([(self._number, line.encode())], self._layout, self._wanted, bool(self._axis))  # which says why
        self._listener.warn([Finding("footer", f"line {self._number}", _NO_DATA)])

    def _text(self, lines: list[bytes]) -> str:
        return b"\n".join([*lines, b""]).decode(self._encoding, "replace").replace("\ufeff", "")

    def _body(self, number: int, lines: list[bytes]) -> Body:
        return read_body([(number, self._text(lines).encode())], self._layout, self._wanted, bool(self._axis))

    def _read_unit(self, stamps: Floats) -> None:
        """The one in which the head's times were taken. A time of day counts from the first sample."""
        stamps = stamps[np.isfinite(stamps)]
        if self._time and self._time.kind == "clock":
            self._zero = float(stamps[0])
        elif stamps[-1] < stamps[0]:
            raise RelayError("its times run backwards, so it cannot be followed; leave out --follow")
        elif stamps[-1] > stamps[0]:
            ratio = np.ptp(self._head.time_s) / (stamps[-1] - stamps[0])
            self._unit_s = min(TIME_UNITS.values(), key=lambda unit_s: abs(np.log(ratio / unit_s)))

    def _stamped(self, stamps: Floats) -> Floats:
        time_s = stamps * self._unit_s
        if self._time and self._time.kind == "clock":
            time_s = np.round(stamps - self._zero, 9)
            time_s += SECONDS_A_DAY * np.round((np.nan_to_num(self._last) - time_s) / SECONDS_A_DAY)
        for row in np.flatnonzero(np.isnan(time_s)):
            before_s = time_s[row - 1] if row else self._last
            time_s[row] = self._head.time_s[0] if np.isnan(before_s) else before_s + self._step_s
            self._listener.warn([Finding("stamps-missing", "", "a row had no time, and got the one that was due")])
        self._last = time_s[-1]
        return time_s

    def _counted(self, numbers: Floats | None, count: int) -> Floats:
        """By the rate. A column that numbers the rows shows where some are lost."""
        steps = np.ones(count)
        if numbers is not None:
            before = np.r_[self._last, numbers[:-1]]
            steps, self._last = numbers - before, numbers[-1]
            for row in np.flatnonzero(steps < 0):
                wraps = (round(1 / self._step_s), 2**8, 2**16, 2**32)
                steps[row] += next((wrap for wrap in wraps if before[row] <= wrap < 1.25 * before[row]), np.nan)
            steps[~(steps >= 1)] = 1
        places = self._count + np.cumsum(steps)
        self._count = places[-1]
        return self._head.time_s[0] + places * self._step_s
