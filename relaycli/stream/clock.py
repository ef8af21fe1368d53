"""How a stream is sampled, read from its times as they come: `methods/clock.py` with only a cycle to look ahead."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.formats.timing import UnusableStamps, from_stamps
from relaycli.methods.clock import GAP, LIKE, SLOWEST_PER_CYCLE, Piece, pieces

_HEAD_CYCLES = (0.9, 1.0)  # that a rate is read from: a steady one, and failing that an uneven one
_FEWEST_HEAD_ROWS, _MOST_HEAD_ROWS = 4, 1 << 16
_ON_TIME = 0.002  # of a step
_SIGNIFICANT_DIGITS = (6, 7, 8, 9)  # as %g and its like write a time, ever more coarsely as it grows


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows at one rate, and when they were taken, in seconds after `zero_s`. With no `step_s` they show no rate.

    It `begins` a new rate or follows a break; in the former case it is `joined` to the part before.
    """

    count: int
    zero_s: float
    taken_s: Floats
    step_s: float | None = None
    even: bool = False
    begins: bool = True
    joined: bool = False


class Clock:
    """Rounded stamps are taken for the steady clock that they came from, for as long as they keep to it."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz, self._waiting = nominal_hz, np.zeros(0)
        self._piece: Piece | None = None
        self._last_s = self._last_step_s = self._zero_s = math.nan
        self._count, self._even, self._slack_s, self._steps_s = 0, False, 0.0, (0.0, 0.0)

    def add(self, time_s: Floats, is_last: bool = False) -> Iterator[Part]:
        """The parts that can be told so far. After a break, rows wait until their rate is known."""
        self._waiting = np.concatenate([self._waiting, time_s])
        while len(self._waiting) and (part := self._go_on() if self._piece else self._begin(is_last)):
            if part.count:
                self._last_s, self._waiting = self._waiting[part.count - 1], self._waiting[part.count :]
                yield part

    def _begin(self, is_last: bool) -> Part | None:
        for cycles in _HEAD_CYCLES:
            times = self._waiting[:_MOST_HEAD_ROWS]
            beyond = np.flatnonzero((abs(times - times[0]) * self._nominal_hz >= cycles)[_FEWEST_HEAD_ROWS - 1 :])
            if not (len(beyond) or is_last or len(times) == _MOST_HEAD_ROWS):
                return None
            times = times[: beyond[0] + _FEWEST_HEAD_ROWS] if len(beyond) else times
            if (found := pieces(times, self._nominal_hz)) and found[0].even:
                break
        found = [piece for piece in found if piece.step_s * self._nominal_hz * SLOWEST_PER_CYCLE <= 1]
        if not found or found[0].start:
            count, self._last_step_s = max(found[0].start if found else len(times) - 1, 1), math.nan
            return Part(count, 0.0, times[:count])
        piece, times = found[0], times[: found[0].stop]
        step_s, steps_s = self._roundest_step(piece, times), np.diff(times)
        longest_s = min(GAP * max(step_s, self._last_step_s), 1 / (SLOWEST_PER_CYCLE * self._nominal_hz))
        joined = not math.isnan(self._last_step_s) and 0 <= times[0] - self._last_s <= longest_s
        self._zero_s = self._zero_s if joined else float(times[0])
        offsets_s = times - self._zero_s - np.arange(len(times)) * step_s
        self._piece = Piece(0, 0, float(offsets_s.mean()), step_s, piece.even)
        self._count, self._even, self._last_step_s = 0, piece.even, step_s
        self._slack_s = max(1.25 * float(np.ptp(steps_s)), float(np.ptp(offsets_s)), _ON_TIME * step_s)
        self._steps_s = float(steps_s.min()) / LIKE, float(steps_s.max()) * LIKE
        return self._part(len(times), begins=True, joined=joined)

    def _roundest_step(self, piece: Piece, times: Floats) -> float:
        """A cycle of stamps gives the rate to a few digits only, and recorders have round rates."""
        per_cycle = 1 / (piece.step_s * self._nominal_hz)
        if not piece.even or math.isclose(per_cycle, round(per_cycle), rel_tol=1e-12):
            return piece.step_s
        try:
            rates = from_stamps(times - times[0], 1.0, ()).rates
        except UnusableStamps:
            return piece.step_s
        return 1 / rates[0][0] if rates else piece.step_s

    def _go_on(self) -> Part:
        steps_s = np.diff(self._waiting, prepend=self._last_s)
        follows = (steps_s >= self._steps_s[0]) & (steps_s <= self._steps_s[1])
        goes_on = self._is_on_time(self._waiting) if self._even else follows
        count = len(goes_on) if goes_on.all() else int(goes_on.argmin())
        part = self._part(count, begins=False, joined=False)
        if count < len(goes_on):
            # A stamp that only drifts off the clock is from now on taken at its word.
            self._even, self._piece = False, self._piece if follows[count] else None
        return part

    def _due_s(self, count: int) -> Floats:
        assert self._piece
        return self._piece.origin_s + (self._count + np.arange(count)) * self._piece.step_s

    def _is_on_time(self, stamps: Floats) -> Flags:
        off_s = abs(stamps - self._zero_s - self._due_s(len(stamps)))
        on_time = off_s <= self._slack_s
        for digits in () if on_time.all() else _SIGNIFICANT_DIGITS:
            last_digit = 10 ** (np.floor(np.log10(np.maximum(abs(stamps), 1e-30))) + 1 - digits)
            is_rounded = abs(stamps / last_digit - np.rint(stamps / last_digit)) < 1e-6
            on_time |= is_rounded & (off_s <= last_digit / 2 + self._slack_s) & (last_digit < 2 * self._last_step_s)
        return on_time

    def _part(self, count: int, *, begins: bool, joined: bool) -> Part:
        taken_s = self._due_s(count) if self._even else self._waiting[:count] - self._zero_s
        self._count += count
        return Part(count, self._zero_s, taken_s, self._last_step_s, self._even, begins, joined)
