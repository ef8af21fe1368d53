"""Binary rows that bytes lost or gained in a transfer have put out of step. Their sample numbers show where."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Flags, Integers
from relaycli.errors import RelayError
from relaycli.formats.comtrade.config import Config
from relaycli.formats.comtrade.rows import MOST_LOST_PER_ROW
from relaycli.formats.span import Span, spooled
from relaycli.record import Finding

PROBE_BYTES = 1 << 18
WRAPS_AFTER = (2**15 - 1, 2**15, 2**16 - 1, 2**16, 2**32 - 1)

_MOST_BREAKS = 2000
_PADDING = b"\x1a\r\n"


class Aligned(NamedTuple):
    """Rows that are all in step. If some were lost, `places` says where the others belong."""

    span: Span
    places: Integers | None = None
    findings: tuple[Finding, ...] = ()


class _Run(NamedTuple):
    """Rows whose numbers count on from `number`."""

    offset: int
    number: int
    rows: int


def holds_rows(span: Span, size: int) -> bool:
    """Whether numbered rows of this size make up much of the start of the data, in step or not."""
    head = span.read(max(PROBE_BYTES, 8 * size))
    return any(len(_starts(each, size)) * size > 0.4 * len(each) for each in (head, head.replace(b"\r\n", b"\n")))


def aligned(span: Span, size: int, config: Config, cleanup: ExitStack) -> Aligned:
    """The rows as they are if they are in step; else those that are certainly sound, or a refusal."""
    if not config.has_row_prefix or span.size < 3 * size:
        return Aligned(span)
    declared = config.rates[-1][1]
    first = _run_at(span, size, 0)
    if first.rows == span.size // size and not _is_cut_short(span, size, first, declared):
        if first.rows < declared:
            _check_stamps(span, size)  # which, where they equal the numbers, can slip into their place
        return Aligned(span)
    if not holds_rows(span, size) or (_ends_with_a_row(span, size) and _has_own_numbering(span, size)):
        _check_stamps(span, size)
        return Aligned(span)
    if first.rows == declared and not _next_run(span, size, (declared - 1) * size + 1, first.number + declared, 0):
        return Aligned(span)  # whatever follows is not part of the record
    if any(b"\r\n" in block for block in span.blocks()):
        plain = cleanup.enter_context(spooled(_without_carriage_returns(span)))
        if _ends_with_a_row(plain, size) and _run_at(plain, size, 0).rows == plain.size // size:
            message = "the data was transferred as text, which put a byte before each line feed; those were taken out"
            return Aligned(plain, None, (Finding("text-mode", "", message),))
    return _recovered(span, size, config, cleanup)


def _recovered(span: Span, size: int, config: Config, cleanup: ExitStack) -> Aligned:
    declared = config.rates[-1][1]
    runs = list(_runs(span, size, declared))
    if not runs:
        raise _lost_at(1)
    last = runs[-1]
    is_cut_short = _is_cut_short(span, size, last, declared)
    if not runs[0].offset and not is_cut_short and all(_follows(*pair, size) for pair in pairwise(runs)):
        is_skipping = sum(run.rows for run in runs) < last.number + last.rows - runs[0].number <= declared + 1
        if config.stamps_rule or not is_skipping:
            return Aligned(span)  # numbers that start again, or that say nothing of time
    # The damage may lie anywhere after the last number that was right.
    sound = [run._replace(rows=run.rows - (run is not last or is_cut_short)) for run in runs]
    origin = runs[0].number if not runs[0].offset else min(runs[0].number, int(last.number + last.rows != declared))
    count = sum(run.rows for run in sound)
    for before, after in pairwise(runs):
        if after.number < before.number + before.rows:
            raise _lost_at(before.number + before.rows - origin)
    if last.number + last.rows - origin > MOST_LOST_PER_ROW * count:
        raise _lost_at(runs[0].rows if not runs[0].offset else 1)
    blocks = (block for run in sound for block in span.part(run.offset, run.offset + run.rows * size).blocks())
    places = np.concatenate([np.arange(run.rows) + (run.number - origin) for run in sound])
    rest = f"the data after row {places[-1] + 1:,} is damaged and was left out"
    return Aligned(cleanup.enter_context(spooled(blocks)), places, (Finding("rows-lost", "", rest),) * is_cut_short)


def _is_cut_short(span: Span, size: int, run: _Run, declared: int) -> bool:
    """Whether more rows are due after the run, and something else stands in their place."""
    due = run.number + run.rows
    after = span.read(size, run.offset + run.rows * size)
    is_due = due - min(run.number, 1) < declared
    return is_due and bool(after.strip(_PADDING)) and not due.to_bytes(5, "little").startswith(after[:4])


def _runs(span: Span, size: int, declared: int) -> Iterator[_Run]:
    run: _Run | None = _run_at(span, size, 0)
    if not _counts_up(span, size):
        run = _next_run(span, size, 0, 0, declared)
    for _ in range(_MOST_BREAKS):
        if run is None:
            return
        yield run
        end, wanted = run.offset + run.rows * size, run.number + run.rows
        in_step = _run_at(span, size, end) if _counts_up(span.part(end, span.size), size) else None
        found = _next_run(span.part(0, end + 4 * size) if in_step else span, size, end - size + 1, wanted, declared)
        # Numbers that start again are in step. Stamps that count up can pass for them, but not before the true ones.
        run = in_step if in_step and not (found and found.offset < end) else found
    if run:
        raise _lost_at(_run_at(span, size, 0).rows)


def _next_run(span: Span, size: int, offset: int, lowest: int, declared: int) -> _Run | None:
    """The first rows from here on that count up from `lowest` or a likely number above it."""
    reach = 8 * size
    limit = offset + max(4 * PROBE_BYTES, reach)
    while offset + 2 * size < min(span.size, limit):
        data = span.read(reach, offset)
        starts = _starts(data, size)
        numbers = _words(data)[starts]
        likely = starts[(numbers >= lowest) & (numbers <= max(declared, span.size // size))]
        if len(likely):
            return _run_at(span, size, offset + int(likely[0]))
        offset, reach = offset + reach - 3 * size, min(2 * reach, max(PROBE_BYTES, reach))
    return None


def _run_at(span: Span, size: int, offset: int) -> _Run:
    """Numbers may wrap, or stick at the largest that the recorder can count to."""
    rows, step = 1, 1024
    while len(numbers := _column(span, size, offset + (rows - 1) * size, step + 1)) > 1:
        steps = numbers[1:] - numbers[:-1]
        if len(odd := (steps != 1).nonzero()[0]):
            at_limit = (numbers[odd, None] == np.array(WRAPS_AFTER)).any(axis=1)  # np.isin would import numpy.ma
            odd = odd[~(at_limit & ((numbers[odd + 1] <= 1) | (steps[odd] == 0)))]
        rows += int(odd[0]) if len(odd) else len(steps)
        if len(odd):
            break
        step = min(4 * step, max(2 * PROBE_BYTES // size, 64))
    return _Run(offset, int.from_bytes(span.read(4, offset), "little"), rows)


def _starts(data: bytes, size: int) -> Integers:
    """Each offset at which three rows count up, with time stamps that step about evenly."""
    words = _words(data)
    steps = words[size:] - words[:-size]
    starts = np.flatnonzero((steps[:-size] == 1) & (steps[size:] == 1))
    starts = starts[starts + size + 4 < len(steps)]
    first, second = steps[starts + 4], steps[starts + size + 4]
    is_even = (first >= 0) & (abs(second - first) <= 2 + first // 16)
    return starts[is_even & ~_is_stamp(words, starts, size)]


def _is_stamp(words: Integers, offsets: Integers | int, size: int) -> Flags:
    """A stamp may count rows too. In the rows that follow, it has its like before it."""
    second, third = offsets + size, offsets + 2 * size
    return (words[third - 4] - words[second - 4] == 1) & (abs(words[second - 4] - words[second]) <= 1)


def _words(data: bytes) -> Integers:
    """The 32-bit number that begins at each byte."""
    return np.ndarray(max(len(data) - 3, 0), "<u4", data, strides=(1,)).astype(np.int64)


def _column(span: Span, size: int, offset: int, count: int, field: int = 0) -> Integers:
    data = span.read(count * size, offset)
    return np.ndarray(len(data) // size, "<u4", data[field:], strides=(size,)).astype(np.int64)


def _whole_column(span: Span, size: int, field: int = 0) -> Integers:
    rows = PROBE_BYTES // size + 1
    return np.concatenate([_column(span, size, at, rows, field) for at in range(0, span.size - size + 1, rows * size)])


def _counts_up(span: Span, size: int) -> bool:
    words = _words(span.read(3 * size))
    return np.diff(words[::size]).tolist() == [1, 1] and not _is_stamp(words, 0, size)


def _has_own_numbering(span: Span, size: int) -> bool:
    """Whether the numbers are all alike, or step by more than one, or do nothing odder than start again."""
    numbers = _whole_column(span, size)
    steps = np.diff(numbers)
    odd = np.flatnonzero(steps != 1)
    starts_again = (numbers[odd + 1] == numbers[0]) & (numbers[odd] > numbers[0])
    return bool(starts_again.all() or (steps[0] != 1 and not np.ptp(steps[:16])))


def _ends_with_a_row(span: Span, size: int) -> bool:
    return not span.read(size, span.size // size * size).strip(_PADDING)


def _follows(before: _Run, after: _Run, size: int) -> bool:
    return after.offset == before.offset + before.rows * size


def _check_stamps(span: Span, size: int) -> None:
    """Rows without numbers cannot be put back in step, but stamps that go wild show where they left it."""
    if span.size % size:
        steps = np.diff(_whole_column(span, size, 4))
        wild = (steps < 0) | (steps > 100 * max(abs(steps[:3]).min(), 1))
        if len(rows := np.flatnonzero(wild[:-1] & wild[1:])):
            raise _lost_at(int(rows[0]) + 1)


def _without_carriage_returns(span: Span) -> Iterator[bytes]:
    held = b""
    for block in span.blocks():
        block = held + block
        held = b"\r" * block.endswith(b"\r")
        yield block[: len(block) - len(held)].replace(b"\r\n", b"\n")
    yield held


def _lost_at(row: int) -> RelayError:
    return RelayError(f"the binary rows fall out of step at row {row:,}; fetch the record again, as a binary file")
